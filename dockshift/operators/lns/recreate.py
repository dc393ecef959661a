"""Putting stations in: each at its cheapest gap, if it is worth the detour."""

from typing import NamedTuple

import numpy as np

from dockshift.compiled.jit import inline, routine
from dockshift.compiled.streams import Stream, uniform
from dockshift.model.arrays import Floats
from dockshift.operators.lns.data import AVOID, VISIT, SearchData
from dockshift.operators.lns.edits import added_minutes, insert
from dockshift.operators.lns.gaps import Gaps, keep_near, list_depots, list_gaps
from dockshift.operators.lns.pricing import Prices, price_at, shortage
from dockshift.operators.lns.solution import UNVISITED, Node, Nodes, Solution, depot_of


class RepairOptions(NamedTuple):
    """How one repair departs from plain greed."""

    neighbours: int  # visited stations to try either side of
    route_ends: int
    tolerance: float  # metres that an insertion may lose, in the hope that later ones repay it
    blink: float  # the chance of overlooking a gap
    shortage_share: float  # the share of a shortage that is counted, since later insertions may cure it
    minute_value: float  # what a minute of the shift would serve elsewhere
    overtime: float  # minutes that smaller quantities are expected to make up


@routine
def sort_pool(data: SearchData, prices: Prices, pool: Nodes, keys: Floats, stream: Stream) -> None:
    """Order stations at random, by prize, or by distance from the depot."""
    rule = uniform(stream)
    for at, station in enumerate(pool):
        key = uniform(stream)
        if data.visit_rules[station] == VISIT:  # first, while the shifts have room
            key -= 1e18 * (1 + key)
        elif rule < 0.4:
            key = -prices.prizes[station] * (1 + key)
        elif rule < 0.55:
            key = -data.distances[0, station]
        slot = at
        while slot > 0 and keys[slot - 1] > key:
            pool[slot] = pool[slot - 1]
            keys[slot] = keys[slot - 1]
            slot -= 1
        pool[slot] = station
        keys[slot] = key


@routine
def recreate(
    data: SearchData,
    solution: Solution,
    prices: Prices,
    pool: Nodes,
    options: RepairOptions,
    gaps: Gaps,
    stream: Stream,
) -> None:
    """Insert the unvisited stations of `pool`, in order."""
    price = price_at(prices.direction, solution.score.distance)
    depots = 0
    for at in range(len(pool)):
        station = pool[at]
        if at % 16 == 0:  # a long repair may have put its spare trucks to use
            depots = list_depots(data, solution, gaps, options.route_ends, stream)
        if depot_of(solution, station) != UNVISITED or data.visit_rules[station] == AVOID:
            continue
        lowest = price * prices.prizes[station] + options.tolerance
        if data.visit_rules[station] == VISIT:
            lowest = np.inf
        count = list_gaps(data, solution, station, options.neighbours, gaps, depots)
        if data.has_shifts:
            count = _keep_in_time(data, solution, station, gaps, count, options, price)
        # A visit changes the shortage by about its prize at most, so a gap that is far worse needs no pricing.
        prize = data.prizes[0, station]
        peak_excess = max(data.prizes[1, station] - prize, 0)
        shortage_price = price * options.shortage_share
        count = keep_near(gaps, count, lowest, shortage_price * (prize + 0.4 * peak_excess))
        overlooked = -1
        if options.blink:
            overlooked = int(uniform(stream) / options.blink)
        best = 0
        for gap in range(count):
            left = gaps.lefts[gap]
            lack = shortage(data, solution, prices, left, station, solution.nodes[left].after)
            value = gaps.detours[gap] + shortage_price * lack
            if (value < lowest) & (gap != overlooked):  # `&` spares the branch of an `and`
                best = int(np.int64(left))
                lowest = value
        if best:
            insert(data, solution, best, pool[at : at + 1])
            price = price_at(prices.direction, solution.score.distance)


@inline
def _keep_in_time(
    data: SearchData, solution: Solution, station: Node, gaps: Gaps, count: int, options: RepairOptions, price: float
) -> int:
    """Keep the gaps whose route has time for the visit, and add the value of that time to their detours."""
    kept = 0
    for gap in range(count):
        left = gaps.lefts[gap]
        detour = gaps.detours[gap]
        route = solution.nodes[solution.nodes[left].depot]
        truck = data.trucks[route.truck]
        minutes = route.minutes + added_minutes(data, truck, station, detour)
        if data.visit_rules[station] == VISIT and data.round_trips:  # it may have to make do with moving no bike
            minutes -= truck.minutes_per_bike * min(data.handled[station], truck.capacity)
        empty_stop_minutes = detour * truck.minutes_per_metre + truck.minutes_per_stop
        gaps.lefts[kept] = left
        gaps.detours[kept] = detour + price * options.minute_value * empty_stop_minutes
        kept += minutes <= truck.shift_minutes + options.overtime  # no branch, for speed: see gaps.py
    return kept
