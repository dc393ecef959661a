"""The non-dominated plans that one walk adds to the archive it was shown."""

from typing import NamedTuple

import numpy as np

from dockshift.compiled.jit import routine
from dockshift.compiled.records import Records, record, table
from dockshift.model.arrays import Floats, Ints, Lengths, Order
from dockshift.model.plan import PlanBatch
from dockshift.operators.lns.solution import Solution, write_plan

_KNOWN = -1
_WINDOW = 48  # entries on either side that a plan is compared with. The archive sorts out the rest
_TOLERANCE = 1e-7  # running sums drift by far less


class _Entry:
    distance: float
    unmet: float
    unmet_high: float
    slot: int  # the row that holds a new plan's routes, or _KNOWN


class _Counts:
    entries: int
    free_slots: int


class LocalFront(NamedTuple):
    """A front of scores, by distance, in which each new plan has a slot for its routes."""

    entries: Records[_Entry]
    free_slots: Ints
    counts: _Counts
    order: Order  # [slot, position]
    lengths: Lengths

    @classmethod
    def of(cls, known: Floats, slots: int, stations: int, trucks: int) -> "LocalFront":
        """Return a front with no new plan yet. `known` holds non-dominated scores, by distance."""
        distance, unmet, high = np.vstack([known, np.zeros((slots, 3))]).T
        entries = table(_Entry, len(distance), distance=distance, unmet=unmet, unmet_high=high, slot=_KNOWN)
        order = np.empty((slots, stations), np.uint16)
        lengths = np.empty((slots, trucks + 1), np.int32)
        return cls(entries, np.arange(slots), record(_Counts, entries=len(known), free_slots=slots), order, lengths)

    def new(self) -> tuple[PlanBatch, Floats]:
        """Return the new plans and their scores."""
        entries = self.entries[: self.counts.entries]
        entries = entries[np.flatnonzero(entries["slot"] != _KNOWN)]
        scores = np.column_stack([entries["distance"], entries["unmet"], entries["unmet_high"]])
        return PlanBatch(self.order, self.lengths).take(entries["slot"]), scores.round(7)


@routine
def offer(front: LocalFront, solution: Solution) -> None:
    """Record the solution unless an entry is as good, and drop the entries that it beats."""
    entries = front.entries
    counts = front.counts
    distance = solution.score.distance
    unmet = solution.score.unmet
    high = solution.score.unmet_high
    shorter = _count_within(front, distance + _TOLERANCE)
    for row in range(shorter - 1, max(shorter - _WINDOW, 0) - 1, -1):  # the likeliest to dominate come first
        # Here and below, `&` and `|` spare the branch of an `and` or an `or`.
        if (entries[row].unmet <= unmet + _TOLERANCE) & (entries[row].unmet_high <= high + _TOLERANCE):
            return
    if counts.free_slots == 0:
        return
    counts.free_slots -= 1
    slot = front.free_slots[counts.free_slots]
    write_plan(solution, front.order[slot], front.lengths[slot])
    while shorter and entries[shorter - 1].distance > distance - _TOLERANCE:
        shorter -= 1
    end = min(shorter + _WINDOW, counts.entries)
    kept = shorter
    for row in range(shorter, end):
        if (entries[row].unmet < unmet - _TOLERANCE) | (entries[row].unmet_high < high - _TOLERANCE):
            entries[kept] = entries[row]
            kept += 1
        elif entries[row].slot != _KNOWN:
            front.free_slots[counts.free_slots] = entries[row].slot
            counts.free_slots += 1
    _shift(front, end, counts.entries, kept + 1 - end)
    _shift(front, shorter, kept, 1)
    counts.entries += kept + 1 - end
    new = entries[shorter]
    new.distance = distance
    new.unmet = unmet
    new.unmet_high = high
    new.slot = slot


@routine
def _shift(front: LocalFront, start: int, end: int, by: int) -> None:
    if by > 0:
        for row in range(end - 1, start - 1, -1):
            front.entries[np.uint64(row + by)] = front.entries[np.uint64(row)]
    elif by < 0:
        for row in range(start, end):
            front.entries[np.uint64(row + by)] = front.entries[np.uint64(row)]


@routine
def _count_within(front: LocalFront, distance: float) -> int:
    low, high = 0, front.counts.entries
    while low < high:
        middle = (low + high) // 2
        if front.entries[middle].distance <= distance:
            low = middle + 1
        else:
            high = middle
    return low
