"""Solves a PuLP problem without going deaf to the operator."""

from concurrent.futures import ThreadPoolExecutor, wait
from threading import Event
from typing import Any

import highspy
import pulp

from engine.model.errors import PlaitError
from engine.planning.pace import Pace

_POLL_S = 0.1
_CALLBACKS = highspy.cb.HighsCallbackType


def solve(program: pulp.LpProblem, pace: Pace) -> None:
    """Leaves the optimum in the variables. Raises PlaitError if the solver does not reach it."""
    abandoned = Event()

    def interrupt_if_abandoned(_kind: int, _text: str, _out: Any, reply: Any, _data: Any) -> None:
        reply.user_interrupt = abandoned.is_set()

    solver = pulp.HiGHS(
        msg=False,
        callbackTuple=(interrupt_if_abandoned, None),
        callbacksToActivate=[
            _CALLBACKS.kCallbackSimplexInterrupt,
            _CALLBACKS.kCallbackIpmInterrupt,
        ],
    )
    worker = ThreadPoolExecutor(1, "solver")
    try:
        solving = worker.submit(program.solve, solver)
        while not wait([solving], _POLL_S).done:
            if pace.out_of_time():
                raise pace.too_late(f"the solver had finished {program.name}")
    finally:
        abandoned.set()
        worker.shutdown(wait=False)
    if solving.result() != pulp.LpStatusOptimal:
        status = pulp.LpStatus[program.status].lower()
        raise PlaitError(f"the solver found no optimum for {program.name}: {status}")
