"""The best quantities for a route whose truck comes home with what it left with, within its shift.

A dynamic programme runs over the truck's load. The least cost of reaching each load is convex, so a stop only merges
two sorted lists of slopes. If the result handles more bikes than the shift has time for, the least useful transfers
are undone one bike at a time. That is the method of successive shortest paths run backwards, so it stays optimal.

The depot is a first stop at which spare bikes cost nothing. Broken bikes are settled first, and take room and time.
"""

from typing import NamedTuple

import numpy as np

from dockshift.compiled.jit import inline, kernel, routine
from dockshift.evaluation.routes.trucks import Truck, Trucks, route_distance
from dockshift.model.arrays import Distances, Floats, Ints, Lengths, Order, Quantities
from dockshift.model.plan import PlanBatch

HANDLING = 1e-11  # the cost of handling a bike, which only breaks ties

_DEPOT = -1


class CostTable(NamedTuple):
    """Each station's cost against its level. A row is a station; further rows have some of its broken bikes gone."""

    savings: Floats  # [objective, row, level] over leaving the station as it is
    steps: Floats  # [row, level] the cost of one bike more, with ties broken
    bikes: Ints  # [row]
    docks: Ints  # [row]
    more_rows: Ints  # [station + 1] where its further rows begin: one broken bike gone, then two...


class Workspace(NamedTuple):
    """Scratch arrays for working out one route."""

    rows: Ints  # [stop] of the table
    broken: Ints  # [stop] the broken bikes collected
    room: Ints  # [stop] for working bikes after it
    slopes: Floats  # [before or after a stop, load] the cost of one bike more on board
    pickups: Ints  # [stop, load after it] the pickup that reaches that load at least cost
    loads: Ints  # [stop] after it
    regrets: Floats  # [drop or pickup, stop] the cost of moving one bike fewer

    @classmethod
    def of(cls, stations: int, trucks: Trucks) -> "Workspace":
        """Return arrays that are large enough for any route."""
        loads = int(trucks["capacity"].max()) + 1
        pickups = np.empty((stations, loads), np.int16)
        rows, broken, room, after = np.empty((4, stations), np.int64)
        return cls(rows, broken, room, np.empty((2, loads)), pickups, after, np.empty((2, stations)))


def fill_plans(
    batch: PlanBatch, table: CostTable, trucks: Trucks, distances: Distances, *, working: bool
) -> tuple[Quantities, Quantities]:
    """Return the broken bikes that each stop takes away, and the best quantities, which are zero unless `working`."""
    broken, drops = (np.zeros(batch.order.shape, np.int32) for _ in range(2))
    if working or table.more_rows[0] < table.more_rows[-1]:
        work = Workspace.of(batch.order.shape[1], trucks)
        _fill_plans(*batch, table, trucks, distances, work, working, (broken, drops))
    return broken, drops


@kernel
def _fill_plans(
    order: Order,
    lengths: Lengths,
    table: CostTable,
    trucks: Trucks,
    distances: Distances,
    work: Workspace,
    working: bool,
    out: tuple[Quantities, Quantities],
) -> None:
    broken, drops = out
    for plan in range(len(order)):
        start = 0
        for number in range(len(trucks)):
            stops, truck = order[plan, start : start + lengths[plan, number]], trucks[number]
            metres = route_distance(stops, truck.depot, distances)
            if working:
                fill_route(stops, metres, table, truck, work, drops[plan, start:])
            else:
                _collect(stops, metres, table, truck, work)
            for stop in range(len(stops)):
                broken[plan, start + stop] = work.broken[stop]
            start += len(stops)


@routine
def _collect(stops: Order, metres: float, table: CostTable, truck: Truck, work: Workspace) -> tuple[float, int]:
    """Take the broken bikes that fit the truck and the shift, those of the last stops first: they block room least.

    Return the route's minutes so far, and how many more bikes the shift has time to handle.
    """
    minutes = metres * truck.minutes_per_metre + len(stops) * truck.minutes_per_stop
    spare = (truck.shift_minutes - minutes) / truck.minutes_per_bike if truck.minutes_per_bike else np.inf
    handled = int(min(spare, 2.0**40)) if minutes <= truck.shift_minutes else 0
    left, room = min(truck.capacity - truck.least_start, handled), truck.capacity
    for stop in range(len(stops) - 1, -1, -1):
        first_row = table.more_rows[stops[stop]]
        work.broken[stop] = taken = min(table.more_rows[stops[stop] + 1] - first_row, left)
        work.rows[stop], left = first_row + taken - 1 if taken else np.int64(stops[stop]), left - taken
    for stop in range(len(stops)):
        work.room[stop] = room = room - work.broken[stop]
    return minutes + (truck.capacity - room) * truck.minutes_per_bike, handled - (truck.capacity - room)


