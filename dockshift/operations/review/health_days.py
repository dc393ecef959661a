"""The minutes that stations stood empty, full, out of service or unseen, a day at a time."""

from collections.abc import Iterator
from datetime import datetime, timedelta
from typing import NamedTuple

import numpy as np

from dockshift.ingest.review.held import HeldDay
from dockshift.ingest.review.history import StatusHistory
from dockshift.model.arrays import Bools, Floats, Ints
from dockshift.model.contract import ALL_DAY, EMPTY, FULL, Hours, Terms
from dockshift.model.contract_spells import Counts, Spells, count_spells
from dockshift.operations.review.period import Period

_HALF_HOUR = 1800  # seconds for which the estimator's rates hold


class DayHealth(NamedTuple):
    """One day, within the hours. `hour` is that of the local clock, and `kind` is EMPTY or FULL."""

    length: Floats  # [hour] in minutes, which a change of the clocks makes 0 or 120
    minutes: Floats  # [hour, station, kind]
    observed: Floats  # [hour, station] the minutes in service
    out_of_service: Floats  # [hour, station]
    riders: Floats  # [hour, station, kind] turned away, or NaN if there is no estimate
    counts: Counts  # of the contract, for this one day
    spells: Spells  # those that reach into the day, from as early in the period as they began
    fewest_free: Floats  # [station] the fewest free docks since the day before, at any hour, or NaN

    @property
    def no_readings(self) -> Floats:
        """The minutes that no reading covers, by [hour, station]."""
        return np.maximum(self.length[:, None] - self.observed - self.out_of_service, 0)


class _Recent:
    """The spells that have not ended before the day in hand. Those of service have no kind."""

    def __init__(self) -> None:
        self.failing = self.observed = self.out_of_service = Spells.together(())
        self.end = -np.inf

    def add(self, held: HeldDay) -> None:
        empty = _spells(held, held.in_service & (held.bikes == 0))
        full = _spells(held, held.in_service & (held.free == 0), is_full=True)
        self.failing = Spells.together([self.failing, empty, full]).joined()
        self.observed = Spells.together([self.observed, _spells(held, held.in_service)])
        self.out_of_service = Spells.together([self.out_of_service, _spells(held, ~held.in_service)])
        self.end = held.end

    def forget(self, moment: float) -> None:
        self.failing = self.failing.take(self.failing.end > moment)
        self.observed = self.observed.take(self.observed.end > moment)
        self.out_of_service = self.out_of_service.take(self.out_of_service.end > moment)


def health_days(history: StatusHistory, period: Period, terms: Terms) -> Iterator[DayHealth]:
    """Yield each day of a period. The history must have learnt its rates."""
    first, last = period.history_days
    # With hours that never end, a spell's grace may have begun before the period did.
    grace_days = min(np.ceil(terms.grace_minutes.max() / 1440), 366)
    held_days = history.days(first - timedelta(grace_days), last)
    stations = len(history.stations)
    unpriced = Terms.unpriced(Hours.of(ALL_DAY), stations)
    recent = _Recent()
    for day in period.days:
        start, end = period.window.edges_of(day)
        fewest_free = np.full(stations, np.nan)
        while recent.end < end:
            held = next(held_days)
            recent.add(held)
            if held.day >= first:
                fewest_free = np.fmin(fewest_free, _fewest_free(held, stations))
        recent.forget(start)

        edges = _half_hours(start, end, period)
        hours = np.array([datetime.fromtimestamp(edge, history.zone).hour for edge in edges[:-1]], int)
        failing, observed, out_of_service = (
            count_spells(spells, unpriced, edges, history.zone).minutes
            for spells in (recent.failing, recent.observed, recent.out_of_service)
        )
        riders = failing * _riders_a_minute(history, period, edges)
        riders[~observed.any(axis=2)] = 0
        spells = recent.failing.within(terms.hours, history.zone)
        spells = spells._replace(start=np.maximum(spells.start, period.span[0]), end=np.minimum(spells.end, end))
        yield DayHealth(
            length=_by_hour(np.diff(edges) / 60, hours),
            minutes=_by_hour(failing, hours),
            observed=_by_hour(observed.sum(axis=2), hours),
            out_of_service=_by_hour(out_of_service.sum(axis=2), hours),
            riders=_by_hour(riders, hours),
            counts=count_spells(recent.failing, terms, [start, end], history.zone),
            spells=spells.take(spells.end > np.maximum(spells.start, start)),
            fewest_free=fewest_free,
        )


def _spells(held: HeldDay, chosen: Bools, *, is_full: bool = False) -> Spells:
    """Return the time for which the chosen readings held. A run of them is one spell."""
    rows = np.flatnonzero(chosen)
    station = held.station[rows]
    start = np.maximum(held.read_at[rows], held.start)
    end = held.until[rows]
    is_first = np.ones(len(rows), bool)
    is_first[1:] = (station[1:] != station[:-1]) | (start[1:] > end[:-1])
    return Spells(station[is_first], start[is_first], end[np.roll(is_first, -1)], np.full(is_first.sum(), is_full))


def _fewest_free(held: HeldDay, stations: int) -> Floats:
    fewest = np.full(stations, np.nan)
    station = held.station[held.in_service]
    first = np.flatnonzero(np.diff(station, prepend=-1))
    fewest[station[first]] = np.minimum.reduceat(held.free[held.in_service], first)
    return fewest


def _half_hours(start: float, end: float, period: Period) -> Floats:
    """Return the edges of the local clock's half hours, from `start` to `end`."""
    midnight = period.window.moment(period.window.day_of(start), 0)
    return np.unique(np.arange(midnight, end + _HALF_HOUR, _HALF_HOUR).clip(start, end))


def _by_hour(amounts: Floats, hours: Ints) -> Floats:
    sums = np.zeros((24, *amounts.shape[1:]))
    for hour, amount in zip(hours, amounts, strict=True):
        sums[hour] += amount
    return sums


def _riders_a_minute(history: StatusHistory, period: Period, edges: Floats) -> Floats:
    """Return the riders whom a minute empty or full turns away, by [half hour, station, kind], or NaN."""
    rates = np.full((len(edges) - 1, len(history.stations), 2), np.nan)
    for day in {period.history_day(moment) for moment in (edges[0], edges[-1] - 1)}:
        demand = history.demand(day)
        if demand is None:
            continue
        halves = ((edges[:-1] - demand.start) // _HALF_HOUR).astype(int)
        own = (halves >= 0) & (halves < demand.departures.shape[1])
        a_minute = np.where(demand.learnt, demand.strength * 60 / _HALF_HOUR, np.nan)
        rates[own, :, EMPTY] = demand.departures.T[halves[own]] * a_minute
        rates[own, :, FULL] = demand.returns.T[halves[own]] * a_minute
    return rates
