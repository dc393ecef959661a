"""What the calendar and the weather multiply the whole city's riders by, in each hour.

One Poisson regression learns it from the city's hourly totals. Each fortnight has a level of its own there, and each
hour of each kind of day too. So neither growth nor the seasons are mistaken for weather.
"""

from collections.abc import Sequence, Set
from datetime import date, timedelta
from typing import NamedTuple

import numpy as np

from dockshift.forecast.learning.history import HOURS, History
from dockshift.forecast.learning.regression import fit_factor
from dockshift.forecast.learning.weather_terms import WET, Variable, WeatherTerms
from dockshift.model.arrays import Bools, Floats

_PARTS = np.eye(5)[np.repeat(range(5), [6, 6, 4, 3, 5])]  # [hour, part of the day], from 04, 10, 16, 20 and 23 o'clock
_LEVEL_DAYS = 14
_PENALTY = 0.25  # in days
_FREE = 10  # a term so large is hardly penalised
_TINY = 1e-9


class Cause(NamedTuple):
    """The terms that stand for one reason, by [day, hour, term]."""

    reason: str
    terms: Floats
    assumed: Floats | float = 0.0  # the log of a factor by [day, hour], which the terms only correct


def days_off(days: Sequence[date], holidays: Set[date]) -> Bools:
    """Say which days are weekends or holidays."""
    return np.array([day.weekday() >= 5 or day in holidays for day in days])


def causes_of(
    days: Sequence[date], holidays: Set[date], weather: WeatherTerms, variables: Sequence[Variable]
) -> list[Cause]:
    """Return all that may explain the riders of some days."""
    is_off = days_off(days, holidays)
    is_holiday = np.array([day in holidays for day in days])
    is_beside = np.array([day - timedelta(1) in holidays or day + timedelta(1) in holidays for day in days])
    weekdays = np.eye(7)[[day.weekday() for day in days]]
    festive = np.column_stack([is_holiday & (weekdays[:, 5:].sum(axis=1) == 0), is_beside & ~is_off])
    causes = [Cause("weekday", _by_part(weekdays * ~festive[:, :1])), Cause("holiday", _by_part(festive))]
    for variable in variables:
        terms = weather.terms(variable, days)
        leisure = terms * (is_off[:, None, None] - 0.3) / 2  # outings depend on the weather more than commutes do
        causes.append(Cause(variable.reason, np.concatenate([terms, leisure], axis=-1), variable.assumed(terms)))
    return causes


def _by_part(flags: Floats) -> Floats:
    """Return flags by [day, flag] as terms for the whole day, and for each part of it."""
    parts = np.column_stack([np.ones(HOURS), _PARTS]) / 2
    terms: Floats = np.einsum("df,hp->dhfp", flags, parts)
    return terms.reshape(len(flags), HOURS, -1)


class CityFactor:
    """The regression, fitted on a history. The causes may go on past its last day."""

    def __init__(self, history: History, causes: Sequence[Cause], holidays: Set[date]) -> None:
        days = len(history.days)
        kinds = days_off(history.days, holidays).astype(int)
        sizes = history.totals.sum(axis=0) / np.maximum(history.known.sum(axis=0), 1)
        exposure = (history.known * sizes).sum(axis=1)[:, None] * history.ended
        for cause in causes:
            exposure *= np.exp(np.broadcast_to(cause.assumed, cause.terms.shape[:2])[:days])
        hours = kinds[:, None] * HOURS + np.arange(HOURS)
        periods = np.unique(history.ages // _LEVEL_DAYS, return_inverse=True)[1].repeat(HOURS)
        riders = history.city.ravel()
        expected = exposure.ravel()
        levels = []
        for groups in (hours.ravel(), periods):
            expected = expected * (np.bincount(groups, riders) / (np.bincount(groups, expected) + _TINY))[groups]
            levels.append(_FREE * np.eye(groups.max() + 1)[groups])
        terms = [cause.terms[:days].reshape(days * HOURS, -1) for cause in causes]
        weights = fit_factor(np.hstack(terms + levels), riders, expected, _PENALTY / days)
        self._weights = np.split(weights, np.cumsum([part.shape[1] for part in terms]))[:-1]

    def by_reason(self, causes: Sequence[Cause]) -> dict[str, Floats]:
        """Return each reason's factor, by [day, hour]. Rain and snow never add riders."""
        logs: dict[str, Floats] = {}
        for cause, weights in zip(causes, self._weights, strict=True):
            learnt = np.einsum("dht,t->dh", cause.terms, weights)
            logs[cause.reason] = logs.get(cause.reason, 0) + cause.assumed + learnt
        return {reason: np.exp(np.minimum(log, 0) if reason in WET else log) for reason, log in logs.items()}

    def __call__(self, causes: Sequence[Cause]) -> Floats:
        """Return the whole factor, by [day, hour]."""
        factor: Floats = np.prod(list(self.by_reason(causes).values()), axis=0)
        return factor
