"""The planner's entry point."""

import numpy as np

from engine.model.network import Network
from engine.model.plan import Plan
from engine.model.settings import Settings
from engine.planning.arrays import batches
from engine.planning.bounds import prove_bounds
from engine.planning.exposure import Exposure
from engine.planning.pace import Pace, Progress
from engine.planning.problem import Problem
from engine.planning.report import write_up
from engine.planning.routing import Moves, Routing, forced_moves
from engine.planning.search import BATCH, cheapest_paths


def make_plan(
    network: Network,
    settings: Settings,
    *,
    previous: Plan | None = None,
    progress: Progress | None = None,
) -> Plan:
    pace = Pace(progress, settings.time_limit)
    pace.begin("Finding paths", until=1)
    problem = Problem(network, settings)
    problem.require_room_for_edge_rules()
    graph, tails = problem.graph, problem.tails
    paths = np.zeros((settings.max_paths, len(problem.flows)), dtype=np.intp)
    for slot in range(settings.max_paths):
        for flows in batches(problem.flows, BATCH):
            pace.tick()
            exposure = Exposure(problem, paths[:, flows], flows)
            cost = (
                np.repeat(1 + (1000 * exposure.blame() if slot else 0), 2, axis=0)
                if slot
                else np.ones((graph.no_arc, 1))
            )
            found = cheapest_paths(graph, tails, problem.src[flows], problem.dst[flows], cost)
            wanted = (1 - exposure.outage() < problem.alpha[flows]) | exposure.stranded().any(0)
            paths[slot, flows] = found * (wanted & (found != paths[:, flows]).all(axis=0))
        entries = tails.entries(tails.users(paths) > 0)
        if (entries > problem.room).any():
            if not slot:
                fullest = int((entries - problem.room).argmax())
                raise problem.table_too_small(fullest, int(entries[fullest]))
            paths[slot] = 0
    weights = _evenly(paths > 0, settings.weight_steps)
    failure, flow, alive = forced_moves(problem, paths, weights)
    routing = Routing(paths, weights, Moves(failure, flow, _evenly(alive, settings.weight_steps)))
    return write_up(problem, routing, prove_bounds(problem))


def _evenly(usable: np.ndarray, steps: int) -> np.ndarray:
    reached: np.ndarray = usable.cumsum(axis=0) * steps // np.maximum(usable.sum(axis=0), 1)
    return np.diff(reached, axis=0, prepend=0)
