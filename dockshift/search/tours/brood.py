"""One brood: children of random parents, each improved by descent. It is a pure function of its task."""

from typing import NamedTuple

import numpy as np

from dockshift.compiled.jit import inline, kernel
from dockshift.compiled.references import by_reference
from dockshift.compiled.streams import Stream, below, seeded_stream, uniform
from dockshift.evaluation.evaluator import writable
from dockshift.evaluation.problem import Problem
from dockshift.model.arrays import Floats, Ints
from dockshift.model.scores import DISTANCE, UNMET
from dockshift.operators.lns.data import SearchData, search_data
from dockshift.operators.tours.crossover import cross
from dockshift.operators.tours.descent import descend
from dockshift.operators.tours.tour import Tour, shortage_of, stop_at

_CHILDREN = 8
_LEAST_COST = 5  # candidates that a child counts as, however few moves it takes
_PRICE_RANGE = 10.0  # from the lowest of the children's prices to the highest
_REPAIRS = 2  # more descents for a child with a shortage
_REPAIR_RISE = 5.0  # each at a price so many times higher


class Breeding(NamedTuple):
    """A task."""

    parents: Ints  # [tour, position] places
    price: float  # metres for each bike of shortage
    neighbours: int
    iterations: int  # at most. A child counts as one, and so does each of its moves
    seed: int
    unsettled: bool = False  # the parents are random, so none of their legs is to be trusted


class Brood(NamedTuple):
    """Children, and what they took."""

    tours: Ints
    scores: Floats  # [tour, distance or shortage]
    iterations: int
    repaired: int  # children that the task's price left with a shortage


def breed(problem: Problem, task: Breeding) -> Brood:
    """Return a few children."""
    data = search_data(problem, task.neighbours)
    parents = writable(task.parents)
    tours = np.zeros((_CHILDREN, parents.shape[1]), parents.dtype)
    scores = np.empty((_CHILDREN, 2))
    task = task._replace(parents=parents)
    count, iterations, repaired = _breed(data, Tour.of(data), task, tours, scores, seeded_stream(task.seed))
    return Brood(tours[:count], scores[:count], iterations, repaired)


@kernel
def _breed(
    data: SearchData, tour: Tour, task: Breeding, tours: Ints, scores: Floats, stream: Stream
) -> tuple[int, int, int]:
    count = spent = repaired = 0
    parents = task.parents
    while count < len(tours) and spent < task.iterations:
        host = below(stream, len(parents))
        donor = (host + 1 + below(stream, len(parents) - 1)) % len(parents)
        cross(by_reference(data), by_reference(tour), parents[host], parents[donor], stream)
        if task.unsettled:
            for place in range(len(tour.unsettled)):
                tour.unsettled[place] = True
        tour.totals.moves = 1
        tour.totals.price = task.price * _PRICE_RANGE ** (uniform(stream) - 0.5)
        if _improve(by_reference(data), by_reference(tour), task.iterations - spent, stream):
            repaired += 1
        for at in range(min(tour.totals.stops, tours.shape[1])):
            tours[count, at] = tour.stops[at].place
        last = tour.stops[tour.totals.stops - 1]
        scores[count, DISTANCE] = last.metres
        scores[count, UNMET] = last.shortage
        count += 1
        spent = min(spent + max(tour.totals.moves, _LEAST_COST), task.iterations)
    return count, spent, repaired


@inline
def _improve(data: SearchData, tour: Tour, most_moves: int, stream: Stream) -> bool:
    """Descend, and tell whether a shortage then called for a higher price."""
    for repairs in range(_REPAIRS + 1):
        descend(data, tour, below(stream, len(tour.positions)), most_moves)
        if not shortage_of(tour):
            return repairs > 0
        tour.totals.price *= _REPAIR_RISE
        for at in range(1, tour.totals.stops):
            tour.unsettled[stop_at(tour, at).place] = stop_at(tour, at).route_shortage > 0
    return True
