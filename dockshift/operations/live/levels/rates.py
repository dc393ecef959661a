"""The riders to expect at each station, slot after slot, across days."""

from collections.abc import Iterator
from functools import lru_cache, partial
from typing import NamedTuple
from zoneinfo import ZoneInfo

from dockshift.evaluation.measures.riders import flows_of
from dockshift.forecast.rates import default_rates
from dockshift.model.arrays import Floats
from dockshift.model.city.flows import SLOT_MINUTES, SLOTS, day_at, day_start
from dockshift.model.city.instance import Instance

_SLOT = 60 * SLOT_MINUTES  # seconds
_DAYS_KEPT = 3  # yesterday, today and tomorrow


class Span(NamedTuple):
    """All or part of a slot, and the riders expected in it by station. Times are seconds since 1970."""

    start: float
    end: float
    departures: Floats
    returns: Floats


class UsualRiders:
    """Expects the usual rates. In a city whose flows have no clock, it expects nobody."""

    def __init__(self, city: Instance) -> None:
        self.zone = ZoneInfo(flows_of(city).timezone)
        self._rates = lru_cache(_DAYS_KEPT)(partial(default_rates, city.flows, city.stations.ids))

    def spans(self, start: float, end: float) -> Iterator[Span]:
        """Cut a period at the edges of its slots."""
        while start < end:
            day = day_at(start, self.zone)
            slot, seconds_in = divmod(start - day_start(day, self.zone), _SLOT)
            until = min(start - seconds_in + _SLOT, end)
            share = (until - start) / _SLOT
            column = min(int(slot), SLOTS - 1)  # a day has 25 hours when the clocks go back
            rates = self._rates(day)
            yield Span(start, until, share * rates.departures[:, column], share * rates.returns[:, column])
            start = until
