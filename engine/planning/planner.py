"""The planner's entry point."""

from dataclasses import replace

from engine.model.network import Network
from engine.model.plan import Plan
from engine.model.settings import Settings
from engine.planning.bounds import Bounds
from engine.planning.calm import stay_close
from engine.planning.optimiser import optimise
from engine.planning.pace import Pace, Progress
from engine.planning.problem import Problem
from engine.planning.protection import protected_paths
from engine.planning.report import write_up
from engine.planning.routing import Routing


def make_plan(
    network: Network,
    settings: Settings,
    *,
    previous: Plan | None = None,
    progress: Progress | None = None,
) -> Plan:
    """Plans the network's demands, staying close to the `previous` plan if there is one.

    The same input and seed give the same plan, unless the time limit cuts the search short.
    Raises InputError for an unknown name in the settings, and PlaitError if a table is too small
    for any plan or time runs out before there is a sound one.
    """
    if previous and (previous.network, previous.settings) == (network, settings):
        return replace(previous, network=network, settings=settings)

    pace = Pace(progress, settings.time_limit)
    with pace.stage("Finding the bottlenecks", work=0.03):
        grouped = {flow.pair for flow in previous.flows if not flow.direct} if previous else ()
        problem = Problem(network, settings, pace.tick, grouped)
        problem.require_room_for_edge_rules()
        bounds = Bounds(problem)
    # Some time is kept back for the figures, unless stopping early would leave no plan at all.
    with pace.stage("Planning", work=0.95, time=1 if settings.method == "paper" else 0.85):
        routing = _route(problem, bounds, previous, pace)
    with pace.stage("Checking the figures"):
        return write_up(problem, routing, bounds, pace)


def _route(problem: Problem, bounds: Bounds, previous: Plan | None, pace: Pace) -> Routing:
    by_paper = problem.settings.method == "paper"
    share = 0.1 if by_paper else 0.5 if previous else 1
    with pace.stage("Finding reliable paths", work=0.2 * share):
        sets = protected_paths(problem, pace)
    # Every method needs this search: its prices are what prove the bounds.
    with pace.stage("Balancing the load", work=share, time=share):
        fresh = optimise(sets, bounds, pace)
    if by_paper:
        from engine.planning.paper import route_by_paper

        return route_by_paper(problem, fresh, pace)
    return stay_close(problem, previous, fresh, bounds, pace) if previous else fresh
