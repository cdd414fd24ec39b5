"""Small synthetic networks."""

import random
from dataclasses import replace
from itertools import permutations

from engine.model.addressing import with_addresses
from engine.model.network import Demand, Host, Link, Network, Risk, Switch


def network_of(cables, demands=None, *, table_size=200, capacity=100e6, name="test"):
    """From text such as "a-b b-c". By default every pair sends 1 Mbit/s."""
    links = {}
    for a, b in (cable.split("-") for cable in cables.split()):
        link = f"{a}--{b}" + "'" * sum((k.a, k.b) == (a, b) for k in links.values())
        links[link] = Link(link, a, b, capacity, 0.001)
    names = sorted({end for link in links.values() for end in (link.a, link.b)})
    rates = demands or dict.fromkeys(permutations(names, 2), 1e6)
    switches = tuple(Switch(switch, table_size) for switch in names)
    flows = tuple(Demand(*pair, rate) for pair, rate in rates.items())
    return with_addresses(Network(name, switches, tuple(links.values()), demands=flows))


def mesh(**options):
    """Six switches, each pair joined by at least two disjoint paths."""
    return reshuffled(network_of("a-b b-c c-d d-e e-f f-a a-d b-e", **options), seed=0)


def reshuffled(network, seed):
    """The same flows at other rates."""
    rng = random.Random(seed)
    return network.with_rates({pair: round(rng.lognormvariate(14, 1)) for pair in network.rates})


def random_network(seed):
    """With parallel links, a stub, a separate part, a shared risk and a switch of two prefixes."""
    rng = random.Random(seed)
    core = [f"n{i}" for i in range(rng.randint(4, 7))]
    cables = [(a, core[i - 1]) for i, a in enumerate(core)]
    cables += [rng.sample(core, 2) for _ in range(rng.randint(1, 5))]
    cables += [rng.choice(cables), ("stub", rng.choice(core)), ("isle", "islet")]
    network = network_of(" ".join("-".join(cable) for cable in cables))
    first, *others = network.switches
    hosts = (*first.hosts, Host(99, ("192.168.0.0/16", "192.168.7.0/24"), "02:00:00:00:00:99"))
    network = replace(
        network,
        switches=(replace(first, hosts=hosts), *others),
        links=tuple(replace(k, fail_prob=rng.uniform(1e-4, 1e-2)) for k in network.links),
        risks=(Risk("duct", tuple(rng.sample(sorted(network.link), 2)), 1e-3),),
        demands=tuple(demand for demand in network.demands if rng.random() < 0.8),
    )
    return reshuffled(network, seed)
