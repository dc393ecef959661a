"""A plan for one scenario and one kind of truck as a single tour, which passes through the depot between routes.

Every move swaps two stretches of the tour. Its distance takes a few look-ups, and its shortage a short scan. The
shortage is that of a lane and its mirror (operators/lns/lane_needs.py): bikes that the truck lacks, and room.
"""

from typing import NamedTuple

import numpy as np

from dockshift.compiled.jit import inline, routine
from dockshift.compiled.records import Records, record, table
from dockshift.model.arrays import Bools, Ints
from dockshift.operators.lns.data import SearchData

DEPOT = 0
_LEAST_GAIN = 1e-3  # metres, so that rounding cannot make moves go round in circles


class Cargo(NamedTuple):
    """A truck's load and its room after a stop, and the shortage up to there."""

    load: int
    room: int
    shortage: int


class Stretch(NamedTuple):
    """The positions from `start` up to `end`, and whether to drive them backwards."""

    start: int
    end: int
    backwards: bool


class TourStop:
    """A position of the tour, with summaries of what comes before and after it."""

    place: int
    load: int
    room: int
    route_end: int  # the position of the next depot, or this one
    shortage: int  # up to and including this stop
    route_shortage: int  # of the route that arrives here
    wanted_load: int  # on arrival, to avoid every avoidable shortage from here on
    wanted_room: int
    unavoidable: int  # the shortage from here on, even so
    metres: float  # from the start of the tour
    metres_back: float  # to the start, driving it backwards


class _Totals:
    stops: int
    depots: int
    moves: int  # made so far
    price: float  # metres for each bike of shortage


class Tour(NamedTuple):
    """Stops that begin and end at the depot. Two depots in a row are a spare truck."""

    stops: Records[TourStop]
    totals: _Totals
    positions: Ints  # [place], or 0 if it is not visited
    depots: Ints  # their positions, but for the first
    draft: Ints  # the places of the next tour
    unsettled: Bools  # [place] whether a move from there may gain

    @classmethod
    def of(cls, data: SearchData) -> "Tour":
        """Return room for any tour."""
        places = len(data.need)
        positions, depots, draft = np.zeros((3, 4 * places + 4), np.int64)
        return cls(
            table(TourStop, len(draft)), record(_Totals), positions[:places], depots, draft, np.zeros(places, bool)
        )


@inline
def stop_at(tour: Tour, position: int) -> TourStop:
    """Return a stop."""
    return tour.stops[np.uint64(position)]


@inline
def leg(data: SearchData, origin: int, target: int) -> float:
    """Return the metres between two places."""
    return float(np.float64(data.distances[np.uint64(origin), np.uint64(target)]))


@routine
def adopt_draft(data: SearchData, tour: Tour, length: int) -> None:
    """Make the draft the tour. Routes past the size of the fleet are joined, and up to two spare trucks follow."""
    count = 1
    routes = 1
    for at in range(length):
        place = tour.draft[at]
        if place != DEPOT or (stop_at(tour, count - 1).place != DEPOT and routes < len(data.trucks)):
            stop_at(tour, count).place = place
            count += 1
            if place == DEPOT:
                routes += 1
    most_spare = 1 if stop_at(tour, count - 1).place == DEPOT else 2  # a last route that is empty is one already
    spare = min(len(data.trucks) - routes, most_spare)
    for _ in range(1 + spare):
        stop_at(tour, count).place = DEPOT
        count += 1
    tour.totals.stops = count
    _summarise_forwards(data, tour)
    _summarise_backwards(data, tour)


@inline
def _summarise_forwards(data: SearchData, tour: Tour) -> None:
    for place in range(len(tour.positions)):
        tour.positions[place] = 0
    cargo = Cargo(0, 0, 0)
    here = DEPOT
    metres = metres_back = 0.0
    depots = 0
    for at in range(tour.totals.stops):
        stop = stop_at(tour, at)
        cargo = _visit(data, stop.place, cargo)
        stop.load, stop.room, stop.shortage = cargo
        metres += leg(data, here, stop.place)
        metres_back += leg(data, stop.place, here)
        stop.metres = metres
        stop.metres_back = metres_back
        here = stop.place
        tour.positions[here] = at
        if here == DEPOT and at > 0:
            tour.depots[depots] = at
            depots += 1
    tour.totals.depots = depots


@inline
def _summarise_backwards(data: SearchData, tour: Tour) -> None:
    capacity = data.trucks[0].capacity
    start = tour.totals.stops - 1
    for route in range(tour.totals.depots - 1, -1, -1):
        end = start
        start = tour.depots[route - 1] if route else 0
        last = stop_at(tour, end)
        load = room = 0
        unavoidable = shortage_of(tour) - last.shortage
        for at in range(end, start, -1):
            stop = stop_at(tour, at)
            need = _need(data, stop.place)
            unavoidable += max(load + need - capacity, 0) + max(room - need - capacity, 0)
            load = min(max(load + need, 0), capacity)
            room = min(max(room - need, 0), capacity)
            stop.wanted_load = load
            stop.wanted_room = room
            stop.unavoidable = unavoidable
            stop.route_end = end
            stop.route_shortage = last.shortage - stop_at(tour, start).shortage


