"""The riders that one station turns away in one day, against the level x at which it starts the day.

Play the day from empty and from full. The two levels move together, but for the riders that only one of them loses,
and every other start lies between them. So with `low` and `high`, the day's safe range,

    no_bike(x) = no_bike(full) + max(low - x, 0)        where low = no_bike(empty) - no_bike(full)
    no_dock(x) = no_dock(empty) + max(x - high, 0)      where high = docks - (no_dock(full) - no_dock(empty))
"""

from typing import NamedTuple

import numpy as np

from dockshift.compiled.jit import inline, kernel
from dockshift.model.arrays import Bools, Ints, frozen
from dockshift.model.city.flows import Flows


class SafeRanges(NamedTuple):
    """Arrays by [station, day]. `no_bike` and `no_dock` are the riders that no start can save."""

    known: Bools
    low: Ints
    high: Ints
    no_bike: Ints
    no_dock: Ints
    riders: Ints  # all departures and returns


def safe_ranges(flows: Flows, ids: tuple[str, ...], docks: Ints, days: Ints) -> SafeRanges:
    """Return the ranges of these stations, with so many docks, on rows of `flows.days` given by [station, day]."""
    swings, columns = flows.level_changes, {station: column for column, station in enumerate(flows.ids)}
    column = np.array([columns.get(station, -1) for station in ids])[:, None]
    known = swings.known[days, column] & (column >= 0)
    cells = np.where(known, days * len(flows.ids) + column, 0)
    starts, ends = swings.starts[cells], np.where(known, swings.starts[cells + 1], 0)
    counts = _play_days(frozen(swings.changes, np.int16), *(frozen(part, np.int64) for part in (starts, ends, docks)))
    return SafeRanges(known, *counts)


@kernel
def _play_days(changes: Ints, starts: Ints, ends: Ints, docks: Ints) -> tuple[Ints, Ints, Ints, Ints, Ints]:
    low, high, no_bike = np.empty_like(starts), np.empty_like(starts), np.empty_like(starts)
    no_dock, riders = np.empty_like(starts), np.zeros_like(starts)
    for station in range(len(docks)):
        for day in range(starts.shape[1]):
            own, cell = changes[starts[station, day] : ends[station, day]], (station, day)
            most_no_bike, no_dock[cell] = _play_day(own, 0, docks[station])
            no_bike[cell], most_no_dock = _play_day(own, docks[station], docks[station])
            low[cell], high[cell] = most_no_bike - no_bike[cell], docks[station] - (most_no_dock - no_dock[cell])
            for change in own:
                riders[cell] += abs(change)
    return low, high, no_bike, no_dock, riders


@inline
def _play_day(changes: Ints, level: int, docks: int) -> tuple[int, int]:
    no_bike = no_dock = 0
    for change in changes:
        level += change
        no_bike, no_dock = no_bike + max(-level, 0), no_dock + max(level - docks, 0)
        level = min(max(level, 0), docks)
    return no_bike, no_dock
