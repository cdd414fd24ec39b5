"""Desks on a simulated copy. They know no controller, so they cannot write to one."""

from collections import deque

from adapters.simulator.rehearsals import rehearse
from console.tui.desks.desk import DemandSource, Desk
from engine.control.inspection import inspect
from engine.control.monitor import TREND_SAMPLES
from engine.control.rehearsal import Rehearsal
from engine.control.review import Conditions
from engine.control.snapshot import Snapshot
from engine.model.network import Network
from engine.rules.forwarding import Rates
from engine.rules.ports import Loads


class RehearsedDesk(Desk):
    def __init__(self, rehearsal: Rehearsal, rates: Rates) -> None:
        super().__init__()
        self.rehearsal, self.operations, self.rates = rehearsal, rehearsal.operations, rates
        self._trend: deque[Loads] = deque(maxlen=TREND_SAMPLES)
        rehearsal.sandbox.set_rates(rates)
        self._snapshot = self._look(self.operations.conditions)

    @property
    def snapshot(self) -> Snapshot:
        return self._snapshot

    def network_for(self, source: DemandSource) -> Network:
        network = self.rehearsal.network
        if source == "file":
            return network
        return network.with_rates(dict(zip(network.rates, self.rates.tolist(), strict=True)))

    def _look(self, conditions: Conditions) -> Snapshot:
        playbook, loads = self.rehearsal.playbook, self.rehearsal.sandbox.traffic().loads
        self._trend.append(loads)
        return Snapshot(
            ports=playbook.ports,
            plan=playbook.plan,
            conditions=conditions,
            loads=loads,
            flow_rates=self.rates,
            trend=tuple(self._trend),
            installed=inspect(
                playbook.ports,
                self.operations.switches.held,
                playbook,
                conditions,
                self.operations.conditions,
            ),
        )


def copy_of(snapshot: Snapshot) -> Rehearsal:
    """Simulated switches that hold the rules in this snapshot, drift and foreign rules included."""
    assert snapshot.plan
    assert snapshot.installed
    plan = snapshot.plan
    tables = {
        n: table for n, table in snapshot.installed.tables.items() if n in plan.network.switch
    }
    return rehearse(plan, tables, snapshot.conditions)
