"""Link loads and losses that follow from the rules, kept up to date as groups and links change."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from engine.model.network import Pair
from engine.rules.ports import Loads, Ports
from engine.rules.walk import Leg, Rules, Walker

Rates = NDArray[np.float64]
"""Bit/s for each of the network's demands, in their order."""

_MOST_REMEMBERED = 100_000


@dataclass(frozen=True)
class Traffic:
    """Traffic that does not arrive loads no link, as its senders soon stop."""

    loads: Loads
    """As shares of capacity."""
    lost: Mapping[int, float]
    """The share that does not arrive, by index of each flow that loses any."""
    lost_rate: float
    offered_rate: float

    @property
    def peak(self) -> float:
        return float(self.loads.max(initial=0.0))

    @property
    def overloaded(self) -> int:
        """How many links are given more than they can carry, in either direction."""
        return int((self.loads.reshape(-1, 2) > 1).any(axis=1).sum())


class _Passage(NamedTuple):
    legs: list[Leg]
    groups: list[tuple[str, int]]
    arcs: NDArray[np.intp]
    shares: NDArray[np.float64]
    lost: float


class Forwarding:
    """Walks again only the flows that a change touches, so that long replays stay quick."""

    def __init__(
        self, ports: Ports, tables: Mapping[str, Rules], down: frozenset[str] = frozenset()
    ) -> None:
        self._ports, self._tables, self._down = ports, tables, down
        self.pairs: list[Pair] = [demand.pair for demand in ports.network.demands]
        # A padded row of link directions per flow: summing them afresh lets no rounding build up.
        self._arcs = np.zeros((len(self.pairs), 1), np.intp)
        self._shares = np.zeros((len(self.pairs), 1))
        self._lost: dict[int, float] = {}
        self._walker: Walker | None = None
        self._passages: dict[int, _Passage] = {}
        self._remembered: dict[object, _Passage] = {}
        self._links_seen: defaultdict[int, set[str]] = defaultdict(set)
        self._flows_on: defaultdict[str, set[int]] = defaultdict(set)
        self._flows_in: defaultdict[tuple[str, int], set[int]] = defaultdict(set)
        self._stale: set[int] = set()

    def entries_changed(self) -> None:
        self._walker = None

    def group_changed(self, switch: str, group_id: int) -> None:
        self._stale |= self._flows_in[switch, group_id]

    def set_down(self, links: frozenset[str]) -> None:
        for link in links ^ self._down:
            self._stale |= self._flows_on[link]
        self._down = links

    def legs(self, flow: int) -> list[Leg]:
        self._refresh()
        return self._passages[flow].legs

    def traffic(self, rates: Rates) -> Traffic:
        self._refresh()
        capacity = self._ports.capacity
        carried = (self._shares * rates[:, None]).ravel()
        loads = np.bincount(self._arcs.ravel(), carried, len(capacity))[: len(capacity)] / capacity
        lost = dict(sorted(self._lost.items()))
        lost_rate = float(rates[list(lost)] @ list(lost.values())) if lost else 0.0
        return Traffic(loads, lost, lost_rate, float(rates.sum()))

    def _refresh(self) -> None:
        if self._walker is None:
            self._walker = Walker(self._ports, self._tables)
            self._stale = set(range(len(self.pairs)))
            self._passages.clear()
            self._remembered.clear()
        if len(self._remembered) > _MOST_REMEMBERED:
            self._remembered.clear()
        for flow in self._stale:
            old = self._passages.get(flow)
            new = self._remembered.get(self._key(flow, old)) if old else None
            if new is None:
                new = self._walk(self._walker, flow)
            if new is not old:
                self._record(flow, new)
        self._stale = set()

    def _key(self, flow: int, passage: _Passage) -> object:
        """All that a walk depends on while the entries stay the same."""
        groups = [self._tables[switch].groups.get(id_) for switch, id_ in passage.groups]
        return flow, self._down & self._links_seen[flow], *groups

    def _walk(self, walker: Walker, flow: int) -> _Passage:
        legs, groups = walker.walk(self.pairs[flow], self._down)
        arcs: list[int] = []
        shares: list[float] = []
        lost = 0.0
        for leg in legs:
            if leg.fate != "delivered" or not self._down.isdisjoint(leg.path):
                lost += leg.share
            elif leg.share:
                arcs += leg.arcs
                shares += [leg.share] * len(leg.arcs)
        passage = _Passage(legs, groups, np.array(arcs, np.intp), np.array(shares), lost)
        for link in {link for leg in legs for link in leg.path} - self._links_seen[flow]:
            self._links_seen[flow].add(link)
            self._flows_on[link].add(flow)
        for group in groups:
            self._flows_in[group].add(flow)
        if len(set(groups)) <= 1:  # one group can send a flow on to others, which the key misses
            self._remembered[self._key(flow, passage)] = passage
        return passage

    def _record(self, flow: int, passage: _Passage) -> None:
        self._passages[flow] = passage
        width = len(passage.arcs)
        if width > self._arcs.shape[1]:
            padding = ((0, 0), (0, width - self._arcs.shape[1]))
            self._arcs, self._shares = np.pad(self._arcs, padding), np.pad(self._shares, padding)
        self._arcs[flow, :width] = passage.arcs
        self._shares[flow, :width] = passage.shares
        self._shares[flow, width:] = 0
        if passage.lost:
            self._lost[flow] = min(passage.lost, 1.0)
        else:
            self._lost.pop(flow, None)


def demand_rates(ports: Ports) -> Rates:
    return np.array([float(demand.rate) for demand in ports.network.demands])
