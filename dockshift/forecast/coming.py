"""The coming days by the learned forecast or a user's, as timed routes and `tonight` need them."""

from datetime import date
from functools import partial

import numpy as np

from dockshift.forecast.rates import Forecast, Rates
from dockshift.forecast.scenarios_days import HOURS, by_hour
from dockshift.forecast.table import forecaster, learner_before
from dockshift.model.arrays import Floats
from dockshift.model.city.instance import Instance, timed_flows_of
from dockshift.model.forecast import DayForecast, HourlyRiders, flow_hours
from dockshift.model.policy import CityState
from dockshift.model.policy_settings import ForecastSettings
from dockshift.model.settings import LEARNED, USUAL

_EVEN_RIDERS = 0.05  # added to each slot's usual riders, so that an hour which is usually quiet is spread evenly


class ComingDays:
    """What `settings.forecast` expects of the days after the history, which ends before `first`."""

    def __init__(self, city: Instance, first: date, settings: ForecastSettings) -> None:
        self._timezone = timed_flows_of(city).timezone
        self.usual = forecaster(USUAL, city, first, settings)
        self._learner = None
        if settings.forecast == LEARNED:
            self._learner = learner_before(city, first, settings.holidays)
        else:
            self._own = forecaster(settings.forecast, city, first, settings)

    def rates(self, day: date, recent: HourlyRiders | None = None) -> Rates:
        """Return a day's rates. The model knows only hours, so within each the riders keep their usual times."""
        if self._learner is None:
            return self._own(day)
        hourly = self._learner.expect(flow_hours(day, self._timezone), recent)
        usual = self.usual(day)
        return Rates(_spread(hourly.departures, usual.departures), _spread(hourly.returns, usual.returns))

    def hindsight(self, earlier: date, day: date) -> Floats:
        """Return what was to be expected of an earlier day of a day's kind, as `by_hour` gives it."""
        if self._learner is None:
            return by_hour(self.usual(day))
        riders = self._learner.hindsight(earlier)
        return np.array([riders.departures, riders.returns])

    def explained(self, day: date) -> DayForecast | None:
        """Return a day's forecast with its reasons, or None if it is a user's."""
        if self._learner is None:
            return None
        return self._learner.forecast(flow_hours(day, self._timezone))


class PolicyForecast:
    """A policy's forecast, which learns afresh each day. A function that the caller gave is used in its place."""

    def __init__(self, settings: ForecastSettings, given: Forecast | None) -> None:
        self._settings = settings
        self._given = given
        self._learnt_from: tuple[Instance, date] | None = None

    def at(self, state: CityState) -> Forecast | None:
        """Return the forecast as it stands, or None for the usual rates."""
        if self._given is not None or self._settings.forecast == USUAL:
            return self._given
        if self._learnt_from != (state.city, state.day):
            self._coming = ComingDays(state.city, state.day, self._settings)
            self._learnt_from = (state.city, state.day)
        return partial(self._coming.rates, recent=state.recent)


def _spread(hourly: Floats, usual: Floats) -> Floats:
    shape = usual.reshape(len(usual), HOURS, -1) + _EVEN_RIDERS
    slots: Floats = hourly[:, :, None] * shape / shape.sum(axis=2, keepdims=True)
    return slots.reshape(usual.shape)
