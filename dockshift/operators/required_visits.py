"""Putting into plans the stations that must be visited, for the algorithms whose moves know nothing of them."""

from typing import NamedTuple

import numpy as np

from dockshift.compiled.jit import inline, kernel, routine
from dockshift.evaluation.routes.trucks import Trucks, route_distance, stop_minutes
from dockshift.model.arrays import Bools, Distances, Floats, Lengths, Order
from dockshift.operators.orders import move_entry


class Timing(NamedTuple):
    """What decides how long a route lasts."""

    trucks: Trucks
    distances: Distances
    handled: Floats  # [station]


@kernel
def add_required_visits(order: Order, lengths: Lengths, required: Bools, timing: Timing) -> None:
    """Insert, in place, each required station that is unvisited, where it adds least distance and fits a shift.

    If it fits nowhere, the optional stops nearest to it make way. If it still does not, it stays unvisited.
    """
    for plan in range(len(order)):
        stations = order[plan]
        for at in range(len(stations) - lengths[plan, -1], len(stations)):  # no move disturbs the entries after `at`
            if not required[stations[at]]:
                continue
            while not _insert(stations, lengths[plan], at, timing):
                if not _make_way(stations, lengths[plan], stations[at], required, timing.distances):
                    break


@routine
def _insert(stations: Order, lengths: Lengths, at: int, timing: Timing) -> bool:
    """Move the unvisited station at `at` to its cheapest gap, and tell whether any had time for it."""
    distances = timing.distances
    place = stations[at] + 1
    least = np.inf
    best_truck = best_gap = -1
    end = 0
    for number in range(len(timing.trucks)):
        truck = timing.trucks[number]
        start = end
        end += lengths[number]
        spare_minutes = _spare_minutes(stations[start:end], number, timing)
        spare_minutes -= stop_minutes(truck, timing.handled[stations[at]])
        before = np.int64(truck.depot)
        for gap in range(start, end + 1):
            after = np.int64(stations[gap] + 1 if gap < end else truck.depot)
            detour = np.float64(distances[before, place]) + distances[place, after] - distances[before, after]
            if detour < least and detour * truck.minutes_per_metre <= spare_minutes:
                least = detour
                best_truck = number
                best_gap = gap
            before = after
    if best_truck < 0:
        return False
    move_entry(stations, at, best_gap)
    lengths[best_truck] += 1
    lengths[-1] -= 1
    return True


@inline
def _spare_minutes(route: Order, number: int, timing: Timing) -> float:
    truck = timing.trucks[number]
    if truck.shift_minutes == np.inf:
        return np.inf
    minutes = route_distance(route, truck.depot, timing.distances) * truck.minutes_per_metre
    for station in route:
        minutes += stop_minutes(truck, timing.handled[station])
    return float(truck.shift_minutes - minutes)


@routine
def _make_way(stations: Order, lengths: Lengths, station: int, required: Bools, distances: Distances) -> bool:
    """Leave out the optional stop that is nearest to a station, and tell whether there was any."""
    least = np.inf
    best_truck = nearest = -1
    end = 0
    for truck in range(len(lengths) - 1):
        start = end
        end += lengths[truck]
        for at in range(start, end):
            metres = np.float64(distances[stations[at] + 1, station + 1])
            if not required[stations[at]] and metres < least:
                least = metres
                best_truck = truck
                nearest = at
    if nearest < 0:
        return False
    move_entry(stations, nearest, end)
    lengths[best_truck] -= 1
    lengths[-1] += 1
    return True