@inline
def shortage_of(tour: Tour) -> int:
    """Return the shortage of all routes."""
    return stop_at(tour, tour.totals.stops - 1).shortage


@routine
def swap_if_cheaper(data: SearchData, tour: Tour, first: Stretch, second: Stretch) -> bool:
    """Swap two stretches if they do not overlap and it lowers the cost, and tell whether. Either may be empty."""
    if first.start > second.start:
        first, second = second, first
    start, end = first.start, second.end
    if start < 1 or first.end > second.start or end >= tour.totals.stops:
        return False
    between = Stretch(first.end, second.start, False)
    previous = stop_at(tour, start - 1)
    here, metres = _drive(data, tour, second, previous.place, previous.metres)
    here, metres = _drive(data, tour, between, here, metres)
    here, metres = _drive(data, tour, first, here, metres)
    rest = stop_at(tour, end)
    detour = metres + leg(data, here, rest.place) - rest.metres + _LEAST_GAIN
    curable = stop_at(tour, start).route_shortage + stop_at(tour, first.end).route_shortage
    curable += stop_at(tour, second.start).route_shortage + rest.route_shortage
    if detour >= tour.totals.price * min(curable, shortage_of(tour)):
        return False
    allowed = shortage_of(tour) - detour / tour.totals.price - rest.unavoidable
    cargo = _cargo_after(tour, start - 1)
    cargo = _carry(data, tour, second, cargo, allowed)
    cargo = _carry(data, tour, between, cargo, allowed)
    cargo = _carry(data, tour, first, cargo, allowed)
    if cargo.shortage + max(rest.wanted_load - cargo.load, 0) + max(rest.wanted_room - cargo.room, 0) > allowed:
        return False
    _swap(data, tour, first, second)
    return True


@routine
def _swap(data: SearchData, tour: Tour, first: Stretch, second: Stretch) -> None:
    length = _add_to_draft(tour, Stretch(0, first.start, False), 0)
    length = _add_to_draft(tour, second, length)
    length = _add_to_draft(tour, Stretch(first.end, second.start, False), length)
    length = _add_to_draft(tour, first, length)
    length = _add_to_draft(tour, Stretch(second.end, tour.totals.stops, False), length)
    adopt_draft(data, tour, length)
    tour.totals.moves += 1


@routine
def _add_to_draft(tour: Tour, stretch: Stretch, length: int) -> int:
    """Append a stretch and unsettle its ends. Return the draft's new length."""
    start, end, backwards = stretch
    for at in range(start, end):
        position = start + end - 1 - at if backwards else at
        tour.draft[length + at - start] = stop_at(tour, position).place
    tour.unsettled[stop_at(tour, start).place] = tour.unsettled[stop_at(tour, end - 1).place] = True
    return length + end - start


@inline
def _drive(data: SearchData, tour: Tour, stretch: Stretch, here: int, metres: float) -> tuple[int, float]:
    """Go on from a place through a stretch. Return the last place, and the metres up to there."""
    start, end, backwards = stretch
    if start == end:
        return here, metres
    head, tail = stop_at(tour, start), stop_at(tour, end - 1)
    if backwards:
        return head.place, metres + leg(data, here, tail.place) + tail.metres_back - head.metres_back
    return tail.place, metres + leg(data, here, head.place) + tail.metres - head.metres


@inline
def _carry(data: SearchData, tour: Tour, stretch: Stretch, cargo: Cargo, allowed: float) -> Cargo:
    """Return the cargo after a stretch, or as soon as its shortage is more than allowed."""
    start, end, backwards = stretch
    for at in range(start, end):
        if cargo.shortage > allowed:
            break
        position = start + end - 1 - at if backwards else at
        stop = stop_at(tour, position)
        cargo = _visit(data, stop.place, cargo)
        # From here on the stretch is as it was. `&` spares the branches of `and`.
        if (cargo.load == stop.load) & (cargo.room == stop.room) & (not backwards):
            last = _cargo_after(tour, end - 1)
            return Cargo(last.load, last.room, cargo.shortage + last.shortage - stop.shortage)
    return cargo


@inline
def _cargo_after(tour: Tour, position: int) -> Cargo:
    stop = stop_at(tour, position)
    return Cargo(stop.load, stop.room, stop.shortage)


@inline
def _visit(data: SearchData, place: int, cargo: Cargo) -> Cargo:
    truck = data.trucks[0]
    need = _need(data, place)
    if place == DEPOT:
        return Cargo(truck.most_start, truck.capacity - truck.least_start, cargo.shortage)
    load = cargo.load - need
    room = cargo.room + need
    shortage = cargo.shortage - min(load, 0) - min(room, 0)
    return Cargo(min(max(load, 0), truck.capacity), min(max(room, 0), truck.capacity), shortage)


@inline
def _need(data: SearchData, place: int) -> int:
    return int(np.int64(data.need[np.uint64(place), 0, 0]))
