"""Riders for a backtest that has no trip log: the departures and returns of the flows, paired into trips.

Flows say when bikes left and came back, but not who rode where. That matters, since a rider who finds no bike never
arrives. Say that bikes leave A and B at 08:00, and one comes to C at 08:05. A is 600 m from C, and B is 3 km away. The
rider very likely came from A: most trips are short, and nobody rides 3 km in five minutes.

Where a station stood empty, the flows also hold an estimate of the riders who found no bike. Nobody saw them arrive, so
pairing them with a return that was seen would cancel a real one. They get a nearby goal of their own.

docs/methods/lost-demand.md has the rules, and how near the results come to those of true trips.
"""

from bisect import bisect_left
from collections.abc import Sequence
from datetime import date, timedelta
from itertools import takewhile
from typing import NamedTuple

import numpy as np

from dockshift.compiled.jit import kernel
from dockshift.model.arrays import Bools, Distances, Floats, Ints
from dockshift.model.city.flows import Flows, Trips, day_start
from dockshift.model.city.instance import Instance, timed_flows_of
from dockshift.model.errors import InputError
from dockshift.model.phrases import some

_REACH_M = 1500.0  # a trip this much longer is e times less likely
_METRES_PER_SECOND = 3.0
_DOCKING = 60.0  # seconds to take a bike and to dock it
_SHORTEST = 1.0  # seconds that a paired trip takes
_LONGEST = 3600.0  # and that an unridden one does
_CANDIDATES = 256  # of the riders under way, the most that one return chooses among
_GOALS = 128  # of the returns that were ridden, how many an unridden trip chooses its goal among
_GOAL_SECONDS = 1800  # they are of so long after its start
_NO_TRIPS = Trips(np.empty(0), np.empty(0), np.empty(0, np.int32), np.empty(0, np.int32))


class _Ends(NamedTuple):
    """Some riders' departures, or their returns."""

    second: Floats  # since the day began
    station: Ints
    unridden: Bools

    def take(self, rows: Ints | Bools) -> "_Ends":
        return _Ends(self.second[rows], self.station[rows], self.unridden[rows])


def drawn_trips(instance: Instance, days: Sequence[date], seed: int) -> Trips:
    """Return trips that make the flows of these days, by their start. A day's trips depend on no later day."""
    flows = timed_flows_of(instance)
    _check_held(flows, days)
    positions = np.array([instance.stations.index.get(station, -1) for station in flows.ids])
    if (positions < 0).all():
        raise InputError(f"The flows of {instance.name!r} are of none of its stations. Rebuild it with --overwrite.")
    parts = [_NO_TRIPS]
    for day in sorted(set(days)):
        rng = np.random.default_rng([seed, day.toordinal()])
        departures, returns = _ends_of(flows, day, positions, rng)
        returns = returns.take(~returns.unridden)
        ridden = _ridden(departures.take(~departures.unridden), returns, instance.distances, rng)
        unridden = _unridden(departures.take(departures.unridden), returns, instance.distances, rng)
        since = day_start(day, flows.timezone)
        parts += [part._replace(start=since + part.start, end=since + part.end) for part in (ridden, unridden)]
    trips = Trips(*map(np.concatenate, zip(*parts, strict=True)))
    order = np.argsort(trips.start, kind="stable")
    return Trips(trips.start[order], trips.end[order], trips.origin[order], trips.destination[order])


def _check_held(flows: Flows, days: Sequence[date]) -> None:
    held = set(map(date.fromisoformat, flows.days))
    missing = [str(day) for day in days if day not in held]
    if not missing:
        return
    advice = "Give a trip log with --trips."
    # The first day cannot be replayed, since a policy would have nothing to learn from.
    usable = held - {min(held)}
    if usable:
        stretches = (_stretch(day, usable, len(days)) for day in usable)
        best = max(stretches, key=lambda stretch: (len(stretch), -abs(stretch[0] - days[0]), stretch[0]))
        advice = f"Give --first-day {best[0]} --nights {len(best)}, or a trip log with --trips."
    raise InputError(
        f"With no trip log, riders are drawn from the instance's flows, but these lack {some(missing)}. {advice}"
    )


def _stretch(first: date, held: set[date], most: int) -> list[date]:
    """Return the held days that follow one another from the first."""
    return list(takewhile(held.__contains__, (first + timedelta(later) for later in range(most))))


