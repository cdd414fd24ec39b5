"""The default method's main loop: balance the load, widen the path sets, and balance again."""

import math
from dataclasses import dataclass

import numpy as np

from engine.planning.arrays import Flags, Floats, Ints
from engine.planning.balance import Balance, Prices, guess_fallbacks, shift_onto
from engine.planning.bounds import Bounds
from engine.planning.pace import Pace
from engine.planning.path_sets import PathSets
from engine.planning.peaks import SHARPEST, Schedule
from engine.planning.recovery import plan_recovery
from engine.planning.rounding import nearest_weights, whole_weights
from engine.planning.routing import Peaks, Routing, find_hits, intact_loads, load_changes
from engine.planning.splits import Splits
from engine.planning.widening import Widening

_MOST_ROUNDS = 16
_PATIENCE = 3
"""Rounds without progress before the search gives up."""
_CLOSE_ENOUGH = 0.007
_FIRST_WATCHED = 8
_POLISH = Schedule(24, stride=(0.2, 0.03), sharpness=(100, SHARPEST))


@dataclass
class Leash:
    """Holds a search near the weights that are installed."""

    weights: Ints
    loose: Flags
    """The flows that may change. The search adds to them."""
    allowance: int
    """How many flows may be loose in all."""
    goals: Peaks
    """The loads that are low enough."""


def optimise(sets: PathSets, bounds: Bounds, pace: Pace, leash: Leash | None = None) -> Routing:
    """Whole weights and recovery weights, on paths that start from `sets` and change them."""
    problem = sets.problem
    steps, rng = problem.settings.weight_steps, np.random.default_rng(problem.settings.seed)
    detour = np.where(sets.paths > 0, problem.tails.hops[sets.paths], np.inf)
    shares = np.exp(detour.min(axis=0) - detour) if leash is None else leash.weights / steps

    balance = None
    if problem.rate.any() and not pace.out_of_time():
        search = _Search(sets, bounds, rng, pace, leash)
        with pace.stage("Balancing the load", work=0.6, time=0.6):
            balance = search.run(shares)
        with pace.stage("Choosing whole weights", work=0.4, time=0.5):
            balance.improve(_POLISH)
            shares = whole_weights(balance, steps, rng, pace) / steps
    weights = nearest_weights(shares, steps)
    with pace.stage("Planning for failures"):
        moves = plan_recovery(problem, sets.paths, weights, balance, rng, pace)
    return sets.routing(weights, moves)


class _Search:
    def __init__(
        self,
        sets: PathSets,
        bounds: Bounds,
        rng: np.random.Generator,
        pace: Pace,
        leash: Leash | None,
    ) -> None:
        self._problem = sets.problem
        self._sets = sets
        self._bounds = bounds
        self._rng = rng
        self._pace = pace
        self._leash = leash
        self._loose = np.ones(len(sets.problem.flows), dtype=bool) if leash is None else leash.loose

    def run(self, shares: Floats) -> Balance:
        """Goes on until the peaks reach their goals or stop falling. Returns the best round."""
        balance = best = self._watch(shares, None)
        lowest, stale = math.inf, 0
        for number in range(_MOST_ROUNDS):
            prices = balance.improve(_schedule(number))
            peaks = balance.loads().max(axis=1)
            score = math.log(peaks[0] * peaks.max())
            stale = 0 if score < lowest - 0.002 else stale + 1
            # The first round watches too few failures for its score to mean anything.
            if score < lowest + 0.001:
                best, lowest = balance, min(score, lowest) if number else lowest
            gaps = self._gaps(balance, prices, peaks)
            arrived = gaps.max() < _CLOSE_ENOUGH
            if (arrived and number) or stale >= _PATIENCE or self._pace.out_of_time():
                break
            if not arrived:
                self._widen(balance, prices, (gaps > _CLOSE_ENOUGH) * gaps / gaps.max())
            shares, fresh = balance.splits.shares, self._sets.paths != balance.paths
            balance = self._watch(np.maximum(shares, np.where(fresh, 0.1, 0.002)), balance)
        self._sets.paths = best.paths.copy()
        return best

    def _gaps(self, balance: Balance, prices: Prices, peaks: Floats) -> Floats:
        """How far each state's peak is above its goal, once the prices have raised the bounds."""
        bounds = self._bounds
        if self._leash is None and peaks[0] > bounds.intact.load * (1 + _CLOSE_ENOUGH):
            bounds.consider(prices.intact)
        if self._leash is None and peaks[1:].max(initial=0) > bounds.worst.load * (
            1 + _CLOSE_ENOUGH
        ):
            state = prices.urgency.argmax()
            bounds.consider(prices.failed[state], int(balance.watched[state]))
        intact, worst = self._goals()
        return np.append(peaks[0] / intact, peaks[1:] / worst) - 1

    def _goals(self) -> Peaks:
        if self._leash is None:
            return Peaks(self._bounds.intact.load, self._bounds.worst.load)
        return self._leash.goals

    def _widen(self, balance: Balance, prices: Prices, concern: Floats) -> None:
        widening = Widening(self._sets, balance, prices, concern)
        if self._leash is not None:
            # A few at a time, since each round's prices point to other flows.
            more = math.ceil((self._leash.allowance - self._loose.sum()) / 2)
            saving = widening.saving * ~self._loose
            neediest = np.argsort(-saving, kind="stable")[: max(more, 0)]
            self._loose[neediest[saving[neediest] > 0]] = True
        widening.apply(self._loose, self._rng, self._pace)

    def _watch(self, shares: Floats, earlier: Balance | None) -> Balance:
        """A balance over the failures that come near the worst peak. The rest cannot matter."""
        problem, paths = self._problem, self._sets.paths
        splits = Splits(paths > 0, shares)
        if self._leash is not None:
            held = np.flatnonzero(~self._loose)
            splits.settle(held, self._leash.weights[:, held] / problem.settings.weight_steps)
        hits = find_hits(problem, paths, paths > 0)
        fallbacks = guess_fallbacks(paths, splits.shares, hits, earlier)
        self._pace.tick()

        shift = shift_onto(fallbacks, splits.shares, hits)
        loads = intact_loads(problem, paths, splits.shares)
        loads = loads + load_changes(problem, paths, hits.failure, hits.flow, shift)
        peaks = loads.max(axis=1) * problem.single_cause
        risky = peaks > 0.9 * self._goals().worst_mlr
        if earlier is None:
            # Before any balancing, nearly every failure looks bad.
            risky[np.argsort(-peaks, kind="stable")[_FIRST_WATCHED:]] = False
        self._pace.tick()
        kept = risky[hits.failure]
        return Balance(problem, paths, splits, hits.only(kept), fallbacks[:, kept], self._pace)


def _schedule(round_number: int) -> Schedule:
    """Early rounds move boldly on a blunt peak, and later ones take more and finer steps."""
    sharpness = min(20 * 1.4**round_number, 120)
    stride = max(0.6 * 0.8**round_number, 0.25)
    return Schedule(20 + 3 * round_number, (stride, 0.06), (0.7 * sharpness, sharpness))
