"""The riders expected at each station, hour by hour, and how far to trust that."""

from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from dockshift.model.arrays import Floats
from dockshift.model.city.flows import day_start
from dockshift.model.phrases import counted
from dockshift.model.weather import HOUR as HOUR


class HourlyRiders(NamedTuple):
    """The riders of some hours, by [station, hour]. A count that is not known is NaN."""

    starts: Floats  # of the hours, in seconds since 1970
    departures: Floats
    returns: Floats


class Expected(NamedTuple):
    """The departures, or the returns, of a forecast. Four counts in five should lie from `low` to `high`.

    Attributes:
        mean: The riders expected, by [station, hour].
        low: The lower end of each hour's 80% range.
        high: Its upper end.
        total_low: The lower end of the 80% range of all the hours together, by [station].
        total_high: Its upper end.
        usual: The riders of a usual day of the kind, by [station, hour].
    """

    mean: Floats
    low: Floats
    high: Floats
    total_low: Floats
    total_high: Floats
    usual: Floats


class Reason(NamedTuple):
    """One cause of a day's difference from a usual one.

    Attributes:
        name: Such as "rain", "temperature", "weekday", "holiday", "recent level" or "events".
        factor: What it multiplies the city's riders by. All the factors together turn the usual total into the day's.
    """

    name: str
    factor: float


class SelfCheck(NamedTuple):
    """How the model did on its latest days, each predicted from earlier ones.

    Attributes:
        days: The number of those days.
        deviance: The model's mean Poisson deviance for a station and hour. Less is better.
        usual_deviance: That of the usual rate.
        trust: The model's share in the forecast, from 0 to 1. The rest is the usual rate.
    """

    days: int
    deviance: float
    usual_deviance: float
    trust: float

    def __str__(self) -> str:
        change = self.deviance / self.usual_deviance - 1 if self.usual_deviance else 0.0
        result = (
            f"On its latest {counted(self.days, 'day')}, the model's error (Poisson deviance) was {self.deviance:.2f}, "
            f"{abs(change):.0%} {'more' if change > 0 else 'less'} than the usual rate's {self.usual_deviance:.2f}."
        )
        if self.trust == 0:
            return f"{result} So the forecast is the usual rate."
        if self.trust < 1:
            return f"{result} The forecast is {self.trust:.0%} the model's, and the rest the usual rate."
        return result


@dataclass(frozen=True, eq=False, repr=False)
class DayForecast:
    """The riders expected at each station in each hour of a day.

    Attributes:
        ids: The stations, in the instance's order.
        timezone: The city's zone.
        starts: When each hour begins, in seconds since 1970.
        departures: Those who will want a bike.
        returns: Those who will want a dock.
        reasons: Why the day differs from a usual one.
        check: How the model did on its latest days, or None if there were too few to tell.
        notes: What was used, and what to beware of, as sentences. `str(check)` is one more.
    """

    ids: tuple[str, ...]
    timezone: str
    starts: Floats
    departures: Expected
    returns: Expected
    reasons: tuple[Reason, ...]
    check: SelfCheck | None
    notes: tuple[str, ...]


def calendar_hours(day: date, timezone: str) -> Floats:
    """Return the starts of a date's local hours from midnight: 24, or 23 or 25 when the clocks change."""
    first, end = (datetime.combine(day + timedelta(days), time(), ZoneInfo(timezone)).timestamp() for days in (0, 1))
    return np.arange(first, end, HOUR)


def flow_hours(day: date, timezone: str) -> Floats:
    """Return the starts of the 24 hours from 04:00, into which a day's slots fall, six to each."""
    return day_start(day, timezone) + HOUR * np.arange(24.0)


def deviance(counts: Floats, expected: Floats) -> float:
    """Return the mean Poisson deviance of the counts that are not NaN. An expectation counts as 0.01 at least."""
    known = ~np.isnan(counts)
    counts = counts[known]
    expected = np.maximum(expected[known], 0.01)
    return 2 * float(np.mean(counts * np.log(np.maximum(counts, 1e-9) / expected) - counts + expected, dtype=float))
