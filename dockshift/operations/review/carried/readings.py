"""The tracks of a night's stations, from a status history."""

from collections.abc import Collection, Iterator, Sequence
from datetime import date
from typing import NamedTuple

import numpy as np

from dockshift.forecast.rates import Rates, default_rates
from dockshift.ingest.flows.status_days import poll_period
from dockshift.ingest.review.held import HeldDay
from dockshift.ingest.review.history import StatusHistory
from dockshift.model.arrays import Bools, Floats, Ints
from dockshift.model.city.flows import SLOTS, day_at
from dockshift.model.city.instance import Instance
from dockshift.operations.review.carried.delays import MOST_DELAY
from dockshift.operations.review.carried.night import Night
from dockshift.operations.review.carried.saved import HOURS
from dockshift.operations.review.carried.track import Track

_MARGIN = MOST_DELAY + 3600  # seconds before a night's first stop
_SHORTEST_POLL, _LONGEST_POLL = 60, 1800  # seconds, of a log that has rows only for changes


class _Levels(NamedTuple):
    """Readings whose counts can be believed, day by day, and then by station and time."""

    station: Ints
    since: Floats
    until: Floats
    bikes: Ints
    free: Ints
    is_carried: Bools  # over from the day before


def tracks_by_night(nights: Sequence[Night], city: Instance, history: StatusHistory) -> Iterator[dict[str, Track]]:
    """Yield the tracks of each night's stations, by id. Only the days around one night are held at a time."""
    if not nights:
        return
    spans = [(night.span[0] - _MARGIN, night.span[1] + 3600 * HOURS) for night in nights]
    coming = history.days(day_at(np.min(spans), history.zone), day_at(np.max(spans), history.zone))
    days = [next(coming)]
    for night, (start, end) in zip(nights, spans, strict=True):
        while days[-1].end <= end:
            days = [day for day in days if day.end > start] + [next(coming)]
        ids = {stop.station_id for stop in night.stops}
        yield _tracks(ids, city, days, start, end, sparse=history.sparse)


def _tracks(
    ids: Collection[str], city: Instance, days: Sequence[HeldDay], start: float, end: float, *, sparse: bool
) -> dict[str, Track]:
    """Return those of some stations that have readings between two moments."""
    levels = _Levels(*map(np.concatenate, zip(*map(_believed, days), strict=True)))
    edges = np.concatenate([np.linspace(day.start, day.end, SLOTS + 1)[1:] for day in days])
    usual = _usual_riders(city, [day.day for day in days])
    endless: Ints = np.zeros(len(city.stations), np.int64)  # a valet or virtual station's docks, which no feed counts
    if city.stations.nominal_docks is not None:
        endless = city.stations.capacity * (city.stations.nominal_docks > 0)
    tracks = {}
    for station_id in ids:
        station = city.stations.index.get(station_id, -1)
        rows = np.flatnonzero((levels.station == station) & (levels.until > start) & (levels.since <= end))
        holes = np.cumsum(levels.since[rows] > np.roll(levels.until[rows], 1), dtype=np.int64)
        if sparse:
            time, read = _polls(levels, rows, start, end)
        else:
            read = np.flatnonzero(~levels.is_carried[rows])
            time = levels.since[rows[read]]
        if len(read):
            tracks[station_id] = Track(
                time=time,
                bikes=levels.bikes[rows[read]].astype(np.int64),
                free=levels.free[rows[read]] + endless[station],
                holes=holes[read],
                usual_departures=np.interp(time, edges, usual.departures[station].cumsum()),
                usual_returns=np.interp(time, edges, usual.returns[station].cumsum()),
            )
    return tracks


def knows_usual_riders(city: Instance, day: date) -> bool:
    """Tell whether the instance has earlier days, with the times of their riders."""
    return city.flows is not None and city.flows.has_clock and city.flows.days[0] < str(day)


def _usual_riders(city: Instance, days: Sequence[date]) -> Rates:
    """Return the days' rates, one day after another. They are 0 where the instance does not know them."""
    rates = [default_rates(city.flows, city.stations.ids, day) for day in days]
    return Rates(*np.concatenate(rates, axis=2))


def _believed(day: HeldDay) -> _Levels:
    """Keep a station that is out of service only while the whole system is closed, since crews work then."""
    since = day.since

    def holding(rows: Bools) -> Ints:
        return np.sort(since[rows]).searchsorted(since, "right") - np.sort(day.until[rows]).searchsorted(since, "right")

    is_closed = holding(~day.in_service & (day.bikes > 0)) > holding(day.in_service)
    kept = day.in_service | (is_closed & (day.bikes + day.free > 0))
    is_carried = day.read_at < day.start
    return _Levels(day.station[kept], since[kept], day.until[kept], day.bikes[kept], day.free[kept], is_carried[kept])


def _polls(levels: _Levels, rows: Ints, start: float, end: float) -> tuple[Floats, Ints]:
    """Return the polls that a log of changes leaves out, and which of a station's rows held at each."""
    if not len(rows):
        return np.empty(0), rows
    period = poll_period(levels.until - levels.since, sparse=True)
    time = np.arange(start, end, np.clip(period, _SHORTEST_POLL, _LONGEST_POLL))
    read = levels.since[rows].searchsorted(time, "right") - 1
    held = (read >= 0) & (time < levels.until[rows][read])
    return time[held], read[held]
