"""How far to trust a station's usual rate while it stands empty, judged by whether departures follow returns."""

import numpy as np

from dockshift.ingest.flows.spells import Spells
from dockshift.ingest.flows.usual_rates import MEMORY, TINY, by_hour
from dockshift.model.arrays import Floats

CLEAR_BUNCHING = 1.1  # from this ratio on, the strength is at its least
LEAST_STRENGTH = 0.5


class Bunching:
    """Compares the rate of departures while a station holds a fresh bike with the rate while it holds only others.

    If riders come whatever the station holds, the two are equal, and an empty station loses its usual rate. If they
    follow the bikes, it loses something between that and nothing. No log can say where, so we take the middle.
    """

    def __init__(self, stations: int) -> None:
        # By [kind of day, station, hour]. Fresh counts are of the time in which a station held a fresh bike.
        shape = (2, stations, 24)
        self._taken = np.zeros(shape)
        self._fresh_taken = np.zeros(shape)
        self._expected = np.zeros(shape)
        self._fresh_expected = np.zeros(shape)

    def add_day(self, kind: int, spells: Spells, taken: Floats, usual: Floats) -> None:
        """Learn from a day's departures and usual rates, by [station, slot]."""
        for sums, today in (
            (self._taken, taken),
            (self._fresh_taken, spells.fresh_departures),
            (self._expected, usual * (spells.watched - spells.empty)),
            (self._fresh_expected, usual * spells.fresh),
        ):
            sums[kind] = MEMORY * sums[kind] + by_hour(today)

    def ratio(self) -> float:
        """Return the ratio of the two rates, less two standard errors."""
        # Mantel and Haenszel's estimate compares only within one station, hour and kind of day.
        share = self._fresh_expected / (self._expected + TINY)
        fresh = (self._fresh_taken * (1 - share)).sum() + 1
        others = (np.maximum(self._taken - self._fresh_taken, 0) * share).sum() + 1
        information = (self._taken * share * (1 - share)).clip(0).sum() + 1  # 1 / the variance of the log of the ratio
        return float(fresh / others * np.exp(-2 / np.sqrt(information)))

    def strength(self) -> float:
        """Return the share of the usual rate at which to fill empty and full spells."""
        return float(np.interp(self.ratio(), [1, CLEAR_BUNCHING], [1, LEAST_STRENGTH]))
