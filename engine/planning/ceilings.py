"""The reliability that the topology allows a flow, however many paths it has."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from engine.planning.arrays import Flags, Floats, Ints
from engine.planning.failures import Cause
from engine.planning.graph import Graph


def least_outage(
    graph: Graph, causes: Sequence[Cause], src: Ints, dst: Ints, survives_link: Flags
) -> Floats:
    """For each flow, a proven floor under the chance that the network cuts it off.

    It counts every single cause, every pair of links, and all the links at either end.
    """
    links = len(graph.links)
    hazard = np.array([cause.hazard for cause in causes[:links]])
    small_cuts = np.zeros(len(src))
    for bridge in np.flatnonzero(~survives_link.all(axis=1)):
        small_cuts += hazard[bridge] * ~survives_link[bridge]
    for ring in _rings(graph):
        small_cuts -= np.log1p(-_broken_both_ways(graph, ring, hazard, src, dst))

    isolated = np.array([np.prod(-np.expm1(-hazard[arcs // 2])) for arcs in graph.arcs_from])
    # These may involve the same links as the small cuts, so the two cannot be added.
    total = np.maximum(small_cuts, -np.log1p(-np.maximum(isolated[src], isolated[dst])))
    for cause in causes[links:]:
        total += cause.hazard * ~graph.connects(src, dst, cause.links)
    return np.asarray(-np.expm1(-total))


def _rings(graph: Graph) -> Iterator[list[int]]:
    """Groups of links of which any two cut the network: those that lie on the same cycles."""
    parent: dict[int, tuple[int, int] | None] = {}
    for root in range(len(graph.switches)):
        frontier = [] if root in parent else [root]
        parent.setdefault(root, None)
        for at in frontier:
            for link, other in graph.transit_neighbours[at]:
                if other not in parent:
                    parent[other] = link, at
                    frontier.append(other)

    # Each link outside the spanning forest closes one cycle, which gets that link's bit.
    forest = {step[0] for step in parent.values() if step}
    cycles_leaving = [0] * len(graph.switches)
    on_cycles: defaultdict[int, set[int]] = defaultdict(set)
    for at, neighbours in enumerate(graph.transit_neighbours):
        for link, _ in neighbours:
            if link not in forest:
                on_cycles[1 << link].add(link)
                cycles_leaving[at] ^= 1 << link
    for at, step in reversed(parent.items()):
        if step:
            link, above = step
            on_cycles[cycles_leaving[at]].add(link)
            cycles_leaving[above] ^= cycles_leaving[at]
    return (sorted(links) for cycles, links in on_cycles.items() if cycles and len(links) > 1)


def _broken_both_ways(
    graph: Graph, ring: list[int], hazard: Floats, src: Ints, dst: Ints
) -> Floats:
    """The chance that the ring has a dead link on each side between a flow's ends."""
    part = graph.parts(ring)
    ends = {link: part[graph.sender[2 * link : 2 * link + 2]].tolist() for link in ring}
    position = np.full(len(part), np.nan)
    at, whole = ends[ring[0]][0], 0.0
    while ends:
        link = next(link for link, joined in ends.items() if at in joined)
        position[at] = whole
        at, whole = sum(ends.pop(link)) - at, whole + hazard[link]
    one_way = np.nan_to_num(np.abs(position[part[src]] - position[part[dst]]))
    return np.asarray(np.expm1(-one_way) * np.expm1(one_way - whole))
