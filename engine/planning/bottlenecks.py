"""Finds the cuts that traffic presses hardest: few links, and much that must cross them."""

from collections.abc import Sequence

import numpy as np

from engine.planning.arrays import Flags, Floats
from engine.planning.problem import Problem

_CLIMBERS = 24
_MOST_STEPS = 40


class Bottlenecks:
    """A cut is given by its sending side, as one row of `sides[cut, switch]`."""

    def __init__(self, problem: Problem, rate: Floats, dead_arcs: Sequence[int] = ()) -> None:
        self._graph = graph = problem.graph
        live = ~np.isin(np.arange(graph.no_arc), dead_arcs)
        self._traffic = np.zeros((len(graph.switches),) * 2)
        self._capacity = np.zeros_like(self._traffic)
        np.add.at(self._traffic, (problem.src, problem.dst), rate)
        np.add.at(self._capacity, (graph.sender, graph.receiver), graph.capacity * live)

    def tightest(self, guesses: Flags, *, less_one_link: bool) -> Flags:
        """The arcs of the tightest cut that is reached by moving switches across the guesses.

        With `less_one_link`, each cut is judged without its largest link.
        """
        sides = np.vstack([guesses, ~guesses])
        pressure, _ = self._pressures(sides, less_one_link)
        _, distinct = np.unique(-pressure, return_index=True)
        sides = sides[distinct[:_CLIMBERS]]
        best, best_pressure = sides[0], 0.0
        for _ in range(_MOST_STEPS):
            pressure, after_move = self._pressures(sides, less_one_link)
            if pressure.max() > best_pressure:
                best, best_pressure = sides[pressure.argmax()].copy(), pressure.max()
            rising = after_move.max(axis=1) > pressure * (1 + 1e-9)
            if not rising.any():
                break
            sides = sides[rising]
            sides[np.arange(len(sides)), after_move[rising].argmax(axis=1)] ^= True
        return np.asarray(best[self._graph.sender] & ~best[self._graph.receiver])

    def _pressures(self, sides: Flags, less_one_link: bool) -> tuple[Floats, Floats]:
        """Traffic over capacity for each cut, and for each cut with one switch moved across."""
        graph = self._graph
        traffic, capacity = _across(sides, self._traffic), _across(sides, self._capacity)
        if less_one_link:
            crossing = sides[:, graph.sender] & ~sides[:, graph.receiver]
            capacity -= (crossing * graph.capacity).max(axis=1, keepdims=True)
        pressure = traffic / np.where(capacity > graph.capacity.min() / 2, capacity, np.inf)
        return pressure[:, 0], pressure[:, 1:]


def _across(sides: Flags, amount: Floats) -> Floats:
    """How much leaves each side (column 0), and how much would with each switch moved across."""
    inside = sides.astype(float)
    received, sent = inside @ amount, (1 - inside) @ amount.T
    leaving = (inside * sent).sum(axis=1, keepdims=True)
    return np.hstack([leaving, leaving + (sent - received) * (1 - 2 * inside)])
