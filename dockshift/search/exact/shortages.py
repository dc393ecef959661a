"""Cuts on unmet demand: a set of stations lacks what it needs, less what trucks can bring in.

Say that trucks hold 10, and a set needs 13. If m trucks enter it, its shortage is at least 13 - 10 m. Since m is whole,
it is also at least 3 (2 - m): that is the rounded cut, which asks for 1.5 bikes and not for none when m is 1.5.

In general, shortage + the sum of supply(arc) x(arc) >= need, and rounding is mixed-integer rounding by the capacity.
The shortages of disjoint sets add up. Along a route, the best choice of stretches gives exactly the route's shortage,
so the sets that are tried are stretches of a line in which stations follow the flow.
"""

from typing import NamedTuple

import numpy as np

from dockshift.compiled.jit import inline, kernel, routine
from dockshift.model.arrays import Bools, Floats, Ints
from dockshift.search.exact.lines import lines_of
from dockshift.search.exact.model import Cuts, Model, Sides

_EMPTY = 1e-6
_LEAST_VIOLATION = 1e-4  # bikes
_MOST_LONE_CUTS = 20


class StationSets(NamedTuple):
    """Sets of stations, each with the shortage that its cut asks of one side."""

    inside: Bools  # [set, place]
    side: Ints
    shortage: Floats
    rounded: Bools
    line: Ints  # the sets of one line and one side are disjoint

    def take(self, rows: Ints | Bools | slice) -> "StationSets":
        """Return some of the sets."""
        return StationSets(self.inside[rows], self.side[rows], self.shortage[rows], self.rounded[rows], self.line[rows])


def shortage_cuts(model: Model, flow: Floats, shortages: Floats, rng: np.random.Generator) -> Cuts:
    """Return cuts that a relaxation breaks. If `flow` is a plan's, they ask for all of that plan's shortages."""
    lines = lines_of(flow, model.sides, rng)
    found = [_best_stretches(line, flow, model.sides, number) for number, line in enumerate(lines)]
    sets = StationSets(*map(np.concatenate, zip(*found, strict=True)))
    may_lack = model.group[sets.side] >= 0
    grouped = _group_cuts(model, sets.take(may_lack), shortages, len(lines))
    lone = _lone_cuts(model, sets.take(~may_lack))
    return Cuts(*map(np.concatenate, zip(grouped, lone, strict=True)))


def _group_cuts(model: Model, sets: StationSets, shortages: Floats, lines: int) -> Cuts:
    """Return a cut for each group whose shortage is too low, from each side's best line."""
    totals = np.zeros((len(model.weights), lines))
    np.add.at(totals, (sets.side, sets.line), sets.shortage)
    sets = sets.take(sets.line == totals.argmax(axis=1)[sets.side])
    group = model.group[sets.side]
    weights = model.weights[sets.side]
    broken = np.bincount(group, weights * sets.shortage, model.groups) > shortages + _LEAST_VIOLATION
    cuts = _blank_cuts(model, np.eye(model.groups)[broken])
    _add_up(cuts, broken.cumsum()[group] - 1, sets, weights * broken[group], model.sides)
    return cuts


def _lone_cuts(model: Model, sets: StationSets) -> Cuts:
    """Return a cut for each of the sets that lack most, on sides that may lack nothing."""
    rows: dict[bytes, int] = {}
    for row in np.argsort(-sets.shortage, kind="stable").tolist():
        rows.setdefault(sets.inside[row].tobytes(), row)
    sets = sets.take(np.array(list(rows.values())[:_MOST_LONE_CUTS], np.int64))
    count = len(sets.side)
    cuts = _blank_cuts(model, np.zeros((count, model.groups)))
    _add_up(cuts, np.arange(count), sets, np.ones(count), model.sides)
    return cuts


def _blank_cuts(model: Model, shortages: Floats) -> Cuts:
    count = len(shortages)
    return Cuts(np.zeros((count, *model.distances.shape)), shortages, np.zeros(count))


@inline
def _supply(sides: Sides, side: int, here: int, there: int, enters: bool) -> float:
    """Return the most that an arc into a set, out of it, or from one of its stations to itself, takes off its need."""
    if here == there:
        return float(sides.need[here, side])
    if enters:  # no more is of use than leaves room for a pickup at the first stop
        return float(min(sides.most_after[here, side], sides.capacity + sides.need[there, side]))
    return float(min(sides.need[here, side], 0.0))  # a pickup at the last stop leaves with the truck


@inline
def _last_load(need: float, capacity: float) -> float:
    """Return what is left of a need for the last of the trucks that it takes: above 0, and at most a truckload."""
    return float(need - (np.ceil(need / capacity) - 1) * capacity)


@inline
def _rounded(supply: float, last_load: float, capacity: float) -> float:
    """Return an arc's weight in the rounded cut. A full last load changes nothing."""
    return min(max(supply, 0.0), last_load) + min(capacity + supply - last_load, 0.0)


