"""Relocations: in some rows of a batch, move one station from one route to another.

The unvisited segment counts as a route whose distance is always zero.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from dockshift.compiled.jit import inline, kernel
from dockshift.compiled.streams import Stream, below, seeded_stream, uniform
from dockshift.model.arrays import CompactDistances, Floats, Ints, Lengths, Order
from dockshift.model.plan import PlanBatch
from dockshift.operators.genetic.mutation import inversion
from dockshift.operators.orders import move_entry


class MoveCosts(NamedTuple):
    """What a relocation needs in order to price a move."""

    distances: CompactDistances
    sign: float  # 1 for new minus old, -1 for old minus new
    epsilon: float  # metres
    least_detours: Floats  # [place] no visit between two other places adds fewer metres


class _Route(NamedTuple):
    """A route, laid out for pricing: gap i lies between places i and i + 1."""

    places: Ints  # rows of the distance matrix, with the depot's at both ends
    legs: Floats  # metres across each gap
    driven: bool


_RANDOM, _BEST, _ROULETTE = range(3)


def _relocation(batch: PlanBatch, rows: Ints, costs: MoveCosts, seed: int, *, rule: int, side: int = 1) -> None:
    _relocate(*batch, rows, costs._replace(sign=costs.sign * side), rule, seed)


def ablation(batch: PlanBatch, rows: Ints, _costs: MoveCosts, seed: int) -> None:
    """Invert part of the partition vector, with no regard to distance."""
    inversion(batch.lengths, rows, seed)


@kernel
def _relocate(order: Order, lengths: Lengths, rows: Ints, costs: MoveCosts, rule: int, seed: int) -> None:
    stream = seeded_stream(seed)
    unvisited = lengths.shape[1] - 1
    places = np.empty((2, order.shape[1] + 2), np.uint32)
    legs = np.empty((2, order.shape[1] + 1))
    savings = np.empty(order.shape[1])
    for row in rows:
        giver = _draw_source(lengths[row], stream)
        taker = (giver + 1 + below(stream, unvisited)) % (unvisited + 1)
        origin = destination = 0
        for truck in range(unvisited):
            if truck < giver:
                origin += lengths[row, truck]
            if truck < taker:
                destination += lengths[row, truck]
        stop = below(stream, lengths[row, giver])
        gap = below(stream, lengths[row, taker] + 1)
        if rule != _RANDOM:
            # Among the unvisited every gap is the same move, so only one is priced, and the random one is used.
            stops = lengths[row, giver]
            gaps = lengths[row, taker] + 1 if taker < unvisited else 1
            _lay_out(order[row, origin : origin + stops], costs.distances, places[0], legs[0])
            _lay_out(order[row, destination : destination + gaps - 1], costs.distances, places[1], legs[1])
            source = _Route(places[0], legs[0, : stops + 1], giver < unvisited)
            target = _Route(places[1], legs[1, :gaps], taker < unvisited)
            for at in range(stops):
                savings[at] = _saved(source, at, costs.distances)
            lowest, stop, chosen_gap = _best_move(source, target, savings[:stops], costs)
            if rule == _ROULETTE:
                stop, chosen_gap = _drawn_move(source, target, lowest, costs, stream)
            if target.driven:
                gap = chosen_gap
        move_entry(order[row], origin + stop, destination + gap)
        lengths[row, giver] -= 1
        lengths[row, taker] += 1


@inline
def _draw_source(lengths: Lengths, stream: Stream) -> int:
    while True:
        segment = below(stream, len(lengths))
        if lengths[segment] > 0:
            return segment


@inline
def _lay_out(stops: Order, distances: CompactDistances, places: Ints, legs: Floats) -> None:
    here = np.uint32(0)
    places[0] = places[len(stops) + 1] = here
    for gap in range(len(stops)):
        there = np.uint32(stops[gap] + 1)
        places[gap + 1] = there
        legs[gap] = distances[here, there]
        here = there
    legs[len(stops)] = distances[here, 0]


@inline
def _best_move(source: _Route, target: _Route, savings: Floats, costs: MoveCosts) -> tuple[float, int, int]:
    """Return the lowest signed change, with its stop and gap.

    A move changes the distance by detour - saving, and a detour has two lower bounds: its station's entry in
    `least_detours`, and minus the leg that it replaces. So once the stop that saves most is priced, few other moves can
    still be shorter. The second bound serves where a matrix is far from the triangle inequality.
    """
    seeks_shortest = costs.sign > 0
    first = _largest_at(savings)
    lowest = np.inf
    best_stop = first
    best_gap = 0
    for turn in range(-1, len(savings)):  # turn -1 prices `first`, ahead of its own turn
        if turn == first:
            continue
        stop = first if turn < 0 else turn
        place = source.places[np.uint32(stop + 1)]
        saving = savings[np.uint32(stop)]
        allowed = lowest + saving if seeks_shortest else np.inf  # a better move has a shorter detour than this
        least_detour = costs.least_detours[place] if target.driven else 0.0
        if least_detour >= allowed:
            continue
        detour, gap = _cheapest_gap(target, place, allowed, costs)
        change = detour - costs.sign * saving
        if change < lowest:
            best_stop = stop
            best_gap = gap
        lowest = min(lowest, change)  # outside the `if`, for speed
    return lowest, best_stop, best_gap


@inline
def _largest_at(values: Floats) -> int:
    """Return the position of the first of the largest values."""
    position = 0
    largest = -np.inf
    for at in range(len(values)):
        position = at if values[at] > largest else position  # no branch, for speed
        largest = max(largest, values[at])
    return position


@inline
def _cheapest_gap(target: _Route, place: int, allowed: float, costs: MoveCosts) -> tuple[float, int]:
    """Return the lowest signed detour to a place, with its gap. Gaps that cannot beat `allowed` are passed over."""
    detour = np.inf
    cheapest = 0
    for gap in range(len(target.legs)):
        if -target.legs[gap] < allowed:
            added = costs.sign * _added(target, gap, place, costs.distances)
            cheapest = gap if added < detour else cheapest  # no branch, for speed
            detour = min(detour, added)
    return detour, cheapest


@inline
def _drawn_move(source: _Route, target: _Route, lowest: float, costs: MoveCosts, stream: Stream) -> tuple[int, int]:
    """Return a move drawn with weight 1 / (epsilon + its excess over the lowest signed change)."""
    # This is weighted reservoir sampling. After each choice it draws the total weight at which the next is due.
    weights = 0.0
    takeover = 0.0
    move = (0, 0)
    for stop in range(len(source.legs) - 1):
        saved = _saved(source, stop, costs.distances)
        for gap in range(len(target.legs)):
            change = costs.sign * (_added(target, gap, source.places[stop + 1], costs.distances) - saved)
            weights += 1 / (costs.epsilon + (change - lowest))
            if weights > takeover:
                takeover = weights / (1 - uniform(stream))
                move = (stop, gap)
    return move


@inline
def _saved(route: _Route, stop: int, distances: CompactDistances) -> float:
    if not route.driven:
        return 0.0
    shortcut = distances[route.places[stop], route.places[stop + 2]]
    return float(route.legs[stop] + route.legs[stop + 1] - shortcut)


@inline
def _added(route: _Route, gap: int, place: int, distances: CompactDistances) -> float:
    if not route.driven:
        return 0.0
    metres = np.float64(distances[route.places[gap], place]) + distances[place, route.places[gap + 1]]
    return float(metres - route.legs[gap])


RELOCATIONS: dict[str, Callable[..., None]] = {
    "ab2": partial(_relocation, rule=_RANDOM),
    "bb1-min": partial(_relocation, rule=_BEST),
    "bb1-max": partial(_relocation, rule=_BEST, side=-1),
    "bb2-min": partial(_relocation, rule=_ROULETTE),
    "bb2-max": partial(_relocation, rule=_ROULETTE, side=-1),
    "ablation": ablation,
}
