"""The one control path. Commands, the console, drills and replays all act through it."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace

from engine.control.failover import Failover, OvertakenError, Recovered
from engine.control.history import Standing
from engine.control.protocols import Clock, Fabric, FabricError, Kind, Result, Store, SwitchError
from engine.control.push import Outcome, Progress, Push
from engine.control.recovery import Playbook
from engine.control.review import Conditions, Review, review
from engine.control.switches import Switches
from engine.control.wiring import WrongNetworkError, check_wiring, fits_within
from engine.model.errors import PlaitError
from engine.model.network import Network, Outage
from engine.model.plan import Plan
from engine.model.units import counted, listed

CALM = Conditions(Outage(), frozenset())


class StaleReviewError(PlaitError):
    def __init__(self, fresh: Review) -> None:
        super().__init__(
            "the switches have changed since this diff was made, so nothing was written; "
            "review the new diff"
        )
        self.fresh = fresh


class HarmError(PlaitError):
    def __init__(self, harms: list[str]) -> None:
        super().__init__(f"refused, as it would make things worse: {'; '.join(harms)}")


class Operations:
    def __init__(self, network: Network, fabric: Fabric, store: Store, clock: Clock) -> None:
        self.network, self.fabric, self.store, self.clock = network, fabric, store, clock
        self.switches = Switches(fabric, clock)
        self.playbook: Playbook | None = None
        """The applied plan, if there is one and it fits this network."""
        self.conditions = CALM
        """What the installed rules were last made to suit."""
        self.held_down: frozenset[str] = frozenset()
        """Repaired links that are not yet trusted."""
        self.standing = Standing((), None)
        self.writing = threading.RLock()
        self.activity: Kind | None = None
        self.overtaken = False
        """Whether the last recovery stopped early, and left its tidying to the next."""
        self._failover: Failover | None = None
        self.follow_history()

    @property
    def plan(self) -> Plan | None:
        return self.playbook.plan if self.playbook else None

    def follow_history(self) -> None:
        """Takes up the plan that was applied last, whoever applied it."""
        standing = Standing.of(self.store.pushes())
        if standing.applied and standing.applied != self.standing.applied:
            plan = self.store.plan(standing.applied)
            self.playbook = Playbook(plan) if fits_within(plan.network, self.network) else None
            self._failover = None
        self.standing = standing

    def adopt(self, plan: Plan, conditions: Conditions = CALM) -> None:
        """Takes it that the switches hold this plan, as a copy made for a rehearsal does."""
        self.store.finish(self.store.begin("apply", "", plan), "done", "as found", 0)
        self.follow_history()
        self.conditions = conditions
        self.read_switches()

    def read_switches(self, *, patient: bool = False) -> None:
        """If `patient`, a switch that does not answer is left for a later poll."""
        away = self.fabric.outage().switches
        for name in (name for name in self.network.switch if name not in away):
            with suppress(*[SwitchError] * patient):
                self.switches.read(name)

    def review(self, plan: Plan, kind: Kind = "apply") -> Review:
        """Reads the switches and says what pushing this plan would do. Writes nothing.

        It takes no lock, so that a failure in the meantime is recovered from without delay.
        """
        if not fits_within(plan.network, self.network):
            raise WrongNetworkError(
                f"the plan is for {plan.network.name}, whose switches or wiring differ from "
                f"those of {self.network.name}"
            )
        survey = self.fabric.survey()
        warnings = check_wiring(plan.network, survey)
        outage = self.fabric.outage()
        held = dict(self.switches.held)
        for name in plan.network.switch.keys() - outage.switches:
            held[name] = self.switches.observe(name).table
        held = {name: held[name] for name in plan.network.switch if name in held}
        conditions = Conditions(outage, outage.links | self.held_down)
        applied = self._applied_plan()
        result = review(kind, self._playbook_for(plan), held, conditions, applied)
        result.warnings[:0] = warnings
        known = {switch.dpid for switch in plan.network.switches}
        former = applied.network.switches if applied else ()
        if dropped := [s.name for s in former if s.dpid in survey.ports.keys() - known]:
            result.harms.append(
                f"the applied plan has rules on {listed(dropped)}, which this one lacks"
            )
        return result

    def apply(
        self, reviewed: Review, *, force: bool = False, progress: Progress = lambda *_: None
    ) -> Outcome:
        """Pushes exactly what was reviewed, or raises before the first write."""
        with self.store.writer():
            progress("check that the diff still holds", 0.0)
            writes = self.switches.writes
            fresh = self._renewed(reviewed)
            with self.writing:
                if writes != self.switches.writes:  # a recovery got in first
                    fresh = self._renewed(reviewed)
                if fresh.id != reviewed.id or set(fresh.harms) - set(reviewed.harms):
                    raise StaleReviewError(fresh)
                if fresh.harms and not force:
                    raise HarmError(fresh.harms)
                with self._doing(fresh.kind):
                    return self._push(fresh, progress)

    def recover(self, conditions: Conditions, *, repair: bool = False) -> Recovered:
        """Makes the applied plan's rules suit these conditions, from the tables as last read."""

        def look_around() -> None:
            with suppress(FabricError):
                if not self.fabric.outage().links <= conditions.avoided:
                    raise OvertakenError

        with self.store.writer(), self.writing, self._doing("recovery"):
            result = self._ready(conditions.outage).recover(conditions, look_around, repair=repair)
            self.overtaken = result.overtaken
            if not result.failures:
                self.conditions = conditions
            if result.writes or result.failures:
                # Recorded afterwards: traffic must not wait for a disk, and a recovery that is
                # cut short is simply done again by the next run.
                detail = recovery_text(conditions, result)
                record = self.store.begin("recovery", detail)
                outcome: Result = "partial" if result.failures else "done"
                self.store.finish(record, outcome, detail, len(result.writes))
            return result

    def get_ready(self) -> bool:
        """Does ahead of time what would delay the next recovery. True if there was anything."""
        playbook, writes = self.playbook, self.switches.writes
        if playbook is None or self._is_ready():
            return False
        failover = Failover(playbook, self.switches, self.conditions.outage.switches)
        with self.writing:
            if playbook is self.playbook and writes == self.switches.writes:
                self._failover = failover
        return True

    @contextmanager
    def _doing(self, activity: Kind) -> Iterator[None]:
        outer, self.activity = self.activity, activity
        try:
            yield
        finally:
            self.activity = outer

    def _is_ready(self) -> bool:
        return self._failover is not None and self._failover.is_current

    def _ready(self, outage: Outage) -> Failover:
        if self.playbook is None:
            raise PlaitError("no plan has been applied to these switches, so none can be recovered")
        if self._failover is None or not self._is_ready():
            self._failover = Failover(self.playbook, self.switches, outage.switches)
        return self._failover

    def _playbook_for(self, plan: Plan) -> Playbook:
        return self.playbook if self.playbook and self.playbook.plan is plan else Playbook(plan)

    def _applied_plan(self) -> Plan | None:
        return self.plan or (
            self.store.plan(self.standing.applied) if self.standing.applied else None
        )

    def _renewed(self, reviewed: Review) -> Review:
        outage = self.fabric.outage()
        unchanged = reviewed.conditions == (outage, outage.links | self.held_down) and all(
            self.switches.observe(name).table == table
            for name, table in reviewed.held.items()
            if name not in outage.switches
        )
        return reviewed if unchanged else self.review(reviewed.plan, reviewed.kind)

    def _push(self, review: Review, progress: Progress) -> Outcome:
        self.follow_history()
        summary = f"{review.plan.network.name}, {counted(len(review.changes), 'change')}"
        record = self.store.begin(review.kind, summary, review.plan)
        push = Push(review, self._applied_plan(), self.switches, self.fabric, self.clock, progress)
        self._failover = None
        outcome = push.run()
        detail = "\n".join((f"{summary}: {outcome.message}", *outcome.left))
        try:
            self.store.finish(record, outcome.result, detail, outcome.writes)
        except PlaitError as error:  # what the switches now hold is true all the same
            outcome = replace(
                outcome, message=f"{outcome.message} (not yet in the history: {error})"
            )
        self.standing = Standing.of(self.store.pushes())
        if outcome.result == "done":
            self.playbook, self.conditions, self.overtaken = review.playbook, push.conditions, False
        elif self.playbook and push.conditions != review.conditions:
            with suppress(PlaitError):  # the outcome already says that the switches need a look
                if self.recover(push.conditions).writes:
                    note = " The applied plan was then routed around what is down."
                    return replace(outcome, message=outcome.message + note)
        return outcome


def plan_before(store: Store) -> Plan:
    plan_id = Standing.of(store.pushes()).before
    if plan_id is None:
        raise PlaitError("there is no earlier plan to roll back to; see `plait history`")
    return store.plan(plan_id)


def recovery_text(conditions: Conditions, result: Recovered) -> str:
    """The bad news first, as a narrow screen cuts the rest."""
    parts = [f"{counted(result.without_path, 'flow')} with no path"] if result.without_path else []
    down = listed(sorted(conditions.avoided), 3)
    if not conditions.avoided:
        parts.append("back on the planned routes")
    elif result.reweighted:
        how = "stored weights" if result.planned else "weights spread over surviving paths"
        parts.append(f"routed around {down} with {how}")
    elif result.without_path and not result.rerouted:
        parts.append(f"no way around {down}")
    else:
        parts.append(f"routed around {down}")
    parts.append(counted(len(result.writes), "write"))
    if result.rerouted:
        parts.append(f"{counted(result.rerouted, 'flow')} on new paths")
    return "; ".join((*parts, *result.failures.values()))
