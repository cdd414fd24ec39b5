"""Exact answers, by methods far too slow for the product."""

import math
from itertools import product

import networkx as nx
import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from engine.model.network import Element


def every_state(network):
    """The links that are down, and the chance of it, for every state of every element."""
    chances = {
        Element(kind, element.name): element.fail_prob
        for kind, elements in zip(
            ("link", "switch", "risk"),
            (network.links, network.switches, network.risks),
            strict=True,
        )
        for element in elements
        if element.fail_prob
    }
    for state in product((False, True), repeat=len(chances)):
        failed = [element for element, down in zip(chances, state, strict=True) if down]
        chance = math.prod(p if e in failed else 1 - p for e, p in chances.items())
        yield network.outage(failed).links, chance


def lowest_mlr(network, dead=()):
    """The multi-commodity optimum, over the demands that the live links connect."""
    number = {name: i for i, name in enumerate(network.switch)}
    links = [link for link in network.links if link.name not in dead]
    part, unit = network.parts(frozenset(dead)), max(link.capacity for link in network.links)
    supply = np.zeros((len(number), len(number)))
    for demand in network.demands:
        if part[demand.src] == part[demand.dst]:
            supply[number[demand.dst], number[demand.src]] += demand.rate / unit
            supply[number[demand.dst], number[demand.dst]] -= demand.rate / unit
    if not supply.any():
        return 0.0

    arcs = [(number[a], number[b]) for k in links for a, b in ((k.a, k.b), (k.b, k.a))]
    leaving = np.zeros((len(number), len(arcs)))
    for column, ends in enumerate(arcs):
        leaving[ends, column] = 1, -1
    capacity = np.repeat([link.capacity / unit for link in links], 2)
    conserved = sparse.kron(sparse.eye(len(number)), leaving)
    carried = sparse.kron(np.ones((1, len(number))), sparse.eye(len(arcs)))
    return linprog(
        np.append(np.zeros(carried.shape[1]), 1),
        A_ub=sparse.hstack([carried, -capacity[:, None]]),
        b_ub=np.zeros(len(arcs)),
        A_eq=sparse.hstack([conserved, np.zeros((supply.size, 1))]),
        b_eq=supply.ravel(),
    ).fun


def every_path(network, src, dst):
    graph = nx.MultiGraph((link.a, link.b, link.name, {}) for link in network.links)
    graph.add_nodes_from((src, dst))
    return [tuple(name for *_, name in path) for path in nx.all_simple_edge_paths(graph, src, dst)]
