"""A synthetic log of trips for a synthetic city. None of it is real data.

A day's trips depend only on the stations, the distances, its date and its row of demand.

Commuters ride in the direction of that demand. Others make outings, more of them at weekends, and 85% ride back.
"""

import zlib
from datetime import date
from functools import cached_property

import numpy as np

from dockshift.ingest.flows.level_changes import day_changes, joined
from dockshift.model.arrays import Floats, Ints
from dockshift.model.city.flows import Flows, LevelChanges, Trips, day_start
from dockshift.model.city.flows_clock import FlowsClock, TimedDay
from dockshift.model.city.flows_demand import BuiltDemand, DemandWindow, demand_checksums
from dockshift.model.city.instance import Instance
from dockshift.model.errors import InputError

TIMEZONE = "UTC"

_FLOW_DAYS = 100  # the most days of flows
_FLOW_CELLS = 200_000  # the most stations x days
_NEIGHBOURS = 64  # a trip ends at one of so many nearest stations
_REACH_M = 1500  # a destination this much further away is e times less likely
_METRES_PER_SECOND = 3.5
_COMMUTERS = 3.3  # in a morning, for each bike of a station's demand
_COMMUTE = DemandWindow(5 * 60, 11 * 60, scale=1 / _COMMUTERS)
_RIDE_BACK = 0.85  # the share of riders
_WEEKEND_COMMUTE = 0.15
_WEEKDAY_OUTINGS = 5.0  # from a station
_WEEKEND_OUTINGS = 8.0
_LAST_START = 22.5 * 3600  # seconds. With the next, it makes each trip end within its day
_LONGEST = 3600


def synthetic_trips(instance: Instance, first_day: date | None = None, last_day: date | None = None) -> Trips:
    """Return the synthetic trips of a synthetic city's days, or of those from `first_day` to `last_day`."""
    riders = _Riders(instance)
    days = [day for day in sorted(riders.demand) if (first_day or day) <= day <= (last_day or day)]
    parts = [Trips(np.empty(0), np.empty(0), np.empty(0, np.int32), np.empty(0, np.int32))]
    for day in days:
        trips = riders.trips(day)
        since = day_start(day, TIMEZONE)
        order = np.argsort(trips.start, kind="stable")
        start, end = since + trips.start[order], since + trips.end[order]
        parts.append(Trips(start, end, trips.origin[order], trips.destination[order]))
    return Trips(*map(np.concatenate, zip(*parts, strict=True)))


