"""The model for one set of weather variables: stations' rates times the city's factor, and its check of itself."""

import math
from collections.abc import Sequence, Set
from datetime import date
from functools import cached_property
from typing import NamedTuple

import numpy as np

from dockshift.forecast.learning.city_factor import CityFactor, causes_of, days_off
from dockshift.forecast.learning.history import History
from dockshift.forecast.learning.last_hours import LastHours
from dockshift.forecast.learning.ranges import UNTESTED_SPREAD, doubt, fitted_spread
from dockshift.forecast.learning.station_rates import WINDOW, station_rates, usual_rates, with_borrowed
from dockshift.forecast.learning.weather_terms import Variable, WeatherTerms
from dockshift.model.arrays import Floats
from dockshift.model.city.instance import Instance
from dockshift.model.forecast import SelfCheck, deviance

_CHECKED_DAYS = 28  # at most, and at most a third of all
_LEAST_CHECKED = 2
_TRUSTS = (0.0, 0.25, 0.5, 0.75)  # to choose from, if the model alone does worse than the usual rate
_MOST_STATIONS = 60  # whose hours set the spread
_COMPARED_DAYS = 28  # whose calendar and weather stand for a usual day's


class DayRates(NamedTuple):
    """A day's riders from 04:00 without events, by [side, station, hour], and what set them apart, by [hour]."""

    mean: Floats
    usual: Floats
    factors: dict[str, Floats]  # for each reason, against the latest days of the kind


class Spreads(NamedTuple):
    """How far the mean may be out, as a share of it."""

    hour: float
    total: float


class _Trial(NamedTuple):
    """The latest days, each predicted from earlier ones, by [day, side, station, hour]."""

    counts: Floats
    model: Floats
    usual: Floats

    def blend(self, trust: float) -> Floats:
        return trust * self.model + (1 - trust) * self.usual


class DemandModel:
    """Fitted on a whole history. Whatever not every caller needs is worked out when it is first asked for."""

    def __init__(
        self,
        city: Instance,
        history: History,
        holidays: Set[date],
        weather: WeatherTerms,
        variables: Sequence[Variable],
    ) -> None:
        self._city = city
        self._history = history
        self._holidays = holidays
        self._weather = weather
        self._variables = variables
        self._is_off = days_off(history.days, self._holidays)
        self._causes = causes_of(history.days, self._holidays, weather, variables)
        self._factor = CityFactor(history, self._causes, self._holidays)
        self._past_factors = self._factor(self._causes)
        self._days: dict[date, DayRates] = {}

    def day(self, day: date) -> DayRates:
        """Return the rates of a day, from all the history."""
        if day not in self._days:
            end = len(self._history.days)
            causes = causes_of([day], self._holidays, self._weather, self._variables)
            usual = self._usual(day, end)
            model = self._rates(day, end, self._past_factors) * self._factor(causes)[0]
            alike = np.flatnonzero(self._is_off == days_off([day], self._holidays))[-_COMPARED_DAYS:]
            past = self._factor.by_reason(self._causes)
            factors = {
                reason: (factor[0] / past[reason][alike if len(alike) else slice(None)].mean(axis=0)) ** self._trust
                for reason, factor in self._factor.by_reason(causes).items()
            }
            self._days[day] = DayRates(self._trust * model + (1 - self._trust) * usual, usual, factors)
        return self._days[day]

    def hindsight(self, row: int) -> Floats:
        """Return the rates of one of the history's days, from the days before it. The first has only itself."""
        rates = self._rates(self._history.days[row], max(row, 1), self._past_factors)
        expected: Floats = rates * self._past_factors[row]
        return expected

    @cached_property
    def check(self) -> SelfCheck | None:
        """How the model did on the latest days, and so how far it is trusted."""
        trial = self._trial
        if trial is None:
            return None
        model = deviance(trial.counts, trial.model)
        usual = deviance(trial.counts, trial.usual)
        trust = 1.0
        if model > usual:
            trust = min(_TRUSTS, key=lambda share: deviance(trial.counts, trial.blend(share)))
        return SelfCheck(len(trial.counts), model, usual, trust)

    @cached_property
    def spreads(self) -> Spreads:
        """The spreads whose ranges held the latest days' counts. Hours count by their riders."""
        if self._trial is None:
            return Spreads(UNTESTED_SPREAD, UNTESTED_SPREAD)
        counts = self._trial.counts
        mean = self._trial.blend(self._trust)
        totals = mean.sum(axis=-1)
        doubts = np.array(list(map(doubt, mean, self._trial.usual)))
        of_totals = fitted_spread(counts.sum(axis=-1), totals, doubts, np.minimum(totals, 1))
        some = np.s_[:, :, :: math.ceil(counts.shape[2] / _MOST_STATIONS)]
        of_hours = fitted_spread(counts[some], mean[some], doubts, mean[some])
        return Spreads(max(of_hours, of_totals), of_totals)

    @cached_property
    def last_hours(self) -> LastHours | None:
        """How the surprises of the latest days lasted."""
        if self._trial is None:
            return None
        counts, expected = (np.dstack(list(days)) for days in (self._trial.counts, self._trial.blend(self._trust)))
        return LastHours(counts, expected)

    @property
    def _trust(self) -> float:
        return self.check.trust if self.check else 1.0

    @cached_property
    def _trial(self) -> _Trial | None:
        history = self._history
        end = len(history.days)
        first = end - min(_CHECKED_DAYS, end // 3)
        if end - first < _LEAST_CHECKED:
            return None
        factors = CityFactor(history.part(0, first), self._causes, self._holidays)(self._causes)
        trial = _Trial(*np.empty((3, end - first, *history.riders.shape[1:]), np.float32))
        for position, row in enumerate(range(first, end)):
            trial.counts[position] = history.counts(row)
            trial.counts[position][:, ~history.known[:row].any(axis=0)] = np.nan  # a station's first day tests nothing
            trial.model[position] = self._rates(history.days[row], row, factors) * factors[row]
            trial.usual[position] = self._usual(history.days[row], row)
        return None if np.isnan(trial.counts).all() else trial

    def _rates(self, day: date, end: int, factors: Floats) -> Floats:
        """Return the stations' rates for a day, from the rows before `end`."""
        first = max(end - WINDOW, 0)
        window = self._history.part(first, end)
        alike = self._is_off[first:end] == days_off([day], self._holidays)
        return with_borrowed(station_rates(window, factors[first:end], alike), window.known, self._city)

    def _usual(self, day: date, end: int) -> Floats:
        return usual_rates(self._history.part(0, end), day, self._holidays, self._city)
