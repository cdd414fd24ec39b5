"""Brings the applied plan's rules in line with what is down, as quickly as it can be done."""

from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass, field

from engine.control.recovery import Playbook, Response
from engine.control.review import Conditions, prepare
from engine.control.switches import Switches, WriteError, by_switch
from engine.model.errors import PlaitError
from engine.model.network import Pair
from engine.model.plan import Weights
from engine.rules.describe import Describer
from engine.rules.layout import lay_out
from engine.rules.order import Update, order_update
from engine.rules.ports import Chains
from engine.rules.route import Route
from engine.rules.table import Group, Write, transit_slot

_MOST_REMEMBERED = 100_000


class OvertakenError(Exception):
    """Something else has failed, and that is more urgent than tidying up."""


@dataclass
class Recovered:
    planned: bool
    writes: list[Write] = field(default_factory=list)
    rerouted: int = 0
    """Flows that the reactive fallback put on a new path."""
    without_path: int = 0
    failures: dict[str, str] = field(default_factory=dict)
    """The first thing that went wrong on each switch."""


class Failover:
    """Knows each flow's group in advance, so that a planned failure costs one write per flow.

    Nothing here is rolled back, since the paths being left are dead. After a failed write, or
    when someone else changes the tables, read them again and make a new Failover.
    """

    def __init__(
        self, playbook: Playbook, switches: Switches, unreachable: Collection[str]
    ) -> None:
        self.surprises = switches.surprises
        self._playbook, self._switches, self._flows = playbook, switches, playbook.plan.flows
        self._groups = _installed_groups(playbook, switches, unreachable)
        self._reweighted: dict[tuple[int, Weights], Group] = {}
        held = {i: switches.held[self._flows[i].src].groups[g.id] for i, g in self._groups.items()}
        self._diverted = {index for index, group in held.items() if group != self._groups[index]}
        self._has_detours = any(
            len(held[index].buckets) != len(self._groups[index].buckets) for index in self._diverted
        )

    def recover(
        self, conditions: Conditions, look_around: Callable[[], None], *, repair: bool = False
    ) -> Recovered:
        """Changes only flows that a failure touches or has touched, unless asked to `repair`."""
        response = self._playbook.respond(conditions.avoided)
        result = Recovered(response.planned)
        self._send_weights(response, conditions, result)
        detours = self._playbook.detours(conditions.avoided, response, self._switches.held)
        result.rerouted, result.without_path = len(detours), len(response.pathless) - len(detours)
        self._confirm_weights(result)

        concerned = self._diverted.union(response.weights, response.pathless)
        weights_suffice = not (
            detours
            or self._has_detours
            or concerned.difference(self._groups, response.pathless)
            or self._diverted.intersection(response.pathless)
        )
        if repair or not weights_suffice:
            try:
                with suppress(OvertakenError):
                    self._has_detours = True
                    if repair:
                        update = prepare(self._playbook, self._switches.held, conditions, None)[1]
                    else:
                        update = self._new_paths(concerned, response, detours, conditions)
                    self._write_paths(update, look_around, result)
                    self._has_detours = bool(detours)
            except PlaitError as error:
                self._note(error, result)

        down = conditions.outage.switches
        self._diverted = {index for index in self._diverted if self._flows[index].src in down}
        self._diverted.update(response.weights)
        self._diverted.update(i for i in response.pathless if self._flows[i].pair in detours)
        return result

    def _send_weights(self, response: Response, conditions: Conditions, result: Recovered) -> None:
        """Flows that are losing traffic go before those that can return; large before small."""
        held, order = self._switches.held, self._playbook.largest_first
        returning = self._diverted.difference(response.weights, response.pathless)
        for index in (*sorted(response.weights, key=order), *sorted(returning, key=order)):
            src = self._flows[index].src
            if index not in self._groups or src in conditions.outage.switches:
                continue
            group = self._group(index, response.weights.get(index))
            old = held[src].groups.get(group.id)
            if old != group and src not in result.failures:
                write = Write(src, "change", group, old)
                try:
                    self._switches.send(write)
                    result.writes.append(write)
                except WriteError as error:
                    self._note(error, result)

    def _confirm_weights(self, result: Recovered) -> None:
        for switch, writes in by_switch(result.writes).items():
            try:
                self._switches.confirm(switch, writes)
            except WriteError as error:
                self._note(error, result)

    def _group(self, index: int, weights: Weights | None) -> Group:
        if weights is None:
            return self._groups[index]
        if (index, weights) not in self._reweighted:
            if len(self._reweighted) > _MOST_REMEMBERED:
                self._reweighted.clear()
            self._reweighted[index, weights] = self._groups[index].with_weights(weights)
        return self._reweighted[index, weights]

    def _new_paths(
        self,
        concerned: set[int],
        response: Response,
        detours: Mapping[Pair, Route],
        conditions: Conditions,
    ) -> Update:
        playbook, held, flows = self._playbook, self._switches.held, self._flows
        routes = {
            flows[i].pair: Route(flows[i].paths, response.weights.get(i, flows[i].weights))
            for i in sorted(concerned, key=playbook.largest_first)
            if flows[i].paths
        } | dict(detours)
        others = [flow.pair for flow in flows if flow.pair not in routes]
        unreachable = conditions.outage.switches
        wanted = lay_out(playbook.ports, routes, held, leave=others, unreachable=unreachable).tables
        return order_update(playbook.ports, held, wanted, playbook.limits(), conditions.avoided)

    def _write_paths(
        self, update: Update, look_around: Callable[[], None], result: Recovered
    ) -> None:
        for stage in update.stages:
            if stage.drain_first:
                self._switches.drain(look_around)
            result.writes += stage.writes
            self._switches.run(stage)

    def _note(self, error: PlaitError, result: Recovered) -> None:
        if isinstance(error, WriteError):
            write = Describer(self._playbook.ports, self._switches.held).write(error.write)
            result.failures.setdefault(error.write.switch, f"the write failed ({write}): {error}")
        else:
            result.failures.setdefault("", str(error))


def _installed_groups(
    playbook: Playbook, switches: Switches, unreachable: Collection[str]
) -> dict[int, Group]:
    """The planned group of each flow whose group and transit entries are all in place."""
    held, flows = switches.held, playbook.plan.flows
    routes = {flow.pair: Route(flow.paths, flow.weights) for flow in flows if flow.paths}
    layout = lay_out(playbook.ports, routes, held, unreachable=unreachable)
    chains = Chains(playbook.ports, layout.tables)
    return {
        index: group
        for index, flow in enumerate(flows)
        if (group := layout.groups.get(flow.pair))
        and group.id in held[flow.src].groups
        and len(group.buckets) == len(flow.paths)
        and all(
            transit_slot(tag) in held[switch].entries
            for bucket in group.buckets
            for switch, tag in chains.after(flow.src, bucket.actions).labels
        )
    }
