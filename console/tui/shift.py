"""Everything that an open console knows: its own desk, and the drill or replay on top of it."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from console.tui.desks.desk import Desk, Errands, Mode
from console.tui.desks.drill import DrillDesk
from console.tui.desks.replay import ReplayDesk
from console.tui.desks.watched import WatchedDesk
from console.tui.desks.workbench import Workbench
from engine.control.rehearsal import Timing
from engine.model.addressing import with_addresses
from engine.model.errors import PlaitError
from engine.model.network import Element, Network
from engine.model.plan import Plan
from engine.model.settings import Settings
from engine.model.trace import Trace


class Version(NamedTuple):
    """Differs from the last one whenever there is something new to draw."""

    desk: Desk
    news: tuple[object, ...]
    routine: tuple[object, ...]
    """Counters and progress, which change all the time."""


class Shift:
    """The home desk keeps watching, and recovering if armed, whatever is on the screen."""

    def __init__(self, home: WatchedDesk, settings: Settings, timing: Timing) -> None:
        self.home, self._timing = home, timing
        self.home_bench = self.bench = Workbench(home, settings)
        self._errands = Errands(home.notify)
        self.first_job: Callable[[], None] = lambda: None
        self.is_open = False

    def open(self) -> None:
        """Starts the slow work. It is left until the first screen is up, which it would delay."""
        self.home.open()
        self.first_job()
        self.is_open = True

    @property
    def desk(self) -> Desk:
        return self.bench.desk

    @property
    def busy(self) -> bool:
        """Whether something that the operator asked for is still being worked out."""
        return self._errands.busy or self.home.errands.busy or self.desk.errands.busy

    @property
    def version(self) -> Version:
        bench, desk = self.bench, self.desk
        snapshot, latest = desk.snapshot, desk.notices[-1].number if desk.notices else 0
        rules = (id(snapshot.installed), snapshot.conditions, latest)
        work = (
            bench.work and bench.work.kind,
            bench.review,
            bench.is_stale,
            bench.error,
            bench.settings,
            bench.source,
        )
        return Version(desk, (desk, *rules, *work), (snapshot, bench.work, desk.progress))

    def simulate(self, plan: Plan | None, trace: Trace | None) -> None:
        """On opening, installs a first plan, then plays the trace if there is one."""
        home = self.home

        def installed() -> None:
            if trace and home.operations.plan:
                self._sit_at(ReplayDesk(home.operations.plan, trace, self._timing))
            home.mode = Mode.SIMULATED
            if not home.read_only:
                home.vigil.watcher.arm()

        home.mode = Mode.REPLAY if trace else Mode.SIMULATED
        addressed = replace(plan, network=with_addresses(plan.network)) if plan else None
        self.first_job = lambda: self.home_bench.install_first(addressed, installed)

    def rehearse(self, then: Callable[[DrillDesk], None] = lambda _: None) -> None:
        """Does something in a drill, which is started if need be."""
        if isinstance(self.desk, ReplayDesk):
            raise PlaitError("end the replay first (x), then start a drill")
        self._require_plan()

        def job() -> None:
            if not isinstance(desk := self.desk, DrillDesk):
                desk = DrillDesk(self.home.snapshot)
                self._sit_at(desk)
            desk.errands.run(lambda: then(desk))

        self._errands.run(job)

    def toggle_failure(self, element: Element) -> None:
        self.rehearse(lambda desk: desk.toggle(element))

    def replay(self, trace_of: Callable[[Network], Trace]) -> None:
        plan = self._require_plan()
        self._errands.run(
            lambda: self._sit_at(ReplayDesk(plan, trace_of(plan.network), self._timing))
        )

    def set_armed(self, armed: bool) -> None:
        self._errands.run(lambda: self.home.set_armed(armed))

    def toggle_drain(self, element: Element) -> None:
        if element.kind == "risk":
            raise PlaitError("only a link or a switch can be drained")
        bench, network = self.bench, self.desk.snapshot.network
        bench.require_idle()
        # From the applied plan's list, so that a drain which was never applied does not linger.
        applied = self.desk.snapshot.settings.drained
        drained = [name for name in applied if network.element(name) != element]
        if len(drained) == len(applied):
            drained.append(f"{element.kind}:{element.name}")
        bench.settings = replace(bench.settings, drained=tuple(drained))
        bench.replan()

    def go_home(self) -> None:
        if self.bench is not self.home_bench:
            bench, self.bench = self.bench, self.home_bench
            bench.cancel()
            bench.desk.close()

    def close(self) -> None:
        self.go_home()
        self.home_bench.cancel()
        self._errands.close()
        self.home.close()

    def _sit_at(self, desk: Desk) -> None:
        self.go_home()
        bench = Workbench(desk, self.home_bench.settings)
        bench.source = "now" if isinstance(desk, DrillDesk) else "file"
        self.bench = bench

    def _require_plan(self) -> Plan:
        plan = self.home.operations.plan
        if plan is None or self.home.snapshot.plan is None or self.home.snapshot.installed is None:
            advice = "it is on its way" if self.home_bench.work or plan else "press p to make one"
            raise PlaitError(f"a drill or a replay needs an applied plan; {advice}")
        return plan
