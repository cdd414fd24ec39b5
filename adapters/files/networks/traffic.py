"""Made-up demands, and the shortest-path loads that they and assumed capacities are sized by."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from random import Random

from engine.model.network import Arc, Network, Pair

MOST_ENDS = 500
"""Each end costs one search of the network, so a very large one gets traffic at a sample."""


def connected_pairs(network: Network, ends: Sequence[str], most: int, rng: Random) -> list[Pair]:
    """Every ordered pair of ends that links join, or a sample if there are too many."""
    if len(ends) > MOST_ENDS:
        ends = [ends[index] for index in sorted(rng.sample(range(len(ends)), MOST_ENDS))]
    part = network.parts()
    pairs = [(src, dst) for src in ends for dst in ends if src != dst and part[src] == part[dst]]
    if len(pairs) <= most:
        return pairs
    return [pairs[index] for index in sorted(rng.sample(range(len(pairs)), most))]


def gravity(network: Network, pairs: Sequence[Pair], rng: Random) -> dict[Pair, float]:
    """Traffic in proportion to both ends' size: their links' capacity, varied at random."""
    size = {
        switch: sum(link.capacity for link in links) * rng.lognormvariate(0, 0.4)
        for switch, links in network.links_at.items()
    }
    return {(src, dst): size[src] * size[dst] for src, dst in pairs}


def scaled(network: Network, shares: Mapping[Pair, float], load: float) -> dict[Pair, float]:
    """Rates in these proportions that bring the busiest link to `load`."""
    carried = shortest_path_traffic(network, shares)
    peak = max(
        (rate / network.link[name].capacity for (name, _), rate in carried.items()), default=1
    )
    rates = {pair: share * load / peak for pair, share in shares.items()}
    return {pair: float(round(rate)) if rate >= 1000 else rate for pair, rate in rates.items()}


def shortest_path_traffic(network: Network, rates: Mapping[Pair, float]) -> dict[Arc, float]:
    """What each link direction carries if every switch splits evenly over its shortest ways."""
    neighbours = {
        switch: [(link.name, link.far_end(switch)) for link in links]
        for switch, links in network.links_at.items()
    }
    bound_for: dict[str, dict[str, float]] = defaultdict(lambda: defaultdict(float))
    for (src, dst), rate in rates.items():
        bound_for[dst][src] = rate
    carried: dict[Arc, float] = defaultdict(float)
    for dst, waiting in bound_for.items():
        hops, nearest_first = {dst: 0}, [dst]
        for at in nearest_first:
            for _, other in neighbours[at]:
                if other not in hops:
                    hops[other] = hops[at] + 1
                    nearest_first.append(other)
        for at in reversed(nearest_first[1:]):
            if rate := waiting[at]:
                ways = [way for way in neighbours[at] if hops[way[1]] < hops[at]]
                for name, other in ways:
                    carried[name, at] += rate / len(ways)
                    waiting[other] += rate / len(ways)
    return carried
