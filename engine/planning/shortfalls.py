"""Why a flow is below its α."""

import numpy as np

from engine.planning.exposure import Exposure
from engine.planning.problem import Problem
from engine.planning.routing import Routing


def explain_shortfalls(problem: Problem, routing: Routing, exposure: Exposure) -> dict[int, str]:
    short = np.flatnonzero(1 - exposure.outage() < problem.alpha).tolist()
    return dict.fromkeys(short, "no more reliable set of paths was found")
