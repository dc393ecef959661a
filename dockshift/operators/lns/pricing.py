"""A trade-off direction, and what an edit costs in it."""

import math
from typing import NamedTuple

import numpy as np

from dockshift.compiled import lanes
from dockshift.compiled.jit import inline
from dockshift.compiled.lanes import LaneArray, load, products, total
from dockshift.model.arrays import Floats
from dockshift.operators.lns.data import SearchData
from dockshift.operators.lns.edits import extra_shortage
from dockshift.operators.lns.solution import Node, Score, Solution, after, before, metres

_WEIGHT_UNITS = 2**14
_MISSED = 1e12  # metres, for leaving out a station that must be visited


class Direction(NamedTuple):
    """A cost in metres: distance, plus `price` metres for each unmet bike.

    A plain weighted sum skips the straight and the hollow parts of a front. So a metre counts e times as much for
    every `width` metres past `target`, and as much less before it, which holds the search near that distance.
    """

    price: float
    blend: float  # the share of unmet_high in the bikes that are priced
    target: float = 0.0
    width: float = 1e18
    unvisited_penalty: float = 0.0  # how many times more a bike counts when its station is not even visited


class Prices(NamedTuple):
    """A direction's weights, blended once and in integers, for pricing many edits."""

    direction: Direction
    weights: LaneArray  # [1, block, lane]
    prizes: Floats  # [place]
    units: float  # of weight, in one bike

    @classmethod
    def of(cls, data: SearchData, direction: Direction) -> "Prices":
        """Blend the two objectives."""
        mean = 1 - direction.blend
        high = direction.blend
        units = _WEIGHT_UNITS / math.ceil(round(max(data.weights.max(), 1), 6))
        weights = np.round((mean * data.weights[0] + high * data.weights[1]) * units).reshape(1, -1)
        prizes = (mean + direction.unvisited_penalty) * data.prizes[0] + high * data.prizes[1]
        prizes -= data.least_saving
        return cls(direction, lanes.pack(weights, np.int16), prizes, units)


@inline
def cost(direction: Direction, score: Score) -> float:
    """Return a plan's cost."""
    bikes = (
        (1 - direction.blend) * score.unmet
        + direction.blend * score.unmet_high
        + direction.unvisited_penalty * score.unvisited
    )
    driving = direction.width * math.expm1(_excess(direction, score.distance))
    return float(driving + direction.price * bikes + _MISSED * score.missed)


@inline
def price_at(direction: Direction, distance: float) -> float:
    """Return the metres that one bike is worth to a plan of this distance."""
    return direction.price * math.exp(-_excess(direction, distance))


@inline
def _excess(direction: Direction, distance: float) -> float:
    return min((distance - direction.target) / direction.width, 100.0)


@inline
def shortage(data: SearchData, solution: Solution, prices: Prices, left: Node, station: Node, right: Node) -> float:
    """Return the expected shortage, in bikes, that `station` adds between two nodes."""
    units = products(extra_shortage(data, solution, left, station, right, 0), load(prices.weights, 0, 0))
    for block in range(1, data.need.shape[1]):
        units += products(extra_shortage(data, solution, left, station, right, block), load(prices.weights, 0, block))
    return float(total(units) / prices.units)


@inline
def visit_value(data: SearchData, solution: Solution, prices: Prices, station: Node) -> tuple[float, float]:
    """Return the metres that a visited station costs, and the bikes that it serves."""
    left, right = before(solution, station), after(solution, station)
    detour = solution.nodes[left].leg + solution.nodes[station].leg - metres(data, solution, left, right)
    return detour, prices.prizes[station] - shortage(data, solution, prices, left, station, right)
