"""Was the plan carried out, and what did it save?"""

from collections import Counter
from collections.abc import Sequence
from datetime import date, datetime, timedelta
from pathlib import Path
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from dockshift.forecast.rates import Rates, UsualForecast
from dockshift.ingest.flows.spells import Readings
from dockshift.model.arrays import Floats
from dockshift.model.city.flows import SLOT_MINUTES, SLOTS, day_at, day_start
from dockshift.model.city.instance import Instance
from dockshift.model.errors import InputError
from dockshift.model.policy_settings import ForecastSettings
from dockshift.operations.review.carried_delays import MOST_DELAY
from dockshift.operations.review.carried_track import Track
from dockshift.operations.review.carried_verdicts import UNKNOWABLE, VERDICTS, Judged, judge
from dockshift.operations.review.night import Night, read_nights
from dockshift.operations.review.saved import HOURS, riders_saved

_MARGIN = MOST_DELAY + 3600  # seconds of readings that are kept before a night's first stop


class StopRow(NamedTuple):
    """A row of a review's `stops.csv`. Times are local, and bikes are negative for a pickup."""

    day: str
    truck: int
    order: int
    station_id: str
    name: str
    quantity: int
    due: str  # empty if the sheet has no times of day
    reported: int | None  # by the driver
    verdict: str
    moved: int | None  # an estimate
    time_before: str
    bikes_before: int | None
    time_after: str
    bikes_after: int | None
    reason: str


class CarriedOut(NamedTuple):
    """What became of the stops."""

    stops: list[StopRow]
    verdicts: dict[str, int]  # the number of stops with each
    riders_saved: float | None  # an estimate, or None if no stop is knowable
    method: str  # how that was estimated


