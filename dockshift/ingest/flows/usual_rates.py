"""Each station's usual riders in a slot, by hour and kind of day, learnt from the time in which it could serve them."""

from typing import NamedTuple

import numpy as np

from dockshift.ingest.flows.spells import SLOT
from dockshift.model.arrays import Floats

HOUR = 3600 // SLOT  # in slots
HALF_HOUR = 1800 // SLOT
MEMORY = 0.95  # what is left of a day's weight after one more day of its kind
PRIOR_RIDERS = 1  # the weight of a rate's first guess, as the shape of a gamma prior
PACE_RIDERS = 5  # the same for the pace, whose first guess is 1
TINY = 1e-12


class _Sums(NamedTuple):
    """What rates are learnt from, by [kind of day, station, hour]."""

    riders: Floats
    exposure: Floats


class UsualRates:
    """Riders ~ Poisson(rate[kind of day, station, hour] * pace[half hour] * exposure).

    The exposure is the share of a slot in which a rider would have been seen. The pace is how busy the whole city is
    against its usual self, which takes in the weather, holidays and closures.
    """

    def __init__(self, stations: int) -> None:
        self._past = _Sums(np.zeros((2, stations, 24)), np.zeros((2, stations, 24)))
        self._with_today = self._past

    def fit(self, kind: int, riders: Floats, exposure: Floats) -> Floats:
        """Return the riders to expect by [station, slot], from past days and this one. A refit replaces the last."""
        slots = riders.shape[1]
        riders = by_half_hour(riders)
        exposure = by_half_hour(exposure)
        hour = np.minimum(np.arange(riders.shape[1]) // 2, 23)
        sums = _Sums(self._past.riders.copy(), self._past.exposure.copy())
        sums.riders[kind] = MEMORY * self._past.riders[kind] + _sums(riders, 2, 24)

        def rates_at(pace: Floats) -> Floats:
            sums.exposure[kind] = MEMORY * self._past.exposure[kind] + _sums(exposure * pace, 2, 24)
            return _shrunk(sums.riders, sums.exposure, kind).take(hour, axis=1)

        # The rates at the usual pace show today's pace, and are then fitted again at that.
        pace = _pace(riders, rates_at(np.ones(len(hour))) * exposure)
        rates = rates_at(pace)
        self._with_today = sums
        return by_slot(rates * pace, slots)

    def end_day(self) -> None:
        """Keep the last fit as part of the past."""
        self._past = self._with_today


def by_hour(amounts: Floats) -> Floats:
    """Sum [station, slot] to [station, hour]. A change of the clocks lengthens the last hour, or leaves it out."""
    return _sums(amounts, HOUR, 24)


def by_half_hour(amounts: Floats) -> Floats:
    """Sum [station, slot] to [station, half hour]."""
    return _sums(amounts, HALF_HOUR, -(-amounts.shape[1] // HALF_HOUR))


def by_slot(values: Floats, slots: int) -> Floats:
    """Repeat [station, half hour] to [station, slot]."""
    return values.take(np.arange(slots) // HALF_HOUR, axis=1)


def _sums(amounts: Floats, width: int, count: int) -> Floats:
    """Sum each row in `count` runs of `width` columns. The last run takes any columns that are left."""
    if amounts.shape[1] == width * count:  # as on all days but two a year. This is several times as fast
        return np.asarray(sum(amounts[:, column::width] for column in range(width)))
    firsts = np.arange(0, amounts.shape[1], width)[:count]
    sums = np.zeros((len(amounts), count))
    sums[:, : len(firsts)] = np.add.reduceat(amounts, firsts, axis=1)
    return sums


def _pace(riders: Floats, expected: Floats) -> Floats:
    """Return, by half hour, the whole city's riders over those expected. It is 0 during a closure."""
    seen = riders.sum(0)
    due = expected.sum(0)
    closed = (seen == 0) & (due > PACE_RIDERS)
    return np.where(closed, 0, (seen + PACE_RIDERS) / (due + PACE_RIDERS))


def _shrunk(riders: Floats, exposure: Floats, kind: int) -> Floats:
    """Return rates drawn, where little was seen, towards the station's size times the city's profile for the hour."""
    by_time = riders.sum(1)
    by_station = riders.sum((0, 2))
    size = np.ones(len(by_station))
    for _ in range(3):
        profile = by_time / (np.einsum("ksh,s->kh", exposure, size) + TINY)
        size = (by_station + PRIOR_RIDERS) / (np.einsum("ksh,kh->s", exposure, profile) + PRIOR_RIDERS)
    guess = np.outer(size, profile[kind])
    rates: Floats = guess * (riders[kind] + PRIOR_RIDERS) / (guess * exposure[kind] + PRIOR_RIDERS)
    return rates
