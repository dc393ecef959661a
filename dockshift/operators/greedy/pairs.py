"""What the two greedy constructors share: both append (pickup, drop) pairs to routes, guided by the mean need."""

from typing import NamedTuple

import numpy as np

from dockshift.compiled.jit import inline, kernel, routine
from dockshift.evaluation.problem import Problem
from dockshift.evaluation.routes.trucks import stop_minutes
from dockshift.model.arrays import Bools, Distances, Floats, Ints, Lengths, Order, frozen

# Far below an inverse distance in metres, so that `score + epsilon` still tells near from far.
EPSILON = 1e-9
MAX_BIAS = 20  # a score lies between EPSILON and 1e15, so its power stays within the range of a float

SCORES = ("dist", "serv", "sd")  # by distance, by service, or by both


class PairScoring(NamedTuple):
    """How a pair is scored, and whether it fits a shift. Places are rows of `distances`: the depot is 0."""

    distances: Distances
    shift_minutes: float
    minutes_per_metre: float
    stop_minutes: Floats  # [station]
    surplus: Floats  # [place] bikes to spare on an average day; negative, a deficit
    capacity: int
    by_service: bool
    by_distance: bool
    bias: float

    @classmethod
    def of(cls, problem: Problem, score: str, bias: float) -> "PairScoring":
        """Return one of `SCORES`, for trucks that are all alike."""
        truck = problem.trucks[0]
        # Rounded, so that needs which cancel out leave a station neither pickup nor drop.
        wanted = np.where(problem.visit_rules.avoid, 0, problem.service.wanted.round(9))
        surplus = frozen(np.append(0, -wanted))
        return cls(
            distances=problem.distances,
            shift_minutes=float(truck.shift_minutes),
            minutes_per_metre=float(truck.minutes_per_metre),
            stop_minutes=frozen([stop_minutes(truck, bikes) for bikes in problem.handled.tolist()]),
            surplus=surplus,
            capacity=problem.truckload,
            by_service=score in ("serv", "sd"),
            by_distance=score in ("dist", "sd"),
            bias=float(bias),
        )

    @property
    def pickups(self) -> Ints:
        """The places with a surplus."""
        return np.flatnonzero(self.surplus > 0)

    @property
    def drops(self) -> Ints:
        """The places with a deficit."""
        return np.flatnonzero(self.surplus < 0)


class PartialPlan(NamedTuple):
    """A plan under construction."""

    ends: Ints  # [truck] the place where it stands
    minutes: Floats  # [truck] since it left the depot
    stops: Ints  # [truck] how many it has made
    places: Ints  # [truck, stop]
    visited: Bools  # [place]


@kernel
def empty_routes(places: int, trucks: int) -> PartialPlan:
    """Return a plan with every truck at the depot."""
    return PartialPlan(
        ends=np.zeros(trucks, np.int64),
        minutes=np.zeros(trucks),
        stops=np.zeros(trucks, np.int64),
        places=np.empty((trucks, places), np.uint16),
        visited=np.zeros(places, np.bool_),
    )


@inline
def pair_weight(scoring: PairScoring, pickup: int, drop: int, metres: float) -> float:
    """Return (score + epsilon) ** bias, where the score is the bikes moved, 1 / metres, or their product."""
    score = 1.0
    if scoring.by_service:
        score = min(scoring.surplus[pickup], -scoring.surplus[drop], scoring.capacity)
    if scoring.by_distance:
        score /= metres + EPSILON
    score += EPSILON
    if scoring.bias == 2:  # a power takes longer than all the rest
        return score * score
    return float(score**scoring.bias)


@inline
def fits(scoring: PairScoring, routes: PartialPlan, truck: int, pickup: int, drop: int) -> bool:
    """Tell whether a truck could serve a pair and still be home within the shift."""
    if scoring.shift_minutes == np.inf:
        return True
    home = scoring.distances[drop, 0] * scoring.minutes_per_metre
    return bool(_minutes_after(scoring, routes, truck, pickup, drop) + home <= scoring.shift_minutes)


@inline
def _minutes_after(scoring: PairScoring, routes: PartialPlan, truck: int, pickup: int, drop: int) -> float:
    metres = np.float64(scoring.distances[routes.ends[truck], pickup]) + scoring.distances[pickup, drop]
    handling = scoring.stop_minutes[pickup - 1] + scoring.stop_minutes[drop - 1]
    return float(routes.minutes[truck] + metres * scoring.minutes_per_metre + handling)


@routine
def append_pair(scoring: PairScoring, routes: PartialPlan, truck: int, pickup: int, drop: int) -> None:
    """Send a truck on to a pickup and then a drop."""
    routes.minutes[truck] = _minutes_after(scoring, routes, truck, pickup, drop)
    routes.places[truck, routes.stops[truck]] = pickup
    routes.places[truck, routes.stops[truck] + 1] = drop
    routes.ends[truck] = drop
    routes.visited[pickup] = routes.visited[drop] = True
    routes.stops[truck] += 2


@routine
def encode(routes: PartialPlan, order: Order, lengths: Lengths) -> None:
    """Write a finished plan into one row of a batch."""
    at = 0
    for truck in range(len(routes.stops)):
        lengths[truck] = routes.stops[truck]
        for stop in range(routes.stops[truck]):
            order[at] = routes.places[truck, stop] - 1
            at += 1
    lengths[-1] = len(order) - at
    for station in range(len(order)):
        if not routes.visited[station + 1]:
            order[at] = station
            at += 1
