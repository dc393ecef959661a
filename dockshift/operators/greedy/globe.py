"""GLOBE: draw one (truck, pickup, drop) move after another from all those within two radii."""

from typing import NamedTuple

import numpy as np

from dockshift.compiled.jit import kernel, routine
from dockshift.compiled.streams import draw_seed, roulette, seeded_stream, uniform
from dockshift.evaluation.problem import Problem
from dockshift.model.arrays import Distances, Floats, Ints, Lengths, Order
from dockshift.model.plan import PlanBatch
from dockshift.model.settings import BaselineSettings
from dockshift.operators.greedy.pairs import (
    PairScoring,
    PartialPlan,
    append_pair,
    empty_routes,
    encode,
    fits,
    pair_weight,
)

_CHOICES = 20  # a default radius gives a typical station this many to go on to


class _Successors(NamedTuple):
    """Where a truck may go next: from a pickup to drops, and from a drop or the depot to pickups."""

    starts: Ints  # [place + 1]
    places: Ints
    metres: Floats


class Globe:
    """Global score-biased pair-move greedy."""

    def __init__(self, problem: Problem, settings: BaselineSettings, score: str) -> None:
        self._problem = problem
        self._scoring = PairScoring.of(problem, score, settings.score_bias)
        self.radii = _radii(self._scoring, settings)
        self._successors = _successors(self._scoring, *self.radii)

    def construct(self, count: int, rng: np.random.Generator) -> PlanBatch:
        """Return `count` independent plans."""
        batch = self._problem.idle_plans(count)
        _construct(*batch, self._scoring, self._successors, draw_seed(rng))
        return batch


def _radii(scoring: PairScoring, settings: BaselineSettings) -> tuple[float, float]:
    """Return the metres that a truck may drive to a pickup, and from there to a drop.

    The defaults follow the density of stations. However remote the depot is, they let a truck make a first move.
    """
    pickups = scoring.pickups
    drops = scoring.drops
    distances = scoring.distances
    if not (len(pickups) and len(drops)):
        return 0.0, 0.0
    onward = distances[np.ix_(pickups, drops)]
    drop_radius = settings.drop_radius or _typical_reach(onward)
    useful = pickups[onward.min(axis=1) <= np.float64(drop_radius)]
    pickup_radius = settings.pickup_radius
    if not pickup_radius:
        pickup_radius = _typical_reach(distances[np.ix_(drops, pickups)])
        if len(useful):
            first_leg = float(distances[0, useful].min())
            pickup_radius = max(pickup_radius, first_leg)
    return pickup_radius, drop_radius


def _typical_reach(distances: Distances) -> float:
    rank = min(_CHOICES, distances.shape[1]) - 1
    return float(np.median(np.partition(distances, rank, axis=1)[:, rank]))


def _successors(scoring: PairScoring, pickup_radius: float, drop_radius: float) -> _Successors:
    is_pickup = scoring.surplus > 0
    is_drop = scoring.surplus < 0
    near = scoring.distances <= np.where(is_pickup, drop_radius, pickup_radius)[:, None]
    near[is_pickup] &= is_drop
    near[~is_pickup] &= is_pickup
    starts = np.append(0, near.sum(axis=1).cumsum())
    return _Successors(starts, np.nonzero(near)[1].astype(np.uint16), scoring.distances[near])


@kernel
def _construct(order: Order, lengths: Lengths, scoring: PairScoring, successors: _Successors, seed: int) -> None:
    """Draw moves by rejection, which is exact and spares weighing every truck's moves anew after each one.

    While a truck stands still, others can only take moves from it, so the last total of its weights is a bound.
    A draw that falls between the true total and the bound is made again, with the bound corrected.
    """
    stream = seeded_stream(seed)
    trucks = lengths.shape[1] - 1
    for plan in range(len(order)):
        routes = empty_routes(len(scoring.surplus), trucks)
        total, _, _ = _weigh_moves(scoring, successors, routes, 0, np.inf)
        bounds = np.full(trucks, total)
        while bounds.any():
            truck = roulette(stream, bounds)
            mark = uniform(stream) * bounds[truck]
            total, pickup, drop = _weigh_moves(scoring, successors, routes, truck, mark)
            if pickup:
                append_pair(scoring, routes, truck, pickup, drop)
                total, _, _ = _weigh_moves(scoring, successors, routes, truck, np.inf)
            bounds[truck] = total
        encode(routes, order[plan], lengths[plan])


@routine
def _weigh_moves(
    scoring: PairScoring, successors: _Successors, routes: PartialPlan, truck: int, mark: float
) -> tuple[float, int, int]:
    """Sum the weights of a truck's moves until they pass `mark`. Return the sum and that move, or (0, 0) for none."""
    total = 0.0
    end = routes.ends[truck]
    for first in range(successors.starts[end], successors.starts[end + 1]):
        pickup = np.int64(successors.places[first])
        if routes.visited[pickup]:
            continue
        for second in range(successors.starts[pickup], successors.starts[pickup + 1]):
            drop = successors.places[np.uint64(second)]
            if not routes.visited[drop] and fits(scoring, routes, truck, int(pickup), drop):
                metres = np.float64(successors.metres[first]) + successors.metres[np.uint64(second)]
                total += pair_weight(scoring, int(pickup), drop, metres)
                if total > mark:
                    return total, int(pickup), int(drop)
    return total, 0, 0