def synthetic_flows(instance: Instance) -> Flows:
    """Return the flows of the latest days of `synthetic_trips`. They are worked out when first needed."""
    days = sorted(day for part in (instance.train, instance.validation) if part for day in part.days)
    latest = tuple(days[-min(_FLOW_DAYS, _FLOW_CELLS // len(instance.stations)) :])
    made_up = _MadeUpDays(instance, latest)
    clock = FlowsClock(made_up.timed_day, len(instance.stations), estimated=[0] * len(latest))
    built = BuiltDemand(_COMMUTE, demand_checksums(instance.stations.ids, instance.train, instance.validation))
    return Flows(instance.stations.ids, latest, TIMEZONE, "synthetic", made_up.level_changes, clock, built)


class _MadeUpDays:
    def __init__(self, instance: Instance, days: tuple[str, ...]) -> None:
        self._instance = instance
        self._days = days

    @cached_property
    def _riders(self) -> "_Riders":
        return _Riders(self._instance)

    def level_changes(self) -> LevelChanges:
        known = np.ones(len(self._instance.stations), bool)
        days = map(self.timed_day, range(len(self._days)))
        return joined([day_changes(day.stations, day.changes, known) for day in days])

    def timed_day(self, row: int) -> TimedDay:
        trips = self._riders.trips(date.fromisoformat(self._days[row]))
        # One number sorts by station, then by second, then with returns first. A day has under 2**17 seconds.
        returns = trips.destination.astype(np.uint32) << 18 | trips.end.astype(np.uint32) << 1
        departures = trips.origin.astype(np.uint32) << 18 | trips.start.astype(np.uint32) << 1 | 1
        events = np.sort(np.concatenate([returns, departures]))
        seconds = events % 2**18 >> 1
        return TimedDay(
            lengths=np.bincount(events >> 18, minlength=len(self._instance.stations)),
            minutes=(seconds // 60).astype(np.int16),
            changes=1 - 2 * (events & 1).astype(np.int16),
            unridden=np.zeros(len(events), bool),
        )


class _Riders:
    def __init__(self, instance: Instance) -> None:
        if not instance.synthetic:
            raise InputError(f"{instance.name} is not a synthetic city, so its trips cannot be made up. Give --trips.")
        parts = filter(None, (instance.train, instance.validation))
        try:
            self.demand = {
                date.fromisoformat(day): row for part in parts for day, row in zip(part.days, part.demand, strict=True)
            }
        except ValueError:
            raise InputError(f"{instance.name} has days that are not dates like 2024-03-28. Give --trips.") from None
        self._docks = instance.stations.capacity
        self._neighbours, self._metres = _nearest(instance.distances[1:, 1:][: len(self._docks), : len(self._docks)])
        self._nearness = np.exp(-np.minimum(self._metres / _REACH_M, 20))

    def trips(self, day: date) -> Trips:
        """Return a day's trips in no order, in whole seconds from its start."""
        demand = self.demand[day]
        rng = np.random.default_rng([day.toordinal(), zlib.crc32(demand.astype("<i4").tobytes())])
        busy = rng.lognormal(0, 0.2)
        commuters = busy * _COMMUTERS
        if day.weekday() >= 5:
            commuters *= _WEEKEND_COMMUTE
            outings = busy * _WEEKEND_OUTINGS
            outing_hours = (4, 9.5, 20)  # after 04:00: the earliest, the most usual and the latest
        else:
            outings = busy * _WEEKDAY_OUTINGS
            outing_hours = (2, 9, 18)
        home, work, commute = self._rides(commuters * demand.clip(0, 100), 0.1 + (-demand).clip(0), rng)
        size = (self._docks + 1) / (self._docks + 1).mean()
        base, goal, outing = self._rides(outings * size, size, rng)
        leaves = rng.triangular(*outing_hours, len(base))
        out = np.concatenate([rng.normal(3.8, 0.8, len(home)), leaves])
        back = np.concatenate([rng.normal(13.7, 1.3, len(home)), leaves + 0.5 + rng.exponential(1.5, len(base))])
        origin = np.append(home, base)
        destination = np.append(work, goal)
        metres = np.append(commute, outing)
        returns = rng.random(len(origin)) < _RIDE_BACK
        start = np.floor((3600 * np.append(out, back[returns])).clip(0, _LAST_START))
        riding = np.append(metres, metres[returns]) / _METRES_PER_SECOND
        end = start + np.floor(np.minimum(60 + riding * rng.uniform(0.8, 1.6, len(start)), _LONGEST))
        return Trips(start, end, np.append(origin, destination[returns]), np.append(destination, origin[returns]))

    def _rides(self, departures: Floats, appeal: Floats, rng: np.random.Generator) -> tuple[Ints, Ints, Floats]:
        """Draw origins, and for each a destination by its appeal and nearness. Return them, and the metres."""
        origin = np.repeat(np.arange(len(departures), dtype=np.int32), rng.poisson(departures))
        width = self._neighbours.shape[1]
        running = np.cumsum(self._nearness * appeal[self._neighbours])
        bounds = np.append(0, running[width - 1 :: width])
        drawn = running.searchsorted(bounds[origin] + np.diff(bounds)[origin] * rng.random(len(origin)))
        drawn = drawn.clip(origin * width, origin * width + width - 1)
        return origin, self._neighbours.ravel()[drawn], self._metres.ravel()[drawn]


def _nearest(distances: Floats) -> tuple[Ints, Floats]:
    """Return each station's nearest stations, itself among them, and the metres to them."""
    count = len(distances)
    neighbours = np.empty((count, min(count, _NEIGHBOURS)), np.int32)
    for station, row in enumerate(distances):
        keys = np.minimum(row, 1e9).astype(np.int64) * count + np.arange(count)  # no ties, so alike on any machine
        neighbours[station] = np.sort(np.partition(keys, neighbours.shape[1] - 1)[: neighbours.shape[1]]) % count
    return neighbours, np.take_along_axis(distances, neighbours, axis=1).astype(np.float64)
