"""What each failure does to many flows' path sets at once."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from engine.planning.arrays import Flags, Floats, Ints, slot_bits
from engine.planning.problem import Problem


class Exposure:
    """For `paths[slot, flow]`. A subset of a flow's paths is a number with a bit for each slot."""

    def __init__(self, problem: Problem, paths: Ints, flows: Ints) -> None:
        self._problem = problem
        self._flows = flows
        self._slots = len(paths)
        self._columns = np.arange(len(flows))
        self.everything: Ints = ((paths > 0) * slot_bits(len(paths))).sum(axis=0)
        """The subset that holds all of a flow's paths."""
        bits = np.min_scalar_type((1 << len(paths)) - 1)
        on_link = np.zeros((len(problem.graph.links) + 1, len(flows)), dtype=bits)
        for slot, row in enumerate(paths):
            on_link[problem.tails.arcs(row) // 2, self._columns] |= 1 << slot
        self._on_link = on_link[:-1]

    @cached_property
    def stopped(self) -> Ints:
        """The subset of paths that each planned failure stops, as [failure, flow]."""
        return self._stopped_by([failure.links for failure in self._problem.failures])

    def stranded(self, subset: Ints | None = None) -> Flags:
        """Where a failure stops every path though the network has another: [failure, flow]."""
        kept = (self.everything if subset is None else subset).astype(self.stopped.dtype)
        stranded: Flags = (self.stopped & kept == kept) & self._survivable
        return stranded

    def outage(self, subset: Ints | None = None) -> Floats:
        """The chance that every path of the subset is down."""
        return self._outages[self.everything if subset is None else subset, self._columns]

    def blame(self, subset: Ints | None = None) -> Floats:
        """The chance that a link is down, given that the whole subset is: [link, flow]."""
        kept = self.everything if subset is None else subset
        subsets = np.arange(1 << self._slots)[:, None]
        spared_are_down = self._outages[kept & ~subsets, self._columns]
        likelihood = (spared_are_down / np.maximum(self.outage(kept), 1e-30)).astype(np.float32)
        causes, links = self._problem.causes, len(self._on_link)
        chances = np.array([cause.chance for cause in causes], dtype=np.float32)
        blame: Floats = np.take_along_axis(likelihood, self._by_cause, axis=0) * chances[:, None]
        for cause, row in zip(causes[links:], blame[links:], strict=True):
            # A path passes a switch on two links, so each bears half.
            blame[list(cause.links)] += row / 2 if cause.element.kind == "switch" else row
        return blame[:links]

    @cached_property
    def _survivable(self) -> Flags:
        return self._problem.survivable.take(self._flows, axis=1)

    @cached_property
    def _by_cause(self) -> Ints:
        return self._stopped_by([cause.links for cause in self._problem.causes])

    @cached_property
    def _outages(self) -> Floats:
        """The outage chance of every subset, by inclusion-exclusion, as [subset, flow].

        The terms are summed as their distance from 1, which keeps about 14 nines.
        """
        count, size = len(self._flows), 1 << self._slots
        hazards = np.array([cause.hazard for cause in self._problem.causes])
        cause, flow = np.divmod(np.flatnonzero(self._by_cause > 0), max(count, 1))
        cell = self._by_cause[cause, flow].astype(np.intp) * count + flow
        exactly = np.bincount(cell, hazards[cause], size * count).reshape(size, count)
        within = _sum_over_subsets(exactly.astype(float))
        touching = within[-1] - within[::-1]
        signs = (-1.0) ** np.bitwise_count(np.arange(size))
        outages = _sum_over_subsets(signs[:, None] * np.expm1(-touching))
        outages[0] = 1
        return np.clip(outages, 0, 1)

    def _stopped_by(self, link_sets: Sequence[frozenset[int]]) -> Ints:
        """Both causes and failures begin with the single links, in order."""
        groups = link_sets[len(self._on_link) :]
        rows = [np.bitwise_or.reduce(self._on_link[list(links)]) for links in groups]
        return np.vstack([self._on_link, *rows]) if rows else self._on_link


def _sum_over_subsets(table: Floats) -> Floats:
    """Adds to each row, in place, the rows whose bits are a subset of its own."""
    size, count = table.shape
    for bit in range(size.bit_length() - 1):
        halves = table.reshape(size >> bit + 1, 2, 1 << bit, count)
        halves[:, 1] += halves[:, 0]
    return table
