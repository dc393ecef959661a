"""Each station's riders by the hour, on a day whose city factor is 1.

A station had 10 riders on a dry day and 5 on a wet one, whose factor was 0.5. Its rate is 15 / 1.5 = 10, not 7.5.
Every estimate here is such a ratio, of the riders seen to those expected so far. It goes from coarse to fine, and a
few imagined riders on both sides keep a fine estimate near the coarse one until enough real ones have been seen.
"""

from collections.abc import Set
from datetime import date, timedelta
from typing import NamedTuple

import numpy as np

from dockshift.forecast.learning.history import History
from dockshift.model.arrays import Bools, Floats
from dockshift.model.calendar import earlier_days, topped_up
from dockshift.model.city.instance import Instance, timed_flows_of
from dockshift.model.policy_settings import ForecastSettings

WINDOW = 112  # days of history that count

_SHAPE_HALF_LIFE = 28.0  # days, for a station's hours
_CITY_HALF_LIFE = 10.0  # for the city's hours
_STATION_HALF_LIFE = 3.0  # for a station's level
_LEVEL_HALF_LIFE = 2.5  # for the city's level
_HOUR_RIDERS = 4.0  # imagined
_DAY_RIDERS = 60.0
_USUAL_DAYS = 56
_NEIGHBOURS = 4
_OPENS = 0.1  # the chance that a station which has had no riders has some on the next day
_FAINTEST = 1e-6  # weight, so that days before a long gap still count where there are no others
_TINY = 1e-12


class _DailyFit(NamedTuple):
    """Stations' daily totals, explained as a station's size times a day's level times that day's exposure."""

    sizes: Floats  # [station] on days of the kind
    levels: Floats  # [day]
    exposure: Floats  # [day] the mean of its factors, each hour weighted by its riders
    totals: Floats  # [day, station]


def station_rates(history: History, factors: Floats, alike: Bools) -> Floats:
    """Return the rates by [side, station, hour], given each day's factors and whether it is of the day's kind."""
    if not alike.any():
        alike = ~alike
    factors = factors * history.ended
    daily = _daily_fit(history, factors, alike)
    hourly = factors * daily.levels[:, None]

    # The city's hours at each station's size, and then each station's own hours.
    weights = _fading(history, _SHAPE_HALF_LIFE) * alike
    riders = _sum(weights, history.riders)
    seen = np.einsum("ds,dh->sh", history.known * weights[:, None], hourly)
    sizes = daily.sizes[:, None]
    rates = sizes * _ratio(riders.sum(axis=1, keepdims=True), (sizes * seen).sum(axis=0))
    rates *= _ratio(riders, rates * seen, _HOUR_RIDERS)

    # What has changed of late: the city's hours, each station's level and the city's level.
    weights = _fading(history, _CITY_HALF_LIFE) * alike
    by_hour = np.einsum("ds,sh->dh", history.known, rates.sum(axis=0)) * hourly
    rates *= _ratio(_sum(weights, history.city), _sum(weights, by_hour), _DAY_RIDERS)
    weights = _fading(history, _STATION_HALF_LIFE)
    rates *= _ratio(_sum(weights, history.totals), _sum(weights, daily.totals), _DAY_RIDERS)[:, None]
    weights = _fading(history, _LEVEL_HALF_LIFE) * daily.exposure
    rates *= _ratio(_sum(weights, daily.levels), weights.sum(), _TINY)
    return rates


def usual_rates(history: History, day: date, holidays: Set[date], city: Instance) -> Floats:
    """Return the plain mean of the days that `UsualForecast` takes, by [side, station, hour]."""
    settings = ForecastSettings.model_construct()
    history = history.part(-_USUAL_DAYS, len(history.days))
    # The small hours of a date belong to the history's last day, so a day of the same kind after it stands in.
    later = day + timedelta(weeks=max((history.days[-1] - day).days // 7 + 1, 0))
    closed = [one for one in history.days if one in holidays]
    if day in holidays:
        closed.append(later)
    alike, others = earlier_days(list(map(str, history.days)), later, closed, settings.half_life)
    days = topped_up(alike, others, settings.min_days)
    weights = np.zeros(len(history.days))
    weights[days.rows] = days.weights
    seen = np.einsum("ds,dh->sh", history.known * weights[:, None], history.ended)
    return with_borrowed(_ratio(_sum(weights, history.riders), seen), history.known[days.rows], city)


def with_borrowed(rates: Floats, known: Bools, city: Instance) -> Floats:
    """Give each station that is known on no day the mean rates of the nearest stations that are.

    One that was listed all along, and had no rider, is probably not open. One that has been added since probably is.
    """
    has_history = known.any(axis=0)
    if has_history.all() or not has_history.any():
        return rates
    lenders = np.flatnonzero(has_history)
    borrowers = np.flatnonzero(~has_history)
    distances = city.distances[np.ix_(borrowers + 1, lenders + 1)]
    nearest = lenders[np.argsort(distances, axis=1, kind="stable")[:, :_NEIGHBOURS]]
    rates = rates.copy()
    was_listed = np.isin(np.array(city.stations.ids)[borrowers], timed_flows_of(city).ids)
    rates[:, borrowers] = rates[:, nearest].mean(axis=2) * np.where(was_listed, _OPENS, 1)[:, None]
    return rates


def _daily_fit(history: History, factors: Floats, alike: Bools) -> _DailyFit:
    fading = _fading(history, _SHAPE_HALF_LIFE)
    exposure = np.zeros(len(alike))
    for kind in (alike, ~alike):
        shape = _ratio(_sum(fading * kind, history.city), _sum(fading * kind, factors))
        exposure[kind] = _ratio((factors[kind] * shape).sum(axis=1), shape.sum())
    levels: Floats = np.ones(len(alike))
    sizes = np.zeros_like(history.totals)
    for _ in range(2):  # sizes and levels each depend on the other
        seen = history.known * (exposure * levels)[:, None]
        overall = _ratio(_sum(fading, history.totals), _sum(fading, seen))
        for kind in (alike, ~alike):
            riders = _sum(fading * kind, history.totals)
            days = _sum(fading * kind, seen)
            coarse = overall * _ratio(riders.sum(), (overall * days).sum())
            sizes[kind] = coarse * _ratio(riders, coarse * days, _HOUR_RIDERS)
        totals = sizes * history.known * exposure[:, None]
        levels = _ratio(history.totals.sum(axis=1), totals.sum(axis=1), _HOUR_RIDERS)
    return _DailyFit(sizes[alike][0], levels, exposure, totals * levels[:, None])


def _fading(history: History, half_life: float) -> Floats:
    weights: Floats = np.maximum(0.5 ** (history.ages / half_life), _FAINTEST)
    return weights


def _sum(weights: Floats, by_day: Floats) -> Floats:
    """Return a weighted sum over days. Unlike a matrix product, it is the same with any number of threads."""
    total: Floats = np.einsum("d,d...->...", weights.astype(by_day.dtype), by_day).astype(float)
    return total


def _ratio(seen: Floats, expected: Floats, imagined: float = 0.0) -> Floats:
    ratio: Floats = (seen + imagined) / np.maximum(expected + imagined, _TINY)
    return ratio
