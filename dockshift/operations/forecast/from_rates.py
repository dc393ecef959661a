"""A calendar day's forecast from a forecaster that gives only rates: `usual`, or a user's own."""

from datetime import date, datetime, timedelta
from functools import cache, partial
from zoneinfo import ZoneInfo

import numpy as np

from dockshift.forecast.rates import Forecast
from dockshift.forecast.scenarios_days import by_hour
from dockshift.forecast.table import forecaster
from dockshift.model.arrays import Floats
from dockshift.model.city.flows import DAY_STARTS
from dockshift.model.city.instance import Instance, timed_flows_of
from dockshift.model.forecast import DayForecast, Expected, calendar_hours
from dockshift.model.policy_settings import ForecastSettings
from dockshift.model.settings import USUAL, ForecastChoice
from dockshift.operations.forecast.latest_errors import Hindsight, latest_errors

_RANGES_NOTE = "This forecaster gives no ranges, so they are as wide as the usual rate's errors on the latest days."


def forecast_from_rates(
    choice: ForecastChoice, city: Instance, day: date, settings: ForecastSettings
) -> tuple[DayForecast, Hindsight]:
    """Return the forecast, and the usual rates of earlier days, whose errors gave its ranges.

    A forecaster learns from whole days of flows. The eve's runs on past midnight, so it is left out.
    """
    timezone = timed_flows_of(city).timezone
    eve = day - timedelta(1)
    starts = calendar_hours(day, timezone)
    usual_rates = forecaster(USUAL, city, eve, settings)
    usual = _in_hours(usual_rates, starts, timezone)
    mean = _in_hours(forecaster(choice, city, eve, settings), starts, timezone)
    hindsight = partial(_hourly, usual_rates)
    errors = latest_errors(city, day, hindsight)

    def expected(side: int) -> Expected:
        return Expected(mean[side], *errors.hour_ranges(mean[side]), *errors.total_ranges(mean[side]), usual[side])

    forecast = DayForecast(city.stations.ids, timezone, starts, expected(0), expected(1), (), None, (_RANGES_NOTE,))
    return forecast, hindsight


def _hourly(rates: Forecast, day: date) -> Floats:
    """Return the riders of a day from 04:00, by [side, station, hour]."""
    return by_hour(rates(day))


def _in_hours(rates: Forecast, starts: Floats, timezone: str) -> Floats:
    """Return the riders of any hours, by [side, station, hour]."""
    of_day = cache(partial(_hourly, rates))
    clocks = [datetime.fromtimestamp(start, ZoneInfo(timezone)) - timedelta(hours=DAY_STARTS.hour) for start in starts]
    return np.dstack([of_day(clock.date())[..., clock.hour] for clock in clocks])