class NightFollower:
    """Takes a history's days in order, and holds only those that a night still needs."""

    def __init__(self, folder: Path, city: Instance, timezone: str, first_day: date, last_day: date) -> None:
        self._folder = folder
        self._city = city
        self._zone = ZoneInfo(timezone)
        self._waiting = self._within(read_nights(folder, city.stations, timezone), first_day, last_day)
        self._described = self._describe(self._waiting)
        self._held: list[Readings] = []
        self._rows: list[StopRow] = []
        self._savings: list[float] = []
        self._has_readings = not self._waiting
        self._hours = float(HOURS)  # the fewest for which a night was followed
        self._knows_usual = True

    def add(self, readings: Readings) -> None:
        """Take the next day's readings, which come by station and then in order of time."""
        if not self._waiting or not len(readings.time):
            return
        self._held.append(readings)
        while self._waiting and _end(self._waiting[0]) <= readings.time.max():
            self._follow(self._waiting.pop(0))
        needed_from = self._waiting[0].span[0] - _MARGIN if self._waiting else np.inf
        self._held = [day for day in self._held if day.time.max() >= needed_from]

    def result(self) -> CarriedOut:
        """Judge the nights that the history ends too soon after, and return all."""
        while self._waiting:
            self._follow(self._waiting.pop(0))
        if not self._has_readings:
            raise InputError(
                f"The stops in {self._folder} are {self._described}, but the status history has no reading of their "
                "stations then. Give --status the history of that time."
            )
        counts = Counter(row.verdict for row in self._rows)
        verdicts = {verdict: counts[verdict] for verdict in VERDICTS}
        return CarriedOut(self._rows, verdicts, sum(self._savings) if self._savings else None, self._method())

    def _within(self, nights: Sequence[Night], first_day: date, last_day: date) -> list[Night]:
        """Return the nights that are for a day of the period, or have a stop in it."""
        start = day_start(first_day, self._zone)
        end = day_start(last_day + timedelta(days=1), self._zone)
        within = [
            night
            for night in nights
            if first_day <= night.day <= last_day or (night.span[0] < end and night.span[1] >= start)
        ]
        if nights and not within:
            raise InputError(
                f"The stops in {self._folder} are {self._describe(nights)}, outside the period reviewed, {first_day} "
                f"to {last_day}. Give --first-day {day_at(nights[-1].span[0], self._zone)} and a history of that time."
            )
        return within

    @staticmethod
    def _describe(nights: Sequence[Night]) -> str:
        days = [str(night.day) for night in nights]
        return "for " + " to ".join(dict.fromkeys(days[:1] + days[-1:]))

    def _follow(self, night: Night) -> None:
        tracks = self._tracks(night)
        judged = judge(night, tracks)
        has_times = {stop: not route.leeway for route in night.routes for stop in route.stops}
        self._rows += [self._row(night, one, tracks, has_times[one.stop]) for one in judged]
        first, last = night.span
        near = (track.time.searchsorted([first - 3600, last + 3600]) for track in tracks.values())
        self._has_readings |= any(start < end for start, end in near)
        if tracks and any(one.verdict != UNKNOWABLE for one in judged):
            stations = self._city.stations
            docks = dict(zip(stations.ids, stations.capacity.tolist(), strict=True))
            self._savings.append(riders_saved(judged, tracks, docks, _end(night)))
            latest = max(track.time[-1] for track in tracks.values())
            self._hours = min(self._hours, max(latest - last, 0) / 3600)

    def _tracks(self, night: Night) -> dict[str, Track]:
        stations = self._city.stations
        start = night.span[0] - _MARGIN
        usual = self._usual(day_at(start, self._zone), day_at(_end(night), self._zone))
        tracks = {}
        for station_id in {stop.station_id for stop in night.stops} & stations.index.keys():
            station = stations.index[station_id]
            time, bikes, free = _readings_of(station, self._held)
            kept = (time >= start) & (time <= _end(night))
            if kept.any():
                full = np.where(np.isnan(free), bikes >= stations.capacity[station], free <= 0) & (bikes > 0)
                departures = np.interp(time[kept], usual.time, usual.riders.departures[station])
                returns = np.interp(time[kept], usual.time, usual.riders.returns[station])
                tracks[station_id] = Track(time[kept], bikes[kept].astype(np.int64), full[kept], departures, returns)
        return tracks

    def _usual(self, first_day: date, last_day: date) -> "_Usual":
        days = [first_day + timedelta(days=day) for day in range((last_day - first_day).days + 1)]
        slot_ends = 60 * SLOT_MINUTES * np.arange(1, SLOTS + 1)
        time = np.maximum.accumulate(np.concatenate([day_start(day, self._zone) + slot_ends for day in days]))
        rates = np.concatenate([self._rates(day) for day in days], axis=2)
        return _Usual(time, Rates(*rates.cumsum(axis=2)))

    def _rates(self, day: date) -> Rates:
        flows = self._city.flows
        if flows is not None and flows.has_clock and flows.days[0] < str(day):
            return UsualForecast(flows, self._city.stations.ids, ForecastSettings())(day)
        self._knows_usual = False
        return Rates(*np.zeros((2, len(self._city.stations), SLOTS)))

    def _row(self, night: Night, judged: Judged, tracks: dict[str, Track], has_time: bool) -> StopRow:
        stop = judged.stop
        times = ["", ""]
        levels: Sequence[int | None] = [None, None]
        if judged.sighting is not None:
            track = tracks[stop.station_id]
            times = [self._local(track.time[reading]) for reading in judged.sighting]
            levels = [int(track.bikes[reading]) for reading in judged.sighting]
        return StopRow(
            day=str(night.day),
            truck=stop.truck,
            order=stop.order,
            station_id=stop.station_id,
            name=stop.name,
            quantity=stop.quantity,
            due=self._local(stop.due) if has_time else "",
            reported=stop.reported,
            verdict=judged.verdict,
            moved=judged.moved,
            time_before=times[0],
            bikes_before=levels[0],
            time_after=times[1],
            bikes_after=levels[1],
            reason=judged.reason,
        )

    def _local(self, moment: float) -> str:
        return datetime.fromtimestamp(moment, self._zone).isoformat(timespec="minutes")

    def _method(self) -> str:
        if not self._rows:
            return "No truck was sent out."
        if not self._savings:
            return "No stop is knowable, so the riders saved cannot be estimated."
        until = f"{HOURS} hours after the last stop"
        if round(self._hours) < HOURS:
            until = f"the readings end, {self._hours:.0f} hours after the last stop"
        harm = "Those whom the moves turned away are taken off, at the station's usual rate"
        if not self._knows_usual:
            harm = "Those whom the moves turned away are not taken off, for want of earlier days with times of day"
        return (
            f"Each station's riders are played again without the moves until {until}, and those who would then have "
            f"found no bike or no dock are counted. {harm}, and a stop that is not knowable counts as far as the "
            "others were carried out."
        )


class _Usual(NamedTuple):
    """Running totals of the usual riders, by [station, time]."""

    time: Floats
    riders: Rates


def _end(night: Night) -> float:
    return night.span[1] + 3600 * HOURS


def _readings_of(station: int, days: Sequence[Readings]) -> Floats:
    """Return a station's times, bikes and free docks, as three rows."""
    parts = [np.empty((3, 0))]
    for day in days:
        rows = slice(*day.station.searchsorted([station, station + 1]))
        free = np.full(rows.stop - rows.start, np.nan) if day.free is None else day.free[rows]
        parts.append(np.array([day.time[rows], day.bikes[rows], free]))
    return np.concatenate(parts, axis=1)
