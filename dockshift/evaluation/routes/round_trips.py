"""The best quantities for a route whose truck comes home with what it left with, within its shift.

An example. A truck for 3 bikes leaves empty and visits A, B and C, which have 3 docks each. A station's cost is the
riders that it will turn away, and depends on its level: the bikes that it is left with.

          bikes now    cost at level 0   1   2   3
    A         3                      1   0   2   6
    B         0                      7   2   0   0
    C         0                      3   0   0   0

Step 1, forwards. After each stop, find the least cost of the stops so far, for each load that the truck may then have.

            cost at load 0   1   2   3      slopes: the cost of each bike more
    after A              6   2   0   1      -4  -2   1
    after B              0   1   3   8       1   2   5
    after C              1

Only the slopes are kept. A bike more on board after B either arrived on the truck, at A's slopes (-4, -2, 1), or
leaves B a bike lower, which from level 3 down costs (0, 2, 5). Taking the cheaper each time merges the two lists into
(-4, -2, 0, 1, 2, 5). That counts from a load of -3, an empty truck that fills B, so loads from 0 on have (1, 2, 5).

Step 2, backwards. The truck must come home empty. Load 0 after C is best reached by dropping 1 there, and load 1 after
B by dropping 2, so 3 are picked up at A. The quantities are (-3, 2, 1), and the cost is 1.

Step 3, if time is short. Those are three transfers, each a pickup and a drop. Suppose that the shift has time for two.
A stop's regret is the cost of moving one bike fewer there: -1 at A, 2 at B and 3 at C. The pickup and the drop with
the least regret together are A's and B's, so they are undone. That gives (-2, 1, 1), at a cost of 2. A pair may be
undone only if the truck's load between the two stops stays from empty to full.

The rule is those three steps, with step 3 repeated until the route fits its shift. It gives the best quantities:

- Every station's cost is convex in its level, so slopes are always in order, and a merge is all that a stop needs.
- Step 3 is the method of successive shortest paths for a flow of bikes, run backwards. Undoing the least useful of the
  best n transfers leaves the best n - 1.

Three things are not in the example:

- Broken bikes are settled before step 1, and take room on the truck and time. The quantities are the best after that.
- A depot with spare bikes is a first stop, at which a pickup costs nothing. Spares need not come home, and
  `TruckKind` sees that they fit beside the start load.
- If the truck may choose its start load, a bisection runs the steps for several. A truck with spares may not choose.
"""

from typing import NamedTuple

import numpy as np

from dockshift.compiled.jit import inline, kernel, routine
from dockshift.evaluation.routes.itinerary import StopQuantities
from dockshift.evaluation.routes.trucks import Truck, Trucks, route_distance
from dockshift.model.arrays import Distances, Floats, Ints, Lengths, Order, Quantities
from dockshift.model.plan import PlanBatch

HANDLING = 1e-11  # the cost of handling a bike, which only breaks ties

_DEPOT = -1  # in place of a stop
_DROP, _PICKUP = range(2)  # the rows of `Workspace.regrets`
_NO_LIMIT = 2.0**40  # on the bikes handled


class CostTable(NamedTuple):
    """Each station's cost against its level. A row is a station; extra rows have some of its broken bikes gone."""

    savings: Floats  # [objective, row, level] over leaving the station as it is
    steps: Floats  # [row, level] the cost of one bike more, with `HANDLING` already counted
    bikes: Ints  # [row]
    docks: Ints  # [row]
    first_extra_row: Ints  # [station + 1] where its extra rows begin: one broken bike gone, then two...


class Workspace(NamedTuple):
    """Scratch arrays for working out one route."""

    rows: Ints  # [stop] of the table
    broken: Ints  # [stop] the broken bikes collected
    room: Ints  # [stop] for working bikes after it
    slopes: Floats  # [2, load] the cost of one bike more on board; the rows take turns as before and after a stop
    pickups: Ints  # [stop, load after it] the pickup that reaches that load at least cost
    loads: Ints  # [stop] after it
    regrets: Floats  # [drop or pickup, stop] the cost of moving one bike fewer

    @classmethod
    def of(cls, stations: int, trucks: Trucks) -> "Workspace":
        """Return arrays that are large enough for any route."""
        loads = int(trucks["capacity"].max()) + 1
        return cls(
            rows=np.empty(stations, np.int64),
            broken=np.empty(stations, np.int64),
            room=np.empty(stations, np.int64),
            slopes=np.empty((2, loads)),
            pickups=np.empty((stations, loads), np.int16),
            loads=np.empty(stations, np.int64),
            regrets=np.empty((2, stations)),
        )


