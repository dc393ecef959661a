"""Putting a day's changes of level in the form that `Flows` keeps."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dockshift.ingest.flows.spells import Changes
from dockshift.model.arrays import Bools, Ints
from dockshift.model.city.flows import MAX_CHANGE, LevelChanges
from dockshift.model.city.flows_clock import TimedDay


class DayChanges(NamedTuple):
    """One day of `LevelChanges`."""

    known: Bools  # by station
    lengths: Ints  # each station's number of changes
    changes: Ints


def day_changes(stations: Ints, changes: Ints, known: Bools) -> DayChanges:
    """Merge neighbouring changes of one sign, so that -1, -1, +1 becomes -2, +1.

    The changes come station by station, and each station's in order of time.
    """
    counted = known[stations] & (changes != 0)
    if not counted.all():
        stations = stations[counted]
        changes = changes[counted]
    kinds = 2 * stations + (changes > 0)
    firsts = np.flatnonzero(np.diff(kinds, prepend=-1))
    stations = stations[firsts]
    sums = np.add.reduceat(changes, firsts, dtype=np.int64)
    if np.abs(sums).max(initial=0) > MAX_CHANGE:  # a sum that is too big to store is split into parts
        parts = -(-np.abs(sums) // MAX_CHANGE)
        rests = np.sign(sums) * (np.abs(sums) - (parts - 1) * MAX_CHANGE)
        stations = np.repeat(stations, parts)
        sums = np.repeat(np.sign(sums) * MAX_CHANGE, parts)
        sums[np.cumsum(parts) - 1] = rests
    return DayChanges(known, np.bincount(stations, minlength=len(known)), sums.astype(np.int16))


def timed_day(changes: Changes, unridden: Bools, since: float, known: Bools) -> TimedDay:
    """Keep the minute of each change that `day_changes` merges. The day began at `since`."""
    time, station, change = changes
    parts = known[station] * -(-np.abs(change) // MAX_CHANGE)  # a change that is too big to store is split
    stored = np.repeat(change.clip(-MAX_CHANGE, MAX_CHANGE).astype(np.int16), parts)
    split = np.flatnonzero(parts > 1)
    if len(split):
        stored[np.cumsum(parts)[split] - 1] = change[split] - np.sign(change[split]) * (parts[split] - 1) * MAX_CHANGE
    return TimedDay(
        lengths=np.bincount(station, parts, len(known)).astype(np.int32),
        minutes=np.repeat(((time - since) / 60).astype(np.int16), parts),
        changes=stored,
        unridden=np.repeat(unridden, parts),
    )


def joined(days: Sequence[DayChanges]) -> LevelChanges:
    """Return the changes of one day after another."""
    known, lengths, changes = zip(*days, strict=True)
    return LevelChanges(np.array(known), np.cumsum(np.concatenate([[0], *lengths])), np.concatenate(changes))


def is_weekend(day: int) -> bool:
    """Tell whether a day, numbered from Thursday 1 January 1970, is a Saturday or a Sunday."""
    return (day + 3) % 7 >= 5
