"""The paper's rule: trucks know the scenario, and move at each stop as much of its need as they can.

A station is visited once, so a visit is `load = clip(load - need, 0, capacity)` and serves the change in load.
Unmet demand is what no rebalancing leaves, less what is served, so unvisited stations cost no time.
"""

from typing import NamedTuple

import numpy as np

from dockshift.compiled import lanes
from dockshift.compiled.jit import inline, kernel
from dockshift.compiled.lanes import LaneArray, Lanes, as_floats, load, maximum, minimum, splat, store, total
from dockshift.evaluation.routes.trucks import Truck, Trucks
from dockshift.model.arrays import Bools, CompactDistances, Floats, Ints, Lengths, Order
from dockshift.model.plan import PlanBatch
from dockshift.model.scores import DISTANCE, UNMET, UNMET_HIGH

_PLAN, _TRUCK, _START = range(3)  # the columns of a list of routes


class NeedLanes(NamedTuple):
    """Needs in blocks of 32 scenarios. One block of all stations is contiguous, so it stays in the CPU's cache."""

    need: LaneArray  # [block, station, lane], cut down to a truckload
    weights: LaneArray  # [objective, block, lane]
    safe_stops: int  # this many stops cannot overflow a lane's sum

    @classmethod
    def of(cls, need: Ints, weights: Floats, truckload: int) -> "NeedLanes":
        """Pack need[station, scenario] for trucks of at most `truckload` bikes."""
        dtype = np.promote_types(lanes.narrowest(2 * truckload), np.int16)  # with room to sum many stops
        by_station = lanes.pack(np.clip(need, -truckload, truckload), dtype)
        by_block = lanes.zeros(by_station.shape[1::-1], dtype)
        by_block[:] = by_station.swapaxes(0, 1)
        by_block.flags.writeable = False
        safe_stops = int(np.iinfo(by_block.dtype).max) // truckload
        return cls(by_block, lanes.pack(weights, np.float64), safe_stops)


@kernel
def drive_routes(
    order: Order,
    lengths: Lengths,
    marked: Bools,
    needs: NeedLanes,
    trucks: Trucks,
    distances: CompactDistances,
    out: Floats,
) -> None:
    """Set out[plan, :, truck] to each marked route's metres and its weighted bikes served."""
    routes = np.empty((marked.size + 1, 3), np.uint32)
    count = 0
    for plan in range(len(order)):
        start = 0
        for truck in range(len(trucks)):
            # For speed this has no branch: every route is written, and the next overwrites one that is not marked.
            routes[count, _PLAN] = plan
            routes[count, _TRUCK] = truck
            routes[count, _START] = start
            count += marked[plan, truck]
            start += lengths[plan, truck]
    for block in range(len(needs.need)):
        for route in range(count):
            plan = routes[route, _PLAN]
            truck = routes[route, _TRUCK]
            start = routes[route, _START]
            stops = order[plan, start : start + lengths[plan, truck]]
            bikes, metres = _drive(stops, needs, block, trucks[truck], distances)
            if block == 0:
                out[plan, DISTANCE, truck] = metres
                out[plan, UNMET, truck] = 0.0
                out[plan, UNMET_HIGH, truck] = 0.0
            for objective in range(2):
                out[plan, UNMET + objective, truck] += total(bikes * load(needs.weights, objective, block))


def adaptive_drops(plan: PlanBatch, needs: NeedLanes, trucks: Trucks) -> Ints:
    """Return the bikes that one plan drops, by [station, lane]: the scenarios, and then the last block's padding."""
    served = np.zeros_like(needs.need)
    _serve_stations(plan.order[0], plan.lengths[0], needs.need, trucks, served)
    return np.hstack(list(served * np.sign(needs.need)))


def served_by_scenario(batch: PlanBatch, needs: NeedLanes, trucks: Trucks, distances: CompactDistances) -> Floats:
    """Return the bikes served by [plan, lane]: the scenarios, and then the last block's padding."""
    served = lanes.zeros((batch.size, len(needs.need)), np.float64)
    _serve_plans(batch.order, batch.lengths, needs, trucks, distances, served)
    return served.reshape(batch.size, len(needs.need) * lanes.WIDTH)


@inline
def _visit(need: Lanes, least: Lanes, most: Lanes, empty: Lanes, full: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """Return the bikes served, and the new bounds on the loads that have served most so far.

    The bounds differ only for a truck that may choose its start load.
    """
    dropped = minimum(need, most)
    picked_up = minimum(empty - need, full - least)
    least_after = minimum(maximum(least - need, empty), full)
    most_after = minimum(maximum(most - need, empty), full)
    return maximum(dropped, picked_up), least_after, most_after


@inline
def _drive(
    route: Order, needs: NeedLanes, block: int, truck: Truck, distances: CompactDistances
) -> tuple[Lanes, float]:
    """Return the bikes served in each scenario of a block and, with the first block, the metres.

    Each load depends on the one before, so the CPU has time to spare in which to look up the legs.
    """
    bikes = splat(needs.weights, 0)
    empty, full = splat(needs.need, 0), splat(needs.need, truck.capacity)
    least, most = splat(needs.need, truck.least_start), splat(needs.need, truck.most_start)
    measuring = block == 0
    metres = 0.0
    here = np.uint32(truck.depot)
    while len(route):
        stops = route[: needs.safe_stops]
        route = route[needs.safe_stops :]
        served = empty
        if truck.least_start == truck.most_start:  # the two bounds stay equal, so only one is worked out
            for stop in stops:
                before = most
                _, _, most = _visit(load(needs.need, block, stop), before, before, empty, full)
                served += maximum(before - most, most - before)
                if measuring:
                    there = np.uint32(stop + 1)
                    metres += distances[here, there]
                    here = there
        else:
            for stop in stops:
                moved, least, most = _visit(load(needs.need, block, stop), least, most, empty, full)
                served += moved
                if measuring:
                    there = np.uint32(stop + 1)
                    metres += distances[here, there]
                    here = there
        bikes += as_floats(served)
    if measuring:
        metres += distances[here, truck.depot]
    return bikes, metres


@kernel
def _serve_plans(
    order: Order, lengths: Lengths, needs: NeedLanes, trucks: Trucks, distances: CompactDistances, served: LaneArray
) -> None:
    for block in range(len(needs.need)):
        for plan in range(len(order)):
            start = 0
            for truck in range(len(trucks)):
                stops = order[plan, start : start + lengths[plan, truck]]
                bikes, _ = _drive(stops, needs, block, trucks[truck], distances)
                store(served, plan, block, load(served, plan, block) + bikes)
                start += len(stops)


@kernel
def _serve_stations(order: Order, lengths: Lengths, need: LaneArray, trucks: Trucks, served: LaneArray) -> None:
    for block in range(len(need)):
        start = 0
        for number in range(len(trucks)):
            truck = trucks[number]
            empty, full = splat(need, 0), splat(need, truck.capacity)
            least, most = splat(need, truck.least_start), splat(need, truck.most_start)
            for stop in order[start : start + lengths[number]]:
                moved, least, most = _visit(load(need, block, stop), least, most, empty, full)
                store(served, block, stop, moved)
            start += lengths[number]