def fill_plans(
    batch: PlanBatch, table: CostTable, trucks: Trucks, distances: Distances, *, only_broken: bool = False
) -> StopQuantities:
    """Return the best quantities and the broken bikes collected. With `only_broken`, the quantities are left at 0."""
    out = StopQuantities(drops=np.zeros(batch.order.shape, np.int32), broken=np.zeros(batch.order.shape, np.int32))
    has_broken = table.first_extra_row[0] < table.first_extra_row[-1]
    if only_broken and not has_broken:
        return out
    work = Workspace.of(batch.order.shape[1], trucks)
    _fill_plans(batch.order, batch.lengths, table, trucks, distances, work, only_broken, out)
    return out


@kernel
def _fill_plans(
    order: Order,
    lengths: Lengths,
    table: CostTable,
    trucks: Trucks,
    distances: Distances,
    work: Workspace,
    only_broken: bool,
    out: StopQuantities,
) -> None:
    for plan in range(len(order)):
        start = 0
        for number in range(len(trucks)):
            truck = trucks[number]
            stops = order[plan, start : start + lengths[plan, number]]
            metres = route_distance(stops, truck.depot, distances)
            if only_broken:
                _collect_broken(stops, metres, table, truck, work)
            else:
                fill_route(stops, metres, table, truck, work, out.drops[plan, start:])
            for stop in range(len(stops)):
                out.broken[plan, start + stop] = work.broken[stop]
            start += len(stops)


@routine
def fill_route(
    stops: Order, metres: float, table: CostTable, truck: Truck, work: Workspace, drops: Quantities
) -> float:
    """Work out a route's quantities, and return its minutes. They exceed the shift only if no bike moves."""
    minutes, bikes_in_time = _collect_broken(stops, metres, table, truck, work)
    most_transfers = bikes_in_time // 2  # each is a pickup and a drop
    count = len(stops)

    # The cost is convex in the load that the truck comes home with, so bisection finds the best.
    least = most = truck.least_start
    if count > 0 and truck.spare_bikes == 0:
        most = min(truck.most_start, work.room[count - 1])
    while least < most:
        middle = (least + most) // 2
        _fill_for_end_load(middle + 1, truck.spare_bikes, most_transfers, count, table, work, drops)
        cost_with_one_more = _cost(count, drops, table, work)
        _fill_for_end_load(middle, truck.spare_bikes, most_transfers, count, table, work, drops)
        if cost_with_one_more < _cost(count, drops, table, work):
            least = middle + 1
        else:
            most = middle

    transfers = _fill_for_end_load(least, truck.spare_bikes, most_transfers, count, table, work, drops)
    return minutes + 2 * truck.minutes_per_bike * transfers


@routine
def _collect_broken(stops: Order, metres: float, table: CostTable, truck: Truck, work: Workspace) -> tuple[float, int]:
    """Take the broken bikes that fit the truck and the shift, those of the last stops first: they block room least.

    Return the route's minutes so far, and how many more bikes the shift has time to handle.
    """
    minutes = metres * truck.minutes_per_metre + len(stops) * truck.minutes_per_stop
    bikes_in_time = _bikes_in_time(truck, minutes)

    allowed = min(truck.capacity - truck.least_start, bikes_in_time)
    for stop in range(len(stops) - 1, -1, -1):
        station = stops[stop]
        first_row = table.first_extra_row[station]
        broken = table.first_extra_row[station + 1] - first_row
        taken = min(broken, allowed)
        allowed -= taken
        work.broken[stop] = taken
        if taken:
            work.rows[stop] = first_row + taken - 1
        else:
            work.rows[stop] = station

    collected = 0
    for stop in range(len(stops)):
        collected += work.broken[stop]
        work.room[stop] = truck.capacity - collected
    return minutes + collected * truck.minutes_per_bike, bikes_in_time - collected


@inline
def _bikes_in_time(truck: Truck, minutes: float) -> int:
    """Return how many bikes can be handled in what is left of the shift after so many minutes."""
    if minutes > truck.shift_minutes:
        return 0
    if truck.minutes_per_bike == 0:
        return int(_NO_LIMIT)
    return int(min((truck.shift_minutes - minutes) / truck.minutes_per_bike, _NO_LIMIT))


@routine
def _fill_for_end_load(
    end_load: int, spares: int, most_transfers: int, count: int, table: CostTable, work: Workspace, drops: Quantities
) -> int:
    """Take the three steps for a route of `count` stops, and return the number of transfers."""
    # Step 1. The truck leaves with the load that it comes home with, and any of the spare bikes.
    least, most = end_load, end_load + spares
    for load in range(least, most):
        work.slopes[0, load] = HANDLING
    for stop in range(count):
        least, most = _merge_slopes(stop, least, most, table, work)

    # Step 2.
    load = end_load
    transfers = 0
    for stop in range(count - 1, -1, -1):
        work.loads[stop] = load
        drops[stop] = -work.pickups[stop, load]
        load += drops[stop]
        transfers += max(drops[stop], 0)
    if transfers <= most_transfers:
        return transfers

    # Step 3.
    for stop in range(count):
        _set_regrets(stop, drops[stop], table, work)
    for _ in range(transfers - most_transfers):
        start_load = work.loads[0] + drops[0]
        earlier, later = _least_useful_transfer(count, start_load > end_load, work)
        _undo_transfer(earlier, later, table, work, drops)
    return most_transfers


