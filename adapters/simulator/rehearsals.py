"""Sets up rehearsals on the simulator."""

from dataclasses import replace

from adapters.simulator.fabric import Simulator
from adapters.simulator.store import MemoryStore
from engine.control.clock import VirtualClock
from engine.control.operations import CALM
from engine.control.recovery import Playbook
from engine.control.rehearsal import Rehearsal
from engine.control.review import Conditions, wanted_layout
from engine.model.addressing import with_addresses
from engine.model.plan import Plan
from engine.rules.table import Table, Tables


def rehearse(plan: Plan, tables: Tables | None = None, start: Conditions = CALM) -> Rehearsal:
    """On a copy of `tables` in the conditions `start`, or on switches holding just the plan."""
    plan, clock = replace(plan, network=with_addresses(plan.network)), VirtualClock()
    if tables is None:
        empty = {name: Table() for name in plan.network.switch}
        tables = wanted_layout(Playbook(plan), empty, CALM).tables
    return Rehearsal(plan, Simulator(plan.network, clock, tables), MemoryStore(), clock, start)
