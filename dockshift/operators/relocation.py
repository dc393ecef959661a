"""Relocations: in every plan of a batch, move one station from one route to another.

The unvisited segment counts as a route whose distance is always zero.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from dockshift.evaluation.jit import inline, kernel, routine
from dockshift.model.arrays import Array
from dockshift.model.plan import PlanBatch
from dockshift.operators.chance import below, stream, uniform
from dockshift.operators.mutation import inversion, rotate


class Pricing(NamedTuple):
    """How a move's change in distance is read."""

    distances: Array
    sign: float  # 1 for new minus old, -1 for old minus new
    epsilon: float  # metres


class _Segment(NamedTuple):
    number: int
    start: int
    stops: Array
    driven: bool


_RANDOM, _BEST, _ROULETTE = range(3)


def _relocation(batch: PlanBatch, pricing: Pricing, seed: int, *, rule: int, side: int = 1) -> None:
    _relocate(*batch, pricing._replace(sign=pricing.sign * side), rule, seed)


def ablation(batch: PlanBatch, _pricing: Pricing, seed: int) -> None:
    """Invert part of the partition vector, with no regard to distance."""
    inversion(batch.lengths, seed)


@kernel
def _relocate(order: Array, lengths: Array, pricing: Pricing, rule: int, seed: int) -> None:
    state, segments = stream(seed), lengths.shape[1]
    for row in range(len(order)):
        first = _draw_source(lengths[row], state)
        second = (first + 1 + below(state, segments - 1)) % segments
        start, other = _start(lengths[row], first), _start(lengths[row], second)
        source = _Segment(first, start, order[row, start : start + lengths[row, first]], first < segments - 1)
        target = _Segment(second, other, order[row, other : other + lengths[row, second]], second < segments - 1)
        stop, gap = below(state, len(source.stops)), below(state, len(target.stops) + 1)
        if rule != _RANDOM:
            stop, chosen_gap = _choose(source, target, pricing, rule, state)
            gap = chosen_gap if target.driven else gap
        origin, destination = source.start + stop, target.start + gap
        if origin < destination:
            rotate(order[row, origin:destination], np.int64(1))
        else:
            rotate(order[row, destination : origin + 1], origin - destination)
        lengths[row, source.number] -= 1
        lengths[row, target.number] += 1


@inline
def _draw_source(lengths: Array, state: Array) -> int:
    while True:
        segment = below(state, len(lengths))
        if lengths[segment] > 0:
            return segment


@inline
def _start(lengths: Array, segment: int) -> int:
    start = 0
    for length in lengths[:segment]:
        start += length
    return start


@routine
def _choose(source: _Segment, target: _Segment, pricing: Pricing, rule: int, state: Array) -> tuple[int, int]:
    """Return the move with the lowest signed change, or one drawn with weight 1 / (epsilon + its excess over that)."""
    gaps = len(target.stops) + 1 if target.driven else 1  # among the unvisited, every gap is the same move
    lowest, move = np.inf, (0, 0)
    for stop in range(len(source.stops)):
        for gap in range(gaps):
            change = _change(source, stop, target, gap, pricing)
            if change < lowest:
                lowest, move = change, (stop, gap)
    if rule == _ROULETTE:
        # One pass draws from the wheel: a move takes over when the running weight passes a random multiple of itself.
        weights, takeover = 0.0, 0.0
        for stop in range(len(source.stops)):
            for gap in range(gaps):
                weights += 1 / (pricing.epsilon + (_change(source, stop, target, gap, pricing) - lowest))
                if weights > takeover:
                    takeover, move = weights / (1 - uniform(state)), (stop, gap)
    return move


@inline
def _change(source: _Segment, stop: int, target: _Segment, gap: int, pricing: Pricing) -> float:
    place = _place(source.stops, stop)
    removed = _detour(_place(source.stops, stop - 1), place, _place(source.stops, stop + 1), pricing.distances)
    added = _detour(_place(target.stops, gap - 1), place, _place(target.stops, gap), pricing.distances)
    return pricing.sign * (added * target.driven - removed * source.driven)


@inline
def _place(stops: Array, stop: int) -> np.uint32:
    """Return a stop's row of the distance matrix: the depot's beyond either end."""
    return np.uint32(stops[np.uint32(stop)] + 1 if 0 <= stop < len(stops) else 0)


@inline
def _detour(before: np.uint32, place: np.uint32, after: np.uint32, distances: Array) -> float:
    return float(np.float64(distances[before, place]) + distances[place, after] - distances[before, after])


RELOCATIONS = {
    "ab2": partial(_relocation, rule=_RANDOM),
    "bb1-min": partial(_relocation, rule=_BEST),
    "bb1-max": partial(_relocation, rule=_BEST, side=-1),
    "bb2-min": partial(_relocation, rule=_ROULETTE),
    "bb2-max": partial(_relocation, rule=_ROULETTE, side=-1),
    "ablation": ablation,
}
