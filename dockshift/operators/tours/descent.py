"""Improving a tour until no move near an unsettled station gains.

As in Lin and Kernighan's search, a move is built leg by leg, and given up once its new legs are longer than the old.
"""

from dockshift.compiled.jit import inline, routine
from dockshift.operators.lns.data import SearchData
from dockshift.operators.tours.tour import DEPOT, Stretch, Tour, leg, stop_at, swap_if_cheaper

_NEIGHBOURS = 10
_LONGEST_DETOUR = 3  # legs that are spent on the hope of curing a shortage
_SHORT = 2  # stops, in a stretch that is swapped with another or is moved backwards


@routine
def descend(data: SearchData, tour: Tour, first_station: int, most_moves: int) -> None:
    """Go round the stations and make every move that gains, until the tour has made `most_moves` in all."""
    place = first_station
    settled = 0
    stations = len(tour.positions) - 1
    while settled < stations and tour.totals.moves < most_moves:
        place = place + 1 if place < stations else 1
        settled += 1
        if tour.unsettled[place] and tour.positions[place]:
            if _improve_at(data, tour, place):
                settled = 0
            else:
                tour.unsettled[place] = False


@inline
def _improve_at(data: SearchData, tour: Tour, station: int) -> bool:
    """Try to follow a station by a neighbour or by a depot, or to begin its route with a neighbour instead."""
    at = tour.positions[station]
    neighbours = min(data.nearest.shape[1], _NEIGHBOURS)
    slack = min(tour.totals.price * stop_at(tour, at).route_shortage, _LONGEST_DETOUR * data.leg)
    for rank in range(neighbours):
        target = tour.positions[data.nearest[station, rank]]
        if _join(data, tour, at + 1, target, slack):
            return True
        if stop_at(tour, at - 1).place == DEPOT and _join(data, tour, at, target, slack):
            return True
    for depot in range(tour.totals.depots):  # noqa: SIM110  # kernels have no generators
        if _join(data, tour, at + 1, tour.depots[depot], slack):
            return True
    return False


@routine
def _join(data: SearchData, tour: Tour, cut: int, target: int, slack: float) -> bool:
    """Try the moves by which the stop before position `cut` is followed by the one at `target`."""
    here, there = stop_at(tour, cut - 1).place, stop_at(tour, target).place
    gain = slack + leg(data, here, stop_at(tour, cut).place) - leg(data, here, there)
    if gain <= 0 or target in (0, cut):
        return False
    if _exchange_neighbouring(data, tour, cut, target, gain):
        return True
    end = stop_at(tour, cut).route_end
    other_end = stop_at(tour, target).route_end
    if end != other_end and _try(data, tour, cut, end, target, other_end):
        return True
    for length in range(1, _SHORT + 1):
        for other_length in range(1, _SHORT + 1):
            if _try(data, tour, cut, cut + length, target, target + other_length):
                return True
        if swap_if_cheaper(data, tour, Stretch(cut, cut, False), Stretch(target - length, target + 1, True)):
            return True
    if target < cut:
        return _reverse(data, tour, target, cut - 1)
    return _reverse(data, tour, cut, target + 1) or _reverse(data, tour, cut - 1, target)


@inline
def _exchange_neighbouring(data: SearchData, tour: Tour, cut: int, target: int, gain: float) -> bool:
    """Try each third cut that gives the stop before `target` a near successor. No stretch changes direction."""
    loose = stop_at(tour, target - 1).place
    gain += leg(data, loose, stop_at(tour, target).place)
    if loose == DEPOT:  # any station may begin a route
        for third in range(1, tour.totals.stops):
            if leg(data, loose, stop_at(tour, third).place) < gain and _rotate(data, tour, cut, target, third):
                return True
        return False
    for rank in range(min(data.nearest.shape[1], _NEIGHBOURS)):
        place = data.nearest[loose, rank]
        if leg(data, loose, place) < gain and _rotate(data, tour, cut, target, tour.positions[place]):
            return True
    if leg(data, loose, DEPOT) < gain:
        for depot in range(tour.totals.depots):
            if _rotate(data, tour, cut, target, tour.depots[depot]):
                return True
    return False


@inline
def _rotate(data: SearchData, tour: Tour, first: int, second: int, third: int) -> bool:
    """Try to swap the two stretches between three cuts. In any other order, the new legs would close a loop."""
    if second < third < first:
        first, second, third = second, third, first
    elif third < first < second:
        first, second, third = third, first, second
    return first < second < third and _try(data, tour, first, second, second, third)


@inline
def _try(data: SearchData, tour: Tour, start: int, end: int, other_start: int, other_end: int) -> bool:
    return swap_if_cheaper(data, tour, Stretch(start, end, False), Stretch(other_start, other_end, False))


@inline
def _reverse(data: SearchData, tour: Tour, start: int, end: int) -> bool:
    return swap_if_cheaper(data, tour, Stretch(start, end, True), Stretch(end, end, False))
