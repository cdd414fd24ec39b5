"""A routing in arrays, and the link loads that it causes."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from engine.planning.arrays import Flags, Floats, Ints, batches, slot_bits
from engine.planning.exposure import Exposure
from engine.planning.problem import Problem

_MOVES_PER_BATCH = 50_000


class Moves(NamedTuple):
    """The flows that failures force to move: one column for each failure and flow."""

    failure: Ints
    flow: Ints
    weights: Ints
    """[slot, move]. All zero for a flow that has lost every path."""


@dataclass(frozen=True)
class Routing:
    paths: Ints
    """Tail numbers, as [slot, flow]."""
    weights: Ints
    moves: Moves
    blocked_at: dict[int, int] = field(default_factory=dict)
    """For a flow that a full table denied a more reliable path, the switch."""
    binding: frozenset[int] = frozenset()
    """The switches whose tables held the routing back."""


def forced_moves(problem: Problem, paths: Ints, weights: Ints) -> tuple[Ints, Ints, Flags]:
    """Each failure and flow that sends over it, and which of the flow's paths survive."""
    bits = slot_bits(len(paths))
    stopped = Exposure(problem, paths, problem.flows).stopped
    sending = ((weights > 0) * bits).sum(axis=0).astype(stopped.dtype)
    failure, flow = np.nonzero(stopped & sending > 0)
    return failure, flow, (paths[:, flow] > 0) & (stopped[failure, flow] & bits == 0)


def link_loads(problem: Problem, paths: Ints, rates: Floats, state: Ints, states: int) -> Floats:
    """Load over capacity, as [state, arc], when each path carries its rate in its state."""
    width = problem.graph.no_arc + 1
    total = np.zeros(states * width)
    while len(paths):
        total += np.bincount(state * width + problem.tails.arc[paths], rates, len(total))
        paths = problem.tails.rest[paths]
        going = np.flatnonzero(paths)
        paths, rates, state = paths[going], rates[going], state[going]
    return np.asarray(total.reshape(states, width)[:, :-1] / problem.graph.capacity)


def intact_loads(problem: Problem, paths: Ints, shares: Floats) -> Floats:
    slot, flow = np.nonzero(shares)
    rates = shares[slot, flow] * problem.rate[flow]
    return np.asarray(link_loads(problem, paths[slot, flow], rates, np.zeros_like(flow), 1)[0])


def load_changes(problem: Problem, paths: Ints, failure: Ints, flow: Ints, shift: Floats) -> Floats:
    """What `shift[slot, move]`, a change in each path's share, adds to [failure, arc]."""
    change = np.zeros((len(problem.failures), problem.graph.no_arc))
    for part in batches(np.arange(len(flow)), _MOVES_PER_BATCH):
        slot, move = np.nonzero(shift[:, part])
        move += part[0]
        rates = shift[slot, move] * problem.rate[flow[move]]
        first, last = failure[part].min(), failure[part].max()
        change[first : last + 1] += link_loads(
            problem, paths[slot, flow[move]], rates, failure[move] - first, int(last - first) + 1
        )
    return change


def all_loads(problem: Problem, routing: Routing) -> tuple[Floats, Floats]:
    """The loads while intact, as [arc], and after recovery, as [failure, arc]."""
    steps, (failure, flow, weights) = problem.settings.weight_steps, routing.moves
    intact = intact_loads(problem, routing.paths, routing.weights / steps)
    shift = (weights - routing.weights[:, flow]) / steps
    after = intact + load_changes(problem, routing.paths, failure, flow, shift)
    # Taking all of a link's traffic off it leaves rounding dust.
    return intact, np.where(after > 1e-12 * intact, after, 0.0)
