"""A plan on simulated switches, where failures meet the real recovery code and harm nothing."""

from dataclasses import dataclass

from engine.control.damping import HOLD_DOWN_S
from engine.control.failover import Recovered
from engine.control.operations import CALM, Operations
from engine.control.protocols import Clock, Sandbox, Store
from engine.control.recovery import Playbook
from engine.control.review import Conditions
from engine.model.network import Outage
from engine.model.plan import Plan


@dataclass(frozen=True)
class Timing:
    """How long the simulated controller takes."""

    detect_s: float = 0.05
    push_s: float = 0.05
    hold_down_s: float = HOLD_DOWN_S

    @property
    def delay_s(self) -> float:
        return self.detect_s + self.push_s


class Rehearsal:
    """It takes a Sandbox, not a Fabric, so that it cannot be pointed at a live controller."""

    def __init__(
        self, plan: Plan, sandbox: Sandbox, store: Store, clock: Clock, start: Conditions = CALM
    ) -> None:
        self.sandbox, self.network = sandbox, plan.network
        self.operations = Operations(plan.network, sandbox, store, clock)
        self.operations.adopt(plan, start)
        sandbox.set_outage(start.outage)

    @property
    def playbook(self) -> Playbook:
        assert self.operations.playbook is not None
        return self.operations.playbook

    def recover(self, avoided: frozenset[str]) -> Recovered:
        return self.operations.recover(Conditions(self.sandbox.outage(), avoided))

    def mend(self) -> None:
        """Brings everything up with the whole plan on it, also switches that missed a push."""
        self.sandbox.set_outage(Outage())
        self.operations.recover(CALM, repair=True)
