"""RRCP-BI: pair each pickup with one of its nearest drops, then give each pair to the cheapest truck."""

from typing import NamedTuple

import numpy as np

from dockshift.compiled.jit import kernel, routine
from dockshift.compiled.streams import draw_seed, roulette, seeded_stream
from dockshift.evaluation.problem import Problem
from dockshift.model.arrays import Ints, Lengths, Order
from dockshift.model.plan import PlanBatch
from dockshift.model.settings import BaselineSettings
from dockshift.operators.greedy.pairs import (
    EPSILON,
    PairScoring,
    PartialPlan,
    append_pair,
    empty_routes,
    encode,
    fits,
    pair_weight,
)


class _Pairing(NamedTuple):
    pickups: Ints  # places
    nearest: Ints  # [pickup, rank] the places of the drops, nearest first
    candidates: int
    balance: float  # metres per pair that a truck already has


class RrcpBi:
    """Randomized restricted candidate pairing with balanced insertion."""

    def __init__(self, problem: Problem, settings: BaselineSettings, score: str) -> None:
        self._problem = problem
        scoring = PairScoring.of(problem, score, settings.score_bias)
        self._scoring = scoring
        pickups = scoring.pickups
        drops = scoring.drops
        ranks = np.argsort(problem.distances[np.ix_(pickups, drops)], axis=1, kind="stable")
        candidates = min(settings.candidates, len(drops))
        self._pairing = _Pairing(pickups, drops.astype(np.uint16)[ranks], candidates, float(settings.balance))
        self._odds = (scoring.surplus[pickups] + EPSILON) ** settings.pickup_bias

    def construct(self, count: int, rng: np.random.Generator) -> PlanBatch:
        """Return `count` independent plans."""
        # Sorting exponential waits is the same as drawing by weight, one after another, without replacement.
        turns = np.argsort(rng.exponential(size=(count, len(self._odds))) / self._odds, axis=1)
        batch = self._problem.idle_plans(count)
        _construct(*batch, self._scoring, self._pairing, turns, draw_seed(rng))
        return batch


@kernel
def _construct(order: Order, lengths: Lengths, scoring: PairScoring, pairing: _Pairing, turns: Ints, seed: int) -> None:
    stream = seeded_stream(seed)
    places = len(scoring.surplus)
    shortlist = np.empty(pairing.candidates, np.int64)
    weights = np.empty(pairing.candidates)
    for plan in range(len(order)):
        routes = empty_routes(places, lengths.shape[1] - 1)
        paired = np.zeros(places, np.bool_)
        # Pairing never looks at the routes, so each pair can go to its truck as soon as it is made.
        for turn in turns[plan, : pairing.nearest.shape[1]]:
            pickup = pairing.pickups[turn]
            listed = 0
            for near in pairing.nearest[turn]:
                if not paired[near]:
                    shortlist[listed] = near
                    weights[listed] = pair_weight(scoring, pickup, near, scoring.distances[pickup, near])
                    listed += 1
                    if listed == pairing.candidates:
                        break
            drop = shortlist[roulette(stream, weights[:listed])]
            paired[drop] = True
            _assign(scoring, routes, pickup, drop, pairing.balance)
        encode(routes, order[plan], lengths[plan])


@routine
def _assign(scoring: PairScoring, routes: PartialPlan, pickup: int, drop: int, balance: float) -> None:
    """Give a pair to the truck with the least detour plus penalty; to none, if it fits no truck's shift."""
    best = -1
    lowest = np.inf
    for truck in range(len(routes.ends)):
        end = routes.ends[truck]
        # The legs from pickup to drop and from drop to depot are the same for every truck.
        detour = np.float64(scoring.distances[end, pickup]) - scoring.distances[end, 0]
        pairs = routes.stops[truck] // 2
        cost = detour + balance * pairs
        if cost < lowest and fits(scoring, routes, truck, pickup, drop):
            best = truck
            lowest = cost
    if best >= 0:
        append_pair(scoring, routes, best, pickup, drop)