@routine
def fill_route(
    stops: Order, metres: float, table: CostTable, truck: Truck, work: Workspace, drops: Quantities
) -> float:
    """Work out a route's quantities, and return its minutes. They exceed the shift only if no bike moves."""
    minutes, handled = _collect(stops, metres, table, truck, work)
    count, transfers = len(stops), handled // 2  # each is a pickup and a drop
    least = most = truck.least_start
    if not truck.spare_bikes and count:
        most = min(truck.most_start, work.room[count - 1])
    while least < most:  # the cost is convex in the start load, too
        middle = (least + most) // 2
        _fill_from(middle + 1, truck.spare_bikes, transfers, count, table, work, drops)
        fuller = _cost(count, drops, table, work)
        _fill_from(middle, truck.spare_bikes, transfers, count, table, work, drops)
        least, most = (middle + 1, most) if fuller < _cost(count, drops, table, work) else (least, middle)
    return minutes + 2 * truck.minutes_per_bike * _fill_from(
        least, truck.spare_bikes, transfers, count, table, work, drops
    )


@routine
def _fill_from(
    end_load: int, spare: int, transfers: int, stops: int, table: CostTable, work: Workspace, drops: Quantities
) -> int:
    """Work out the quantities for one load at the end, and return how many bikes are transferred."""
    least, most = end_load, end_load + spare
    for load in range(least, most):
        work.slopes[0, load] = HANDLING
    for stop in range(stops):
        least, most = _merge(stop, least, most, table, work)
    load, moved = end_load, 0
    for stop in range(stops - 1, -1, -1):
        work.loads[stop], drops[stop] = load, -work.pickups[stop, load]
        load, moved = load + drops[stop], moved + max(drops[stop], 0)
    if moved > transfers:
        for stop in range(stops):
            _price_undoing(stop, drops[stop], table, work)
        for _ in range(moved - transfers):
            _undo_one(stops, work.loads[0] + drops[0] > end_load, table, work, drops)
    return min(moved, transfers)


@inline
def _merge(stop: int, least: int, most: int, table: CostTable, work: Workspace) -> tuple[int, int]:
    """Take one step of the dynamic programme, and return the least and the most load possible after the stop.

    The load before it lies from `least` to `most`. Each further bike on board afterwards either arrived on the truck
    or is taken from the station, whichever costs less.
    """
    old, new, row = work.slopes[stop % 2], work.slopes[1 - stop % 2], work.rows[stop]
    steps, bikes = table.steps[row], table.bikes[row]
    level, arriving = min(table.docks[row], bikes + most), least  # the fullest station, and so the emptiest truck
    first, last = least + bikes - level, min(most + bikes, work.room[stop])
    old[most] = np.inf
    for load in range(first, last + 1):
        pickup = -steps[level - 1] if level > 0 else np.inf
        from_station = pickup < old[arriving]
        new[max(load, 0)], work.pickups[stop, max(load, 0)] = min(pickup, old[arriving]), bikes - level
        level, arriving = level - from_station, arriving + (not from_station)
    return max(first, 0), last


@inline
def _undo_one(stops: int, has_spares: bool, table: CostTable, work: Workspace, drops: Quantities) -> None:
    """Cancel the least useful pair of a pickup and a drop that leaves every load between them legal."""
    lowest, earlier, later = np.inf, 0, 0
    drop, drop_regret = 0, np.inf  # the best earlier stop of each kind, with no full or empty truck since
    pickup, pickup_regret = _DEPOT, -HANDLING if has_spares else np.inf
    for stop in range(stops):
        as_drop, as_pickup = work.regrets[0, stop], work.regrets[1, stop]
        if pickup_regret + as_drop < lowest:
            lowest, earlier, later = pickup_regret + as_drop, pickup, stop
        if drop_regret + as_pickup < lowest:
            lowest, earlier, later = drop_regret + as_pickup, drop, stop
        drop, drop_regret = (stop, as_drop) if as_drop < drop_regret else (drop, drop_regret)
        pickup, pickup_regret = (stop, as_pickup) if as_pickup < pickup_regret else (pickup, pickup_regret)
        drop_regret = drop_regret if work.loads[stop] < work.room[stop] else np.inf
        pickup_regret = pickup_regret if work.loads[stop] > 0 else np.inf
    change = -1 if drops[later] > 0 else 1
    for stop in range(max(earlier, 0), later):
        work.loads[stop] += change
    drops[later] += change
    _price_undoing(later, drops[later], table, work)
    if earlier != _DEPOT:
        drops[earlier] -= change
        _price_undoing(earlier, drops[earlier], table, work)


@inline
def _price_undoing(stop: int, drop: int, table: CostTable, work: Workspace) -> None:
    row = work.rows[stop]
    level = table.bikes[row] + drop
    work.regrets[0, stop] = -table.steps[row, level - 1] if drop > 0 else np.inf
    work.regrets[1, stop] = table.steps[row, level] if drop < 0 else np.inf


@routine
def _cost(stops: int, drops: Quantities, table: CostTable, work: Workspace) -> float:
    cost = 0.0
    for stop in range(stops):
        row, bikes = work.rows[stop], table.bikes[work.rows[stop]]
        for level in range(min(bikes, bikes + drops[stop]), max(bikes, bikes + drops[stop])):
            cost += table.steps[row, level] if drops[stop] > 0 else -table.steps[row, level]
    return cost
