"""The riders of the last hours, as a dispatcher saw them: bikes that left or were docked, and nobody turned away."""

from collections.abc import Sequence

import numpy as np

from dockshift.model.arrays import Bools, Floats, Ints
from dockshift.model.city.flows import NOWHERE
from dockshift.model.forecast import HOUR, HourlyRiders
from dockshift.simulation.replay import Replay
from dockshift.simulation.shifts import Visit


def seen_riders(replay: Replay, visits: Sequence[Visit], docks: Ints, starts: Floats) -> HourlyRiders:
    """Count some consecutive hours that have been played. `visits` are the trucks' stops, or at least those since.

    A count says little where riders may have been turned away unseen. So departures are NaN in an hour in which the
    station was ever empty, and returns in one in which it was ever full.
    """
    rows = replay.played_since(starts[0])
    seen = np.flatnonzero(replay.changed[rows] != NOWHERE) + rows.start
    stops = np.array([visit for visit in visits if visit.arrival >= starts[0]], np.int64).reshape(-1, 3)
    times = np.append(replay.events.time[seen], stops[:, 0])
    stations = np.append(replay.changed[seen], stops[:, 1])
    changes = np.append(np.where(replay.events.is_return[seen], 1, -1), stops[:, 2])
    is_rider = np.arange(len(times)) < len(seen)

    shape = (len(docks), len(starts))
    counts = HourlyRiders(starts, np.zeros(shape), np.zeros(shape))
    levels = replay.levels - _sums(stations, changes, len(docks))
    for hour, start in enumerate(starts):
        within = np.flatnonzero((start <= times) & (times < start + HOUR))
        within = within[np.lexsort((times[within], stations[within]))]
        where = stations[within]
        change = changes[within]
        after = levels[where] + _running_sums(where, change)
        was_empty = (levels == 0) | (_sums(where, after == 0, len(docks)) > 0)
        was_full = (levels >= docks) | (_sums(where, after >= docks[where], len(docks)) > 0)
        departures = _sums(where, is_rider[within] & (change < 0), len(docks))
        returns = _sums(where, is_rider[within] & (change > 0), len(docks))
        counts.departures[:, hour] = np.where(was_empty, np.nan, departures)
        counts.returns[:, hour] = np.where(was_full, np.nan, returns)
        levels += _sums(where, change, len(docks))
    return counts


def _sums(stations: Ints, values: Ints | Bools, count: int) -> Ints:
    return np.bincount(stations, values, count).astype(np.int64)


def _running_sums(stations: Ints, changes: Ints) -> Ints:
    """Return each station's changes so far. The stations are in order."""
    totals = np.append(0, np.cumsum(changes))
    sums: Ints = totals[1:] - totals[stations.searchsorted(stations)]
    return sums
