"""The riders to expect at each station through a day."""

from collections.abc import Callable, Sequence
from datetime import date
from typing import NamedTuple, TypeAlias

import numpy as np

from dockshift.model.arrays import Floats
from dockshift.model.calendar import Days, dates_from, earlier_days, topped_up
from dockshift.model.city.flows import SLOTS, Flows
from dockshift.model.errors import InputError
from dockshift.model.policy_settings import ForecastSettings

_MOST_DAYS = 56  # of history


class Rates(NamedTuple):
    """The mean riders of one day, by [station, slot]. The slots are of equal length, and the first begins at 04:00.

    Attributes:
        departures: Those who want a bike, whether or not there is one.
        returns: Those who want a dock.
    """

    departures: Floats
    returns: Floats


Forecast: TypeAlias = Callable[[date], Rates]


def in_slots(rates: Rates, stations: int) -> Rates:
    """Check a caller's rates, and spread or gather them into the slots of the flows."""
    departures, returns = (np.asarray(part, np.float64) for part in rates)
    if departures.ndim != 2 or departures.shape != returns.shape or len(departures) != stations or not departures.size:
        raise InputError(f"Rates need departures and returns by [station, slot], each with {stations} rows.")
    if not all(np.isfinite(part).all() and part.min() >= 0 for part in (departures, returns)):
        raise InputError("Rates should be numbers of riders, zero or more.")
    given = departures.shape[1]
    edges = np.arange(SLOTS + 1) * given / SLOTS
    shares = np.diff(np.clip(edges - np.arange(given)[:, None], 0, 1))  # [given slot, our slot]
    return Rates(departures @ shares, returns @ shares)


class UsualForecast:
    """Expects a day to be like the earlier days of its kind, the recent ones most. A new station expects nobody."""

    def __init__(self, flows: Flows, ids: Sequence[str], settings: ForecastSettings) -> None:
        self._flows = flows
        self._settings = settings
        self._holidays = dates_from(settings.holidays or "", "holidays")
        columns = {station: column for column, station in enumerate(flows.ids)}
        self._columns = np.array([columns.get(station, -1) for station in ids])
        self._by_days: dict[bytes, Rates] = {}  # days of one kind learn from the same days

    def __call__(self, day: date) -> Rates:
        """Return a day's rates."""
        first = max(len(self._flows.days) - _MOST_DAYS, 0)
        alike, others = earlier_days(self._flows.days[first:], day, self._holidays, self._settings.half_life)
        rows, weights = topped_up(alike, others, self._settings.min_days)
        key = rows.tobytes()
        if key not in self._by_days:
            self._by_days[key] = self._mean(Days(first + rows, weights))
        return self._by_days[key]

    def _mean(self, days: Days) -> Rates:
        shares = self._flows.level_changes.known[days.rows] * days.weights[:, None]  # [day, station]
        shares /= np.maximum(shares.sum(axis=0), np.finfo(float).tiny)
        departures = np.zeros((len(self._flows.ids), SLOTS))
        returns = np.zeros_like(departures)
        for row, share in zip(days.rows.tolist(), shares, strict=True):
            counts = self._flows.counts(row)
            departures += share[:, None] * counts.departures
            returns += share[:, None] * counts.returns
        is_known = self._columns[:, None] >= 0
        return Rates(_smoothed(departures)[self._columns] * is_known, _smoothed(returns)[self._columns] * is_known)


def default_rates(flows: Flows | None, ids: Sequence[str], day: date) -> Rates:
    """Return a day's usual rates, from the days before it. Nobody is expected if none of those has its times."""
    past = None if flows is None else flows.before(day)
    if past is None or not past.has_clock:
        nobody = np.zeros((len(ids), SLOTS))
        return Rates(nobody, nobody)
    return UsualForecast(past, ids, ForecastSettings.model_validate({}))(day)


def _smoothed(riders: Floats) -> Floats:
    """Blur each station's slots into their neighbours, but keep the whole city's, which are many enough to trust."""
    padded = np.pad(riders, [(0, 0), (1, 1)], "edge")
    blurred = padded[:, :-2] + 1.5 * riders + padded[:, 2:]
    smoothed: Floats = blurred * riders.sum(axis=0) / np.maximum(blurred.sum(axis=0), np.finfo(float).tiny)
    return smoothed
