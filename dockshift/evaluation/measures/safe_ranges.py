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
    level_changes = flows.level_changes
    columns = {station: column for column, station in enumerate(flows.ids)}
    column = np.array([columns.get(station, -1) for station in ids])[:, None]
    known = level_changes.known[days, column] & (column >= 0)
    cells = np.where(known, days * len(flows.ids) + column, 0)
    starts = frozen(level_changes.starts[cells], np.int64)
    ends = frozen(np.where(known, level_changes.starts[cells + 1], 0), np.int64)
    ranges = SafeRanges(
        known=known,
        low=np.empty_like(starts),
        high=np.empty_like(starts),
        no_bike=np.empty_like(starts),
        no_dock=np.empty_like(starts),
        riders=np.zeros_like(starts),
    )
    _play_days(frozen(level_changes.changes, np.int16), starts, ends, frozen(docks, np.int64), ranges)
    return ranges


@kernel
def _play_days(changes: Ints, starts: Ints, ends: Ints, docks: Ints, out: SafeRanges) -> None:
    for station in range(len(docks)):
        full = docks[station]
        for day in range(starts.shape[1]):
            day_changes = changes[starts[station, day] : ends[station, day]]
            no_bike_from_empty, no_dock_from_empty = _play_day(day_changes, 0, full)
            no_bike_from_full, no_dock_from_full = _play_day(day_changes, full, full)
            out.low[station, day] = no_bike_from_empty - no_bike_from_full
            out.high[station, day] = full - (no_dock_from_full - no_dock_from_empty)
            out.no_bike[station, day] = no_bike_from_full
            out.no_dock[station, day] = no_dock_from_empty
            for change in day_changes:
                out.riders[station, day] += abs(change)


@inline
def _play_day(changes: Ints, level: int, docks: int) -> tuple[int, int]:
    no_bike = no_dock = 0
    for change in changes:
        level += change
        no_bike += max(-level, 0)
        no_dock += max(level - docks, 0)
        level = min(max(level, 0), docks)
    return no_bike, no_dock