def _ends_of(flows: Flows, day: date, positions: Ints, rng: np.random.Generator) -> tuple[_Ends, _Ends]:
    """Return a day's departures and returns, in time order. `positions` has each station's in the instance, or -1."""
    rows = np.where(positions >= 0, _rows_to_play(flows, day), -1)
    parts = [np.empty((4, 0), np.int32)]
    for row in np.unique(rows[rows >= 0]):
        timed = flows.timed_day(row)
        riders = np.abs(timed.changes) * (rows[timed.stations] == row)
        columns = np.array([positions[timed.stations], timed.minutes, timed.changes, timed.unridden], np.int32)
        parts.append(np.repeat(columns, riders, axis=1))
    station, minute, change, unridden = np.concatenate(parts, axis=1)
    # The riders of one station and minute keep their order, each in an equal part of the minute.
    firsts = np.flatnonzero(np.diff(station, prepend=-1) | np.diff(minute, prepend=-1))
    sizes = np.diff(firsts, append=len(station))
    rank = np.arange(len(station)) - np.repeat(firsts, sizes)
    ends = _Ends(60 * (minute + (rank + rng.random(len(rank))) / np.repeat(sizes, sizes)), station, unridden > 0)
    # A like day may be an hour longer.
    today = ends.second < day_start(day + timedelta(1), flows.timezone) - day_start(day, flows.timezone)
    order = np.argsort(ends.second, kind="stable")
    order = order[today[order]]
    return ends.take(order[change[order] < 0]), ends.take(order[change[order] > 0])


def _rows_to_play(flows: Flows, day: date) -> Ints:
    """Return each station's latest known day up to this one, of the same kind if it can be, or -1 if it has none."""
    rows = np.arange(bisect_left(flows.days, str(day)), -1, -1)
    is_unlike = [(date.fromisoformat(flows.days[row]).weekday() >= 5) != (day.weekday() >= 5) for row in rows]
    rows = rows[np.argsort(is_unlike, kind="stable")]
    known = flows.level_changes.known[rows]
    return np.where(known.any(axis=0), rows[known.argmax(axis=0)], -1)


def _ridden(departures: _Ends, returns: _Ends, distances: Distances, rng: np.random.Generator) -> Trips:
    """Pair departures with returns."""
    # Trucks, faults and estimates leave one side with more riders, but no bike may be made or lost.
    count = min(len(departures.second), len(returns.second))
    starts, origins, _ = departures.take(np.sort(rng.choice(len(departures.second), count, replace=False)))
    ends, goals, _ = returns.take(np.sort(rng.choice(len(returns.second), count, replace=False)))
    ends = np.maximum(ends, starts + _SHORTEST)  # a return waits, if need be, until some rider is under way
    paired = _paired(starts, origins, ends, goals, distances, rng.random(count))
    return Trips(starts, ends[paired], origins, goals[paired])


def _unridden(departures: _Ends, returns: _Ends, distances: Distances, rng: np.random.Generator) -> Trips:
    """Send each rider where others soon arrived, and more likely to a near place."""
    if not len(returns.second):
        return _NO_TRIPS
    starts, origins, _ = departures
    first = returns.second.searchsorted(starts).clip(max=len(returns.second) - 1)
    last = returns.second.searchsorted(starts + _GOAL_SECONDS).clip(min=first + 1)
    goals = origins
    best = np.full(len(starts), -np.inf)
    for _try in range(_GOALS):
        tried = returns.station[rng.integers(first, last)]
        # With Gumbel's noise, the best of the tries is a draw by the weight exp(-metres / reach).
        appeal = rng.gumbel(size=len(starts)) - distances[origins + 1, tried + 1] / _REACH_M
        goals = np.where(appeal > best, tried, goals)
        best = np.maximum(appeal, best)
    seconds = np.minimum(_DOCKING + distances[origins + 1, goals + 1] / _METRES_PER_SECOND, _LONGEST)
    return Trips(starts, starts + seconds, origins, goals)


@kernel
def _paired(starts: Floats, origins: Ints, ends: Floats, goals: Ints, distances: Distances, draws: Floats) -> Ints:
    """Return each departure's return. Both come in time order, and the n-th return is after the n-th departure.

    A return draws one of the riders under way, with the weight exp(-metres / reach) x min(1, time out / time needed)^4.
    """
    returns = np.empty(len(starts), np.int64)
    under_way = np.empty(len(starts), np.int64)  # departures; the first `riding` of them count
    running = np.empty(_CANDIDATES)  # the sum of the weights so far
    riding = 0
    left = 0
    for arrival in range(len(ends)):
        while left < len(starts) and starts[left] < ends[arrival]:
            under_way[riding] = left
            riding += 1
            left += 1
        candidates = min(riding, _CANDIDATES)
        total = 0.0
        for candidate in range(candidates):
            rider = under_way[candidate * riding // candidates]
            metres = distances[origins[rider] + 1, goals[arrival] + 1]
            progress = min(1.0, (ends[arrival] - starts[rider]) / (_DOCKING + metres / _METRES_PER_SECOND))
            total += np.exp(-min(metres / _REACH_M, 20.0)) * progress**4
            running[candidate] = total
        drawn = 0
        while drawn < candidates - 1 and running[drawn] < draws[arrival] * total:
            drawn += 1
        position = drawn * riding // candidates
        returns[under_way[position]] = arrival
        riding -= 1
        under_way[position] = under_way[riding]
    return returns
