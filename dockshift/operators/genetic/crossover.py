"""Crossovers. Each replaces the given `rows` of `order` with their children. `mates` has one order for each of them."""

from collections.abc import Callable
from functools import partial

import numpy as np

from dockshift.compiled.jit import inline, kernel, routine
from dockshift.compiled.streams import Stream, below, seeded_stream, span
from dockshift.model.arrays import Ints, Order

_NONE = -1


@kernel
def order_crossover(order: Order, rows: Ints, mates: Order, seed: int) -> None:
    """OX: keep a slice, and fill in from its end with the other stations in the mate's order."""
    stream = seeded_stream(seed)
    count = order.shape[1]
    for pair in range(len(rows)):
        child = order[rows[pair]]
        mate = mates[pair]
        start, end = span(stream, count)
        kept = np.zeros(count, np.bool_)
        for station in child[start:end]:
            kept[station] = True
        target = end
        for source in range(end, end + count):
            station = mate[_wrap(source, count)]
            if not kept[station]:
                child[_wrap(target, count)] = station
                target += 1


@inline
def _wrap(position: int, count: int) -> int:
    return position - count if position >= count else position


@kernel
def partially_mapped_crossover(order: Order, rows: Ints, mates: Order, seed: int) -> None:
    """PMX: take a slice from the mate, and move the stations that it displaces to the places that it frees."""
    stream = seeded_stream(seed)
    count = order.shape[1]
    positions = np.empty(count, np.uint16)
    for pair in range(len(rows)):
        child = order[rows[pair]]
        mate = mates[pair]
        for position in range(count):
            positions[child[position]] = position
        start, end = span(stream, count)
        for position in range(start, end):
            displaced = child[position]
            freed = positions[mate[position]]
            child[position] = mate[position]
            child[freed] = displaced
            positions[displaced] = freed


@kernel
def edge_crossover(order: Order, rows: Ints, mates: Order, seed: int, prefer_shared: bool) -> None:
    """ERX: follow the parents' edges, always to the neighbour that has fewest neighbours left.

    With `prefer_shared` it is EERX: an edge that both parents have comes first.
    """
    stream = seeded_stream(seed)
    count = order.shape[1]
    edges = np.empty((count, 4), np.int64)  # two neighbours in each parent, read as a cycle
    places = np.empty(count, np.int64)  # where each station is in the child
    for pair in range(len(rows)):
        child = order[rows[pair]]
        mate = mates[pair]
        for at in range(count):
            following = _wrap(at + 1, count)
            edges[child[at], 0] = child[at - 1]
            edges[child[at], 1] = child[following]
            edges[mate[at], 2] = mate[at - 1]
            edges[mate[at], 3] = mate[following]
            places[child[at]] = at
        for at in range(1, count):
            station = _next_station(edges, child[at - 1], prefer_shared, stream)
            if station == _NONE:
                station = child[at + below(stream, count - at)]
            displaced = child[at]
            child[places[station]] = displaced
            places[displaced] = places[station]
            child[at] = station


@routine
def _next_station(edges: Ints, current: int, prefer_shared: bool, stream: Stream) -> int:
    """Strike `current` from its neighbours' lists, and return the neighbour to go to; ties are drawn."""
    best = _NONE
    best_rank = np.inf
    ties = 0
    for slot in range(4):
        neighbour = edges[current, slot]
        if not _is_first(edges[current], slot):
            continue
        rank = 0
        shared = 0
        for other in range(4):
            if edges[neighbour, other] == current:
                edges[neighbour, other] = _NONE
                shared += 1
            rank += _is_first(edges[neighbour], other)  # counts its distinct neighbours; no branch, for speed
        if prefer_shared and shared > 1:
            rank -= 4
        if rank < best_rank:
            best_rank = rank
            ties = 0
        if rank == best_rank:
            ties += 1
            if below(stream, ties) == 0:
                best = neighbour
    return best


@inline
def _is_first(neighbours: Ints, slot: int) -> bool:
    """Tell whether a slot holds a station that no earlier slot holds."""
    first = bool(neighbours[slot] != _NONE)
    for earlier in range(slot):
        first &= neighbours[earlier] != neighbours[slot]
    return first


CROSSOVERS: dict[str, Callable[..., None]] = {
    "ox": order_crossover,
    "pmx": partially_mapped_crossover,
    "erx": partial(edge_crossover, prefer_shared=False),
    "eerx": partial(edge_crossover, prefer_shared=True),
}
