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
        slots = np.arange(riders.shape[1])
        hour = np.minimum(slots // HOUR, 23)
        sums = _Sums(self._past.riders.copy(), self._past.exposure.copy())
        sums.riders[kind] = MEMORY * self._past.riders[kind] + by_hour(riders)

        def rates_at(pace: Floats) -> Floats:
            sums.exposure[kind] = MEMORY * self._past.exposure[kind] + by_hour(exposure * pace)
            rates: Floats = _shrunk(sums.riders, sums.exposure)[kind][:, hour]
            return rates

        # The rates at the usual pace show today's pace, and are then fitted again at that.
        pace = _pace(riders, rates_at(np.ones(len(slots))) * exposure)
        rates = rates_at(pace)
        self._with_today = sums
        expected: Floats = rates * pace
        return expected

    def end_day(self) -> None:
        """Keep the last fit as part of the past."""
        self._past = self._with_today


def by_hour(amounts: Floats) -> Floats:
    """Sum [station, slot] to [station, hour]. A change of the clocks lengthens the last hour, or leaves it out."""
    hours = np.arange(0, amounts.shape[1], HOUR)[:24]
    sums = np.zeros((len(amounts), 24))
    sums[:, : len(hours)] = np.add.reduceat(amounts, hours, axis=1)
    return sums


def _pace(riders: Floats, expected: Floats) -> Floats:
    """Return, by slot, the whole city's riders over those expected in that half hour. It is 0 during a closure."""
    slots = np.arange(riders.shape[1])
    seen = np.add.reduceat(riders.sum(0), slots[::HALF_HOUR])
    due = np.add.reduceat(expected.sum(0), slots[::HALF_HOUR])
    closed = (seen == 0) & (due > PACE_RIDERS)
    return np.where(closed, 0, (seen + PACE_RIDERS) / (due + PACE_RIDERS))[slots // HALF_HOUR]


def _shrunk(riders: Floats, exposure: Floats) -> Floats:
    """Return rates drawn, where little was seen, towards the station's size times the city's profile for the hour."""
    size = np.ones((riders.shape[1], 1))
    for _ in range(3):
        profile = riders.sum(1, keepdims=True) / ((exposure * size).sum(1, keepdims=True) + TINY)
        size = ((riders.sum((0, 2)) + PRIOR_RIDERS) / ((exposure * profile).sum((0, 2)) + PRIOR_RIDERS))[:, None]
    guess = size * profile
    rates: Floats = guess * (riders + PRIOR_RIDERS) / (guess * exposure + PRIOR_RIDERS)
    return rates
