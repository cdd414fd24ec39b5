"""Cheapest paths for thousands of flows at once, each under its own link costs.

scipy's Dijkstra takes one set of costs per call, and a flow's next path must avoid that flow's
other paths. Bellman-Ford needs no queue, so one sweep over the switches serves every flow.
"""

from itertools import pairwise

import numpy as np

from engine.planning.arrays import Flags, Floats, Ints
from engine.planning.graph import Graph
from engine.planning.tails import Tails

BATCH = 2048
"""Flows per search: enough to hide numpy's overhead, few enough to stay in the cache."""
DEAREST = 30_000.0
"""The highest finite cost, in hops. An infinite cost forbids."""

# Whole costs make ties exact, so rounding can never lead a path round a loop.
_UNITS_PER_HOP = 64
_UNREACHABLE = 1 << 29


def distances(graph: Graph, cost: Floats) -> Floats:
    """The cost of the cheapest path between every two switches, as [from, to]."""
    count = len(graph.switches)
    direct = np.full((count, count), np.inf)
    np.minimum.at(direct, (graph.sender, graph.receiver), cost)
    np.fill_diagonal(direct, 0)
    for via in np.flatnonzero(graph.carries_transit):
        np.minimum(direct, direct[:, via, None] + direct[via], out=direct)
    return direct


def cheapest_paths(
    graph: Graph,
    tails: Tails,
    src: Ints,
    dst: Ints,
    cost: Floats,
    entry_price: Floats | None = None,
    installed: Flags | None = None,
) -> Ints:
    """Each flow's cheapest path under `cost[arc, flow]`, or 0 where it has none.

    Costs are in hops, and at least 1. A path also pays `entry_price` at every transit switch,
    until it joins one of the `installed` tails. Flows should come in order of destination.
    """
    columns = np.arange(len(src))
    arc_cost = np.zeros((graph.no_arc + 1, len(src)), dtype=np.int32)
    arc_cost[:-1] = _whole(cost)
    price = np.zeros(len(graph.switches)) if entry_price is None else entry_price
    toll = _whole(np.where(graph.carries_transit, price, np.inf))

    joined = np.full((len(graph.switches), len(src)), _UNREACHABLE, dtype=np.int32)
    joined_tail = np.zeros(joined.shape, dtype=np.int32)
    if installed is not None and price.any():
        _offer_installed_tails(tails, installed, dst, arc_cost, joined, joined_tail)
    joined[dst, columns] = 0
    onward = _relax(graph, arc_cost, toll, joined.copy())

    exits = np.full((max(map(len, graph.arcs_from)), len(graph.switches)), graph.no_arc)
    for switch, leaving in enumerate(graph.arcs_from):
        exits[: len(leaving), switch] = leaving
    arc_cost[-1] = _UNREACHABLE
    receiver = np.append(graph.receiver, 0)

    hops, onto, at = [], np.zeros(len(src), dtype=np.intp), src
    while len(columns):
        choices = exits[:, at]
        totals = arc_cost[choices, columns] + onward[receiver[choices], columns]
        best = totals.argmin(axis=0), np.arange(len(columns))
        found = totals[best] < _UNREACHABLE
        arcs, columns = choices[best][found], columns[found]
        hops.append(np.full(len(src), graph.no_arc))
        hops[-1][columns] = arcs
        at = receiver[arcs]
        arrived = onward[at, columns] == joined[at, columns]
        onto[columns[arrived]] = joined_tail[at[arrived], columns[arrived]]
        at, columns = at[~arrived], columns[~arrived]
    return tails.number(np.array(hops, dtype=np.intp).reshape(-1, len(src)), onto)


def _whole(cost: Floats) -> Ints:
    units = (np.minimum(cost, DEAREST) * _UNITS_PER_HOP).astype(np.int32)
    units[np.isinf(cost)] = _UNREACHABLE
    return units


def _relax(graph: Graph, arc_cost: Ints, toll: Ints, onward: Ints) -> Ints:
    """Lowers `onward[switch, flow]` to the cost of the cheapest way on from each switch."""
    steps = [
        (switch, graph.receiver[arcs], arc_cost[arcs] + toll[switch])
        for switch, arcs in enumerate(graph.arcs_from)
        if len(arcs)
    ]
    stale = np.ones(len(graph.switches), dtype=bool)
    while stale.any():
        pending, stale = stale, np.zeros_like(stale)
        for switch, neighbours, costs in steps:
            if pending[switch] or stale[switch]:
                stale[switch] = False
                offer = (onward[neighbours] + costs).min(axis=0)
                if (offer < onward[switch]).any():
                    np.minimum(onward[switch], offer, out=onward[switch])
                    stale[neighbours] = True
        steps.reverse()
    return onward


def _offer_installed_tails(
    tails: Tails, installed: Flags, dst: Ints, arc_cost: Ints, joined: Ints, joined_tail: Ints
) -> None:
    """Fills in each flow's cheapest installed tail from each switch, and what it costs."""
    offered = np.flatnonzero(installed)
    offered = offered[np.isin(tails.destination[offered], dst)]
    offered = offered[np.lexsort((tails.switch[offered], tails.destination[offered]))]
    arcs, destination = tails.arcs(offered), tails.destination[offered]
    for first, last in pairwise([0, *(np.flatnonzero(np.diff(dst)) + 1), len(dst)]):
        own = slice(*np.searchsorted(destination, [dst[first], dst[first] + 1]))
        if own.start == own.stop:
            continue
        switches, starts = np.unique(tails.switch[offered[own]], return_index=True)
        totals = arc_cost[:, first:last][arcs[:, own]].sum(axis=0, dtype=np.int64)
        # Cost and tail share one number, so that one minimum finds both.
        ranked = np.minimum(totals, _UNREACHABLE) * len(tails) + offered[own, None]
        cheapest = np.divmod(np.minimum.reduceat(ranked, starts), len(tails))
        joined[switches, first:last], joined_tail[switches, first:last] = cheapest