@inline
def _merge_slopes(stop: int, least: int, most: int, table: CostTable, work: Workspace) -> tuple[int, int]:
    """Take step 1 for a stop that the truck reaches with `least` to `most` bikes. Return those bounds after it."""
    before = work.slopes[stop % 2]
    after = work.slopes[1 - stop % 2]
    row = work.rows[stop]
    steps = table.steps[row]
    bikes = table.bikes[row]
    before[most] = np.inf  # no further bike can arrive

    # Begin with the emptiest truck and the fullest station, and put one bike more on board at a time.
    arriving = least
    level = min(table.docks[row], bikes + most)
    first_load = arriving + bikes - level
    last_load = min(most + bikes, work.room[stop])
    for load in range(first_load, last_load + 1):
        station_slope = -steps[level - 1] if level > 0 else np.inf
        truck_slope = before[arriving]
        slot = max(load, 0)  # a negative load is impossible, so load 0 overwrites it
        after[slot] = min(station_slope, truck_slope)
        work.pickups[stop, slot] = bikes - level
        # The cheaper list moves on. For speed this has no branch, since the CPU cannot predict which it is.
        from_station = station_slope < truck_slope
        level -= from_station
        arriving += not from_station
    return max(first_load, 0), last_load


@inline
def _least_useful_transfer(count: int, carries_spares: bool, work: Workspace) -> tuple[int, int]:
    """Return the earlier and the later stop of the pickup and drop with least regret, of those that can be undone.

    - If the pickup comes first, the truck will have a bike fewer between them, so it must not be empty there.
    - If the drop comes first, the truck will have a bike more between them, so it must not be full there.
    """
    least_regret = np.inf
    earlier = later = 0

    # The best drop and the best pickup so far that a later stop can still be paired with.
    drop_stop = 0
    drop_regret = np.inf
    pickup_stop = _DEPOT
    pickup_regret = -HANDLING if carries_spares else np.inf

    for stop in range(count):
        drop_here = work.regrets[_DROP, stop]
        pickup_here = work.regrets[_PICKUP, stop]
        if pickup_regret + drop_here < least_regret:
            least_regret = pickup_regret + drop_here
            earlier, later = pickup_stop, stop
        if drop_regret + pickup_here < least_regret:
            least_regret = drop_regret + pickup_here
            earlier, later = drop_stop, stop

        if drop_here < drop_regret:
            drop_stop = stop
            drop_regret = drop_here
        if pickup_here < pickup_regret:
            pickup_stop = stop
            pickup_regret = pickup_here

        if work.loads[stop] >= work.room[stop]:
            drop_regret = np.inf
        if work.loads[stop] <= 0:
            pickup_regret = np.inf
    return earlier, later


@inline
def _undo_transfer(earlier: int, later: int, table: CostTable, work: Workspace, drops: Quantities) -> None:
    """Move one bike fewer at each of two stops, and correct the loads between them."""
    load_change = -1 if drops[later] > 0 else 1
    for stop in range(max(earlier, 0), later):
        work.loads[stop] += load_change
    drops[later] += load_change
    _set_regrets(later, drops[later], table, work)
    if earlier != _DEPOT:
        drops[earlier] -= load_change
        _set_regrets(earlier, drops[earlier], table, work)


@inline
def _set_regrets(stop: int, drop: int, table: CostTable, work: Workspace) -> None:
    """Note the cost of one drop fewer at a stop, and of one pickup fewer. It is infinite if there is none to undo."""
    row = work.rows[stop]
    level = table.bikes[row] + drop
    work.regrets[_DROP, stop] = -table.steps[row, level - 1] if drop > 0 else np.inf
    work.regrets[_PICKUP, stop] = table.steps[row, level] if drop < 0 else np.inf


@routine
def _cost(count: int, drops: Quantities, table: CostTable, work: Workspace) -> float:
    """Return what the quantities add to the cost of leaving the stations as they are."""
    cost = 0.0
    for stop in range(count):
        row = work.rows[stop]
        bikes = table.bikes[row]
        if drops[stop] > 0:
            for level in range(bikes, bikes + drops[stop]):
                cost += table.steps[row, level]
        else:
            for level in range(bikes + drops[stop], bikes):
                cost -= table.steps[row, level]
    return cost
