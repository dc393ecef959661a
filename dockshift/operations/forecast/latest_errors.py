"""A forecaster's errors on the latest days, which give the ranges that it has none of its own for."""

from collections.abc import Callable
from dataclasses import replace
from datetime import date, timedelta
from typing import NamedTuple, TypeAlias

import numpy as np

from dockshift.forecast.learning.history import history_before
from dockshift.forecast.learning.ranges import UNTESTED_SPREAD, Range, doubt, fitted_spread, range_of
from dockshift.model.arrays import Floats
from dockshift.model.city.flows import day_start
from dockshift.model.city.flows_part import part_of
from dockshift.model.city.instance import Instance, timed_flows_of
from dockshift.model.forecast import Expected

Hindsight: TypeAlias = Callable[[date], Floats]  # what was expected of a day from 04:00, by [side, station, hour]

_MOST_DAYS = 28
_LEAST_DAYS = 5


class LatestErrors(NamedTuple):
    """The riders who came, or NaN, and those who were expected, by [day, side, station, hour]."""

    counts: Floats
    means: Floats

    def hour_ranges(self, mean: Floats) -> Range:
        """Return the ranges of riders by [station, hour]."""
        return range_of(mean, _spread(self.counts, self.means))

    def total_ranges(self, mean: Floats) -> Range:
        """Return the ranges of their totals, by [station]."""
        return range_of(mean.sum(axis=1), _spread(self.counts.sum(axis=3), self.means.sum(axis=3)))

    def city_ranges(self, riders: Expected) -> Range:
        """Return the ranges of the whole city's riders, by [hour]. The stations' ranges do not add up to these."""
        spread = _spread(np.nansum(self.counts, axis=2), self.means.sum(axis=2))
        return range_of(riders.mean.sum(axis=0), np.hypot(spread, doubt(riders.mean, riders.usual)))


def latest_errors(city: Instance, day: date, hindsight: Hindsight) -> LatestErrors:
    """Return the errors of the days that had ended when `day` began at midnight, or of none if they are too few."""
    flows = timed_flows_of(city)
    eve = day - timedelta(1)
    rows = [row for row, label in enumerate(flows.days) if label < str(eve)][1:]  # the first day has no past
    if len(rows) < _LEAST_DAYS:
        return LatestErrors(*np.empty((2, 0, 0, 0, 0)))
    latest = replace(city, flows=part_of(flows, rows[-_MOST_DAYS:], city.stations.ids), events=None)
    history = history_before(latest, day_start(eve, flows.timezone))
    counts = np.array([history.counts(row) for row in range(len(history.days))])
    means = np.array([hindsight(earlier) for earlier in history.days], np.float32)
    return LatestErrors(counts, means * ~np.isnan(counts))


def _spread(counts: Floats, means: Floats) -> float:
    if not len(counts):
        return UNTESTED_SPREAD
    return fitted_spread(counts, means, np.zeros(len(counts)), weights=means)
