"""Loads that no routing can beat."""

from typing import NamedTuple

import numpy as np

from engine.planning.problem import Problem


class Bounds(NamedTuple):
    intact: float
    worst: float


def prove_bounds(problem: Problem) -> Bounds:
    graph = problem.graph
    sent = np.bincount(problem.src, problem.rate, len(graph.switches))
    capacity = np.bincount(graph.sender, graph.capacity, len(graph.switches))
    bound = float((sent[sent > 0] / capacity[sent > 0]).max(initial=0))
    return Bounds(bound, bound)
