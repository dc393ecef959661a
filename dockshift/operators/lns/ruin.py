"""Taking stops out: short strings of nearby stops, after Christiaens and Vanden Berghe's SISR."""

import numpy as np

from dockshift.compiled.jit import inline, routine
from dockshift.compiled.streams import Stream, below
from dockshift.operators.lns.data import VISIT, SearchData
from dockshift.operators.lns.edits import remove
from dockshift.operators.lns.pricing import Prices, price_at, visit_value
from dockshift.operators.lns.solution import UNVISITED, Node, Nodes, Solution, before, depot_of

_LONGEST_STRING = 8
_THINNING_SAMPLE = 128


@inline
def draw_stop(solution: Solution, stream: Stream) -> Node:
    """Return a visited station, or any station if a few draws find none."""
    station = 0
    for _ in range(32):
        station = 1 + below(stream, solution.first_depot - 1)
        if depot_of(solution, station) != UNVISITED:
            break
    return station


@routine
def ruin(data: SearchData, solution: Solution, centre: Node, size: int, pool: Nodes, stream: Stream) -> int:
    """Remove about `size` stops around `centre`. Pool them with unvisited stations nearby, and return the count."""
    nearest = data.nearest[centre]
    count = 0
    for rank in range(-1, min(len(nearest), 4 + 2 * size)):  # rank -1 is the centre itself
        station = centre if rank < 0 else nearest[rank]
        if depot_of(solution, station) == UNVISITED and count <= size // 2 + 1:
            pool[count] = station
            count += 1
    remaining = size
    for rank in range(-1, len(nearest)):
        station = centre if rank < 0 else nearest[rank]
        if remaining <= 0:
            break
        if depot_of(solution, station) != UNVISITED:
            length = 1 + below(stream, min(remaining, _LONGEST_STRING))
            for _ in range(below(stream, length)):
                if before(solution, station) < solution.first_depot:
                    station = before(solution, station)
            taken = remove(data, solution, station, length, pool[count:])
            count += taken
            remaining -= taken
    return count


@routine
def prune(data: SearchData, solution: Solution, prices: Prices, stations: Nodes) -> None:
    """Remove those of `stations` that cost more than they serve."""
    price = price_at(prices.direction, solution.score.distance)
    for at in range(len(stations) - 1, -1, -1):
        if depot_of(solution, stations[at]) != UNVISITED and data.visit_rules[stations[at]] != VISIT:
            detour, served = visit_value(data, solution, prices, stations[at])
            if detour >= price * served:
                remove(data, solution, stations[at], 1, stations[at:])
                price = price_at(prices.direction, solution.score.distance)


@routine
def remove_weakest(data: SearchData, solution: Solution, prices: Prices, scratch: Nodes, stream: Stream) -> None:
    """Remove the stop that serves least for its distance, of a sample."""
    stations = solution.first_depot - 1
    weakest = 0
    lowest = np.inf
    seen = 0
    start = below(stream, stations)
    for offset in range(stations):
        station = 1 + (start + offset) % stations
        if seen >= _THINNING_SAMPLE:
            break
        if depot_of(solution, station) != UNVISITED and data.visit_rules[station] != VISIT:
            detour, served = visit_value(data, solution, prices, station)
            ratio = served / max(detour, 1e-3)
            seen += 1
            if ratio < lowest:
                weakest = station
                lowest = ratio
    if weakest:
        remove(data, solution, weakest, 1, scratch)
