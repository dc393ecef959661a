"""A status history, read by the rules of `build` and set aside on disk, so that it can be taken a day at a time."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import NamedTuple

import numpy as np

from dockshift.ingest.flows.lost_demand import LostDemand
from dockshift.ingest.flows.spells import Changes
from dockshift.ingest.flows.spill import Spill
from dockshift.ingest.flows.status_days import StatusDays
from dockshift.ingest.flows.usual_rates import HALF_HOUR
from dockshift.ingest.history.reading import Reader
from dockshift.ingest.history.window import Window
from dockshift.ingest.review.held import HeldDay, Holder
from dockshift.ingest.status.demand import read_status
from dockshift.ingest.status.rows import Snapshots
from dockshift.model.arrays import Bools, Floats
from dockshift.model.city.stations import Stations
from dockshift.model.errors import InputError
from dockshift.model.phrases import some
from dockshift.tables.cells.dates import EPOCH

_LEARNING_DAYS = 14  # before the first day whose rates are wanted
_STRAY = 1 / 50  # of the fullest day's rows


class DemandDay(NamedTuple):
    """What the estimator of lost demand makes of a day, which begins at 04:00. Rates are by [station, half hour]."""

    start: float  # seconds since 1970
    departures: Floats  # the riders in that half hour who want a bike, whether or not there is one
    returns: Floats  # and those who want a dock
    strength: float  # from 0.5 to 1: the share of those rates that is taken to go on while a station is empty or full
    learnt: Bools  # the stations whose rates rest on at least one whole day of their own
    known: Bools  # those that were watched, and in service, through this day's daytime
    jumps: Changes  # at the known stations: the changes of level that are taken for the operator's trucks


class StatusHistory:
    """The readings of a city's stations. Its days run from 04:00 to 04:00, and it lasts as long as `stack`."""

    def __init__(self, stations: Stations, window: Window, max_gap: float, stack: ExitStack) -> None:
        self.stations = stations
        self.zone = window.zone
        self.max_gap = max_gap  # seconds
        self.first = self.last = np.nan  # the moments of the first and last readings, strays apart
        self.left_out: list[str] = []  # the stations with rows that the city's build knew, but dropped
        self._window = window
        self._calendar = window.whole_days()
        self._status = StatusDays(self._calendar, len(stations), max_gap, stack)
        self._rates = Spill(np.float32, stack)
        self._demand: dict[date, DemandDay] = {}  # without the rates

    @property
    def sparse(self) -> bool:
        """Whether a station has a row only when it changes or reports."""
        return self._status.sparse

    def read(self, paths: Sequence[Path], reader: Reader) -> None:
        """Read the files, once."""
        positions = np.array([self.stations.index.get(station, -1) for station in reader.stations.ids])
        has_rows = np.zeros(len(positions), bool)

        def keep(rows: Snapshots) -> None:
            has_rows[rows.stations[rows.usable]] = True
            own = positions.take(rows.stations, mode="clip")
            self._status.add(rows._replace(stations=own, usable=rows.usable & (own >= 0)))

        # The checks of a build look closely at the rows round its window, so one hour's are looked at here too.
        checked = replace(self._window, end=self._window.start + 60)
        reader.names_all_unknown = True
        read_status(paths, reader, checked, self.max_gap, needed=False, on_rows=keep)
        reader.columns.check_all_used()
        self.left_out = reader.stations.ids_where(has_rows & (positions < 0))
        days = _without_strays(self._status.spill.sizes)
        first = next((day for day in days if len(self._status.readings(day).second)), None)
        if first is None:
            cause = "no row is a usable reading of one of the city's stations. Check its bikes and times."
            if reader.record.unknown_ids and not has_rows.any():
                cause = reader.why_unknown()
            raise InputError(f"{some([str(path) for path in paths], 3)}: {cause}")
        last = next(day for day in reversed(days) if len(self._status.readings(day).second))
        self.first = self._calendar.edges_of(first)[0] + self._status.readings(first).second.min()
        self.last = self._calendar.edges_of(last)[0] + self._status.readings(last).second.max()

    def days(self, first: date, last: date) -> Iterator[HeldDay]:
        """Yield the readings of each day from `first` to `last`. It may be asked again, for any days."""
        holder = Holder(self._status, self._calendar, self.stations, self.max_gap)
        return holder.days(range(_number(first), _number(last) + 1))

    def learn(self, first: date, last: date) -> None:
        """Run the estimator of lost demand over these days, once, for `demand`."""
        estimator = LostDemand(self.stations.capacity, self.stations.coordinates)
        learnt = np.zeros(len(self.stations), bool)
        for number in range(_number(first) - _LEARNING_DAYS, _number(last) + 1):
            day = date.fromordinal(number + EPOCH)
            start, end = self._calendar.edges_of(number)
            levels = self._status.follow(number, self._status.readings(number))
            if levels is None:
                continue
            learnt = learnt | levels.known
            if not learnt.any():
                continue
            rates = estimator.rates(
                estimator.watch(day, start, end, levels.changes, levels.readings, levels.known, netted=True)
            )
            if day >= first:
                both = HALF_HOUR * np.array(
                    [rates.departures[:, ::HALF_HOUR], rates.returns[:, ::HALF_HOUR]], np.float32
                )
                self._rates.add(np.full(both.size, number), both.ravel())
                none = np.empty(0)
                self._demand[day] = DemandDay(start, none, none, rates.strength, learnt, levels.known, levels.jumps)

    def demand(self, day: date) -> DemandDay | None:
        """Return one of the days that were learnt, or None if it has no readings, or no whole day had come yet."""
        if day not in self._demand:
            return None
        departures, returns = self._rates.read(_number(day)).astype(float).reshape(2, len(self.stations), -1)
        return self._demand[day]._replace(departures=departures, returns=returns)


def _without_strays(rows: Mapping[int, int]) -> list[int]:
    """Return the days in order, but not a few rows over a week from the rest, such as a dead station's last report."""
    days = np.array(sorted(rows), int)
    runs = np.split(days, np.flatnonzero(np.diff(days) > 7) + 1)
    least = _STRAY * max(rows.values(), default=0)
    return [day for run in runs if sum(rows[day] for day in run) >= least for day in run.tolist()]


def _number(day: date) -> int:
    return day.toordinal() - EPOCH
