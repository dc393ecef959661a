"""What the last hours' counts say of the next ones.

If the city had 600 riders in the last hour where 1,000 were expected, it is probably raining, and will be in the next.
A Poisson regression learns how much of such surprises lasts: the city's and the station's, of departures and of
returns, over the last hour and over longer.
"""

import math

import numpy as np

from dockshift.forecast.learning.regression import fit_factor
from dockshift.model.arrays import Floats

_MEMORIES = np.array([0.0, 0.6, 0.9])[:, None, None]  # what is left of an hour's weight after one more
_STATION_RIDERS = 3.0  # imagined, and just as expected, so that a few real ones are no great surprise
_CITY_RIDERS = 10.0
_LASTING = 0.8  # the share of the next hour's correction that is left in the hour after
_MOST_STATIONS = 60  # to learn from
_PENALTY = 1e-4


class LastHours:
    """Learns from the counts of consecutive hours, and from what was expected of them a day ahead."""

    def __init__(self, counts: Floats, expected: Floats) -> None:
        stations = slice(None, None, math.ceil(counts.shape[1] / _MOST_STATIONS))
        surprises = _surprises(counts, expected, stations)[:-1]
        counts = np.moveaxis(counts[:, stations], -1, 0)
        expected = np.moveaxis(expected[:, stations], -1, 0) * ~np.isnan(counts)
        self._weights = np.array(
            [fit_factor(surprises[:, side], counts[:, side], expected[:, side], _PENALTY) for side in range(2)]
        )

    def factors(self, counts: Floats, expected: Floats, hours_after: Floats) -> Floats:
        """Return the factors of hours that begin so long after these consecutive ones end. Earlier hours have 1."""
        logs = np.einsum("pst,pt->ps", _surprises(counts, expected, slice(None))[-1], self._weights)
        lasting = np.where(hours_after >= 0, _LASTING ** np.maximum(hours_after, 0), 0)
        factors: Floats = np.exp(logs[..., None] * lasting)
        return factors


def _surprises(counts: Floats, expected: Floats, stations: slice) -> Floats:
    """Return the terms at the start of each hour and at the end of the last, by [hour, side, station, term]."""
    riders = np.where(np.isnan(counts), 0, [counts, expected])  # [seen or expected, side, station, hour]
    city = _remembered(riders.sum(axis=2, keepdims=True))
    city_ratio = (city[0] + _CITY_RIDERS) / (city[1] + _CITY_RIDERS)
    own = _remembered(riders[:, :, stations])
    own_ratio = (own[0] + _STATION_RIDERS) / (own[1] * city_ratio + _STATION_RIDERS)
    logs = np.concatenate([np.broadcast_to(np.log(city_ratio), own_ratio.shape), np.log(own_ratio)], axis=1)
    return np.moveaxis(np.concatenate([logs, logs[:, :, ::-1]], axis=1), 1, -1)


def _remembered(riders: Floats) -> Floats:
    """Return the fading sums of the hours before each, by [seen or expected, hour, memory, side, station]."""
    hours = riders.shape[-1]
    sums = np.zeros((2, hours + 1, len(_MEMORIES), *riders.shape[1:3]))
    for hour in range(hours):
        sums[:, hour + 1] = _MEMORIES * sums[:, hour] + riders[:, None, :, :, hour]
    return sums