class _Stretch(NamedTuple):
    """One set's figures, by side."""

    need: Floats
    last_load: Floats
    plain: Floats  # the shortage that the cut asks for
    rounded: Floats


def _best_stretches(line: Ints, flow: Floats, sides: Sides, number: int) -> StationSets:
    """Return, for each side, the disjoint stretches of a line whose cuts ask for most."""
    room = sides.need.size
    sets = StationSets(
        inside=np.zeros((room, len(flow)), np.bool_),
        side=np.empty(room, np.int64),
        shortage=np.empty(room),
        rounded=np.empty(room, np.bool_),
        line=np.full(room, number),
    )
    return sets.take(slice(_find_stretches(line, flow, sides, sets)))


@kernel
def _find_stretches(line: Ints, flow: Floats, sides: Sides, sets: StationSets) -> int:
    """Fill in the first sets by dynamic programming, and return how many."""
    places, count = sides.need.shape
    tails, heads = np.nonzero(flow > _EMPTY)
    most = np.zeros((places, count))  # [end, side] from the stations before this position
    starts = np.full((places, count), -1)  # of the stretch that ends there, if one does
    is_rounded = np.zeros((places, count), np.bool_)
    stretch = _Stretch(np.empty(count), np.empty(count), np.empty(count), np.empty(count))
    inside = np.empty(places, np.bool_)
    for end in range(1, places):
        inside.fill(False)
        for side in range(count):
            most[end, side] = most[end - 1, side]
            stretch.need[side] = 0.0
        for start in range(end - 1, -1, -1):
            inside[line[start]] = True
            _extend(stretch, line[start], sides)
            for arc in range(len(tails)):
                if _counts(inside, tails[arc], heads[arc]):
                    _deduct(stretch, tails[arc], heads[arc], inside, flow, sides)
            for side in range(count):
                total = most[start, side] + max(stretch.plain[side], stretch.rounded[side])
                if total > most[end, side] + _LEAST_VIOLATION:
                    most[end, side] = total
                    starts[end, side] = start
                    is_rounded[end, side] = stretch.rounded[side] > stretch.plain[side] - _EMPTY
    return _trace(line, most, starts, is_rounded, sets)


@inline
def _counts(inside: Bools, here: int, there: int) -> bool:
    """Whether an arc is part of a set's cut."""
    return bool(inside[here] != inside[there] or (here == there and inside[here]))


@routine
def _extend(stretch: _Stretch, station: int, sides: Sides) -> None:
    """Add a station's need, and set the shortages to those with no arcs."""
    for side in range(len(stretch.need)):
        need = stretch.need[side] + sides.need[station, side]
        stretch.need[side] = need
        stretch.last_load[side] = _last_load(need, sides.capacity)
        stretch.plain[side] = need
        stretch.rounded[side] = stretch.last_load[side] * np.ceil(need / sides.capacity)


@routine
def _deduct(stretch: _Stretch, here: int, there: int, inside: Bools, flow: Floats, sides: Sides) -> None:
    """Take an arc's supply off the shortages."""
    share = flow[here, there]
    enters = inside[there]
    for side in range(len(stretch.need)):
        supply = _supply(sides, side, here, there, enters)
        stretch.plain[side] -= share * supply
        stretch.rounded[side] -= share * _rounded(supply, stretch.last_load[side], sides.capacity)


@routine
def _trace(line: Ints, most: Floats, starts: Ints, is_rounded: Bools, sets: StationSets) -> int:
    """Follow each side's stretches back from the end of the line."""
    places, count = most.shape
    found = 0
    for side in range(count):
        end = places - 1
        while end > 0:
            start = starts[end, side]
            if start < 0:
                end -= 1
                continue
            for position in range(start, end):
                sets.inside[found, line[position]] = True
            sets.side[found] = side
            sets.shortage[found] = most[end, side] - most[start, side]
            sets.rounded[found] = is_rounded[end, side]
            found += 1
            end = start
    return found


@kernel
def _add_up(cuts: Cuts, cut_of: Ints, sets: StationSets, weights: Floats, sides: Sides) -> None:
    """Add each set's weighted cut to the one that `cut_of` names."""
    places = len(sides.need)
    capacity = sides.capacity
    for row in np.flatnonzero(weights):
        inside = sets.inside[row]
        side = sets.side[row]
        cut = cut_of[row]
        need = 0.0
        for station in range(places):
            need += sides.need[station, side] * inside[station]
        last_load = capacity
        if sets.rounded[row]:
            last_load = _last_load(need, capacity)
            need = last_load * np.ceil(need / capacity)
        cuts.least[cut] += weights[row] * need
        for here in range(places):
            for there in range(places):
                if _counts(inside, here, there):
                    supply = _supply(sides, side, here, there, inside[there])
                    cuts.arcs[cut, here, there] += weights[row] * _rounded(supply, last_load, capacity)
