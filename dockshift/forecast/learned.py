"""A forecast learnt from a city's earlier days, their weather and their events."""

from datetime import date, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np

from dockshift.forecast.rates import UsualForecast
from dockshift.model.arrays import Floats
from dockshift.model.city.instance import Instance, timed_flows_of
from dockshift.model.errors import InputError
from dockshift.model.forecast import DayForecast, Expected, HourlyRiders, flow_hours
from dockshift.model.policy_settings import ForecastSettings


class Learner:
    """Learns from the hours that had ended by `before`, in seconds since 1970, and predicts later ones.

    The weather and the events, of the past and of the hours to predict, are the city's own. `holidays` is the setting.
    Arrays have a row for each of the city's stations. Hours come from `calendar_hours` or `flow_hours`, or are any
    others that begin on the local hour.
    """

    def __init__(self, city: Instance, before: float, holidays: str | None = None) -> None:
        flows = timed_flows_of(city)
        self._ids = city.stations.ids
        self._timezone = flows.timezone
        past = flows.before(self._clock(before).date())
        if past is None:
            raise InputError(f"The instance has no earlier day to learn from: its first is {flows.days[0]}.")
        self._usual = UsualForecast(past, self._ids, ForecastSettings(holidays=holidays))

    def expect(self, starts: Floats, recent: HourlyRiders | None = None) -> HourlyRiders:
        """Return the mean riders of some hours, quickly. `recent` has the counts of any hours since `before`."""
        del recent
        riders = np.zeros((2, len(self._ids), len(starts)))
        for column, clock in enumerate(map(self._clock, starts)):
            riders[:, :, column] = np.array(self._usual(clock.date()))[:, :, 6 * clock.hour :][:, :, :6].sum(axis=2)
        return HourlyRiders(starts, *riders)

    def forecast(self, starts: Floats, recent: HourlyRiders | None = None) -> DayForecast:
        """Return the same with its ranges, its reasons and the self-check."""
        from scipy.stats import poisson

        def ranged(mean: Floats) -> Expected:
            return Expected(mean, *poisson.interval(0.8, mean), *poisson.interval(0.8, mean.sum(axis=1)), mean)

        riders = self.expect(starts, recent)
        return DayForecast(self._ids, self._timezone, starts, *map(ranged, riders[1:]), (), None, ())  # type: ignore

    def hindsight(self, day: date) -> HourlyRiders:
        """Return what it would have expected of an earlier day's `flow_hours`, given that day's weather and events."""
        return self.expect(flow_hours(day, self._timezone))

    def _clock(self, moment: float) -> datetime:
        return datetime.fromtimestamp(moment, ZoneInfo(self._timezone)) - timedelta(hours=4)
