"""A status history, read by the rules of `build` and set aside on disk, so that it can be taken a day at a time."""

from collections.abc import Generator, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import NamedTuple

import numpy as np

from dockshift.ingest.ahead import one_ahead
from dockshift.ingest.flows.lost_demand import LostDemand, WatchedDay
from dockshift.ingest.flows.spells import Changes
from dockshift.ingest.flows.spill import Spill
from dockshift.ingest.flows.status_days import StatusDay, StatusDays
from dockshift.ingest.flows.usual_rates import by_half_hour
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
_NO_RATES = np.empty(0)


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
        self._demand: dict[date, DemandDay] = {}  # without the rates, which are set aside
        self._stack = stack
        self._unlearnt: Iterator[date] = iter(())
        self._learnt_until = date.min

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
        """Start the estimator of lost demand on these days, once. It goes on as `demand` asks for them."""
        learning = self._learning(range(_number(first) - _LEARNING_DAYS, _number(last) + 1))
        self._unlearnt = self._stack.enter_context(closing(learning))

    def demand(self, day: date) -> DemandDay | None:
        """Return one of the days to learn, or None if it has no readings, or no whole day had come yet."""
        while self._learnt_until < day:
            self._learnt_until = next(self._unlearnt, date.max)
        if day not in self._demand:
            return None
        departures, returns = self._rates.read(_number(day)).astype(float).reshape(2, len(self.stations), -1)
        return self._demand[day]._replace(departures=departures, returns=returns)

    def _learning(self, days: range) -> Generator[date, None, None]:
        """Keep each day's demand, and yield the day."""
        estimator = LostDemand(self.stations.capacity, self.stations.coordinates)
        for levels, learnt, watched in one_ahead(self._watched(estimator, days)):
            rates = estimator.rates(watched)
            both = np.array([by_half_hour(rates.departures), by_half_hour(rates.returns)], np.float32)
            self._rates.add(np.full(both.size, _number(watched.day)), both.ravel())
            self._demand[watched.day] = DemandDay(
                watched.start, _NO_RATES, _NO_RATES, rates.strength, learnt, levels.known, levels.jumps
            )
            yield watched.day

    def _watched(self, estimator: LostDemand, days: range) -> Iterator[tuple[StatusDay, Bools, WatchedDay]]:
        """Yield the days from the first whole one, each with the stations that have had a whole day by then."""
        learnt = np.zeros(len(self.stations), bool)
        for number in days:
            levels = self._status.follow(number, self._status.readings(number))
            if levels is None:
                continue
            learnt = learnt | levels.known
            if learnt.any():
                day = date.fromordinal(number + EPOCH)
                start, end = self._calendar.edges_of(number)
                watched = estimator.watch(day, start, end, levels.changes, levels.readings, levels.known, netted=True)
                yield levels, learnt, watched


def _without_strays(rows: Mapping[int, int]) -> list[int]:
    """Return the days in order, but not a few rows over a week from the rest, such as a dead station's last report."""
    days = np.array(sorted(rows), int)
    runs = np.split(days, np.flatnonzero(np.diff(days) > 7) + 1)
    least = _STRAY * max(rows.values(), default=0)
    return [day for run in runs if sum(rows[day] for day in run) >= least for day in run.tolist()]


def _number(day: date) -> int:
    return day.toordinal() - EPOCH
