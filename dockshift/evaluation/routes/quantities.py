"""Imbalance with quantities fixed the night before: the best ones for a route, and what they serve.

The dynamic programme runs over the truck's load. The least cost of reaching each load is convex, so it is kept as
straight pieces in order of slope: a stop merges in its own pieces, and the ends past the truck's limits are cut off.
"""

from typing import NamedTuple

import numpy as np

from dockshift.compiled.jit import kernel, routine
from dockshift.compiled.records import Records, table
from dockshift.evaluation.routes.trucks import Truck, Trucks
from dockshift.model.arrays import Floats, Ints, Lengths, Order, Quantities, frozen


class CostCurves(NamedTuple):
    """Each station's expected unmet demand against the bikes picked up there: convex, in straight pieces."""

    least: Ints  # [station] the smallest pickup worth considering; negative, a drop
    first_piece: Ints  # [station + 1]
    slopes: Ints  # [piece] ascending within a station
    widths: Ints  # [piece] in bikes

    @classmethod
    def of(cls, need: Ints, weights: Floats, truckload: int) -> "CostCurves":
        """Return the curves. Integer weights keep ties exact: less unmet_high wins, then fewer bikes."""
        units = np.append(np.round(weights * [[2.0**44], [2.0**18]]).astype(np.int64).sum(axis=0), 1)
        pickups = np.pad(np.clip(-need, -truckload, truckload), [(0, 0), (0, 1)])
        order = np.argsort(pickups, axis=1)
        pickups = np.take_along_axis(pickups, order, axis=1)
        widths = np.diff(pickups, axis=1)
        pieces = widths > 0
        slopes = 2 * units[order[:, :-1]].cumsum(axis=1)[pieces] - units.sum()
        first_piece = np.append(0, pieces.sum(axis=1).cumsum())
        return cls(
            least=frozen(pickups[:, 0], np.int64),
            first_piece=frozen(first_piece, np.int64),
            slopes=frozen(slopes, np.int64),
            widths=frozen(widths[pieces], np.int64),
        )


class _Piece:
    slope: int
    width: int
    is_new: bool  # whether this stop brought it


class _Stage:
    """The cost of each load after a stop: its pieces, and the load at which they begin."""

    first: int
    end: int
    lowest: int


def best_quantities(order: Order, lengths: Lengths, curves: CostCurves, trucks: Trucks) -> Quantities:
    """Return the quantities that leave least expected unmet demand. The table of pieces grows until it is enough."""
    quantities = np.zeros(order.shape, np.int32)
    stages = table(_Stage, order.shape[1] + 1)
    room = 4096
    while not _best_quantities(order, lengths, curves, trucks, stages, table(_Piece, room), quantities):
        room *= 8
    return quantities


@kernel
def _best_quantities(
    order: Order,
    lengths: Lengths,
    curves: CostCurves,
    trucks: Trucks,
    stages: Records[_Stage],
    pieces: Records[_Piece],
    quantities: Quantities,
) -> bool:
    for plan in range(len(order)):
        start = 0
        for truck in range(len(trucks)):
            stops = order[plan, start : start + lengths[plan, truck]]
            if not _forward(stops, curves, trucks[truck], stages, pieces):
                return False
            _backward(stops, curves, trucks[truck], stages, pieces, quantities[plan, start:])
            start += len(stops)
    return True


@routine
def _forward(stops: Order, curves: CostCurves, truck: Truck, stages: Records[_Stage], pieces: Records[_Piece]) -> bool:
    """Fill in a stage per stop, and return False if `pieces` is too small."""
    pieces[0].slope = 0
    pieces[0].width = truck.most_start - truck.least_start
    stages[0].first = 0
    stages[0].end = 1
    stages[0].lowest = truck.least_start
    for stage, station in enumerate(stops):
        first = stages[stage].first
        end = stages[stage].end
        load = stages[stage].lowest
        new, new_end = curves.first_piece[station], curves.first_piece[station + 1]
        if 2 * end - first + new_end - new > len(pieces):
            return False
        count = end
        stages[stage + 1].first = end
        stages[stage + 1].lowest = max(load, 0) + curves.least[station]
        for old in range(first, end + 1):
            while new < new_end and (old == end or curves.slopes[new] < pieces[old].slope):
                count = _append(pieces, end, count, curves.slopes[new], curves.widths[new], True)
                new += 1
            if old < end:
                width = min(load + pieces[old].width, truck.capacity) - max(load, 0)
                count = _append(pieces, end, count, pieces[old].slope, width, False)
                load += pieces[old].width
        stages[stage + 1].end = count
    return True


@routine
def _append(pieces: Records[_Piece], first: int, count: int, slope: int, width: int, is_new: bool) -> int:
    if width <= 0:
        return count
    if count > first and pieces[count - 1].slope == slope and pieces[count - 1].is_new == is_new:
        pieces[count - 1].width += width
        return count
    pieces[count].slope = slope
    pieces[count].width = width
    pieces[count].is_new = is_new
    return count + 1


@routine
def _backward(
    stops: Order,
    curves: CostCurves,
    truck: Truck,
    stages: Records[_Stage],
    pieces: Records[_Piece],
    quantities: Quantities,
) -> None:
    """Start from the cheapest final load, and find how much of each load its stop picked up."""
    last = stages[len(stops)]
    load = last.lowest
    for piece in range(last.first, last.end):
        if pieces[piece].slope < 0:
            load += pieces[piece].width
    load = min(max(load, 0), truck.capacity)
    for stage in range(len(stops), 0, -1):
        pickup = curves.least[stops[stage - 1]]
        rest = load - stages[stage].lowest
        for piece in range(stages[stage].first, stages[stage].end):
            width = min(rest, pieces[piece].width)
            pickup += width * pieces[piece].is_new  # no branch, for speed: old and new pieces come in any order
            rest -= width
        quantities[stage - 1] = -pickup
        load -= pickup


def served_by_quantities(order: Order, quantities: Quantities, need: Ints, weights: Floats) -> Floats:
    """Return the weighted bikes served, [plan, objective]. A quantity that overshoots the need counts against it."""
    served = np.zeros((len(order), 2))
    _add_served(order, quantities, need, weights, np.zeros(need.shape[1], np.int64), served)
    return served


@kernel
def _add_served(order: Order, quantities: Quantities, need: Ints, weights: Floats, bikes: Ints, served: Floats) -> None:
    for plan in range(len(order)):
        for stop in range(order.shape[1]):
            drop = quantities[plan, stop]
            station = order[plan, stop]
            if drop != 0:
                for day in range(len(bikes)):
                    bikes[day] += abs(need[station, day]) - abs(need[station, day] - drop)
        for day in range(len(bikes)):
            for objective in range(2):
                served[plan, objective] += weights[objective, day] * bikes[day]
            bikes[day] = 0
