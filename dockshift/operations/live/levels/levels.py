"""The bikes that are believed to be at each station: the feed's, and the drivers' work that it does not show yet."""

from collections import defaultdict, deque
from collections.abc import Hashable
from typing import Literal, NamedTuple

import numpy as np

from dockshift.model.arrays import Bools, Floats, Ints, frozen
from dockshift.model.city.flows import day_at, day_start
from dockshift.model.city.instance import Instance
from dockshift.model.forecast import HOUR, HourlyRiders, flow_hours
from dockshift.model.live.views import FeedView
from dockshift.operations.live.levels.rates import UsualRiders
from dockshift.operations.live.levels.reading import Reading
from dockshift.operations.live.levels.recent import HourTally, riders_of
from dockshift.operations.live.levels.work import Count, Move, unseen

_READINGS_SECONDS = HOUR  # for which readings are kept, to compare with a late tap
_MEMORY_SECONDS = 25 * HOUR  # for which work and tallies are kept, and levels drift
_WARNING_SECONDS = 2 * HOUR


class RunsOut(NamedTuple):
    """What a station is, or will be if no truck comes, and from when."""

    runs: Literal["empty", "full"]
    at: float


class Levels:
    """Stations go by their positions in the city, and times are seconds since 1970. It is not thread-safe."""

    def __init__(self, city: Instance) -> None:
        self._usual = UsualRiders(city)
        self._zone = self._usual.zone
        self._latest = Reading.of(city.stations, -np.inf)
        self._readings: deque[Reading] = deque()
        self._tallies: dict[float, HourTally] = {}  # by the hour's start
        self._work: dict[Hashable, Move | Count] = {}
        self._unseen: dict[int, list[Move | Count]] = {}  # by station
        self._to_review: set[int] = set()  # the stations whose entry there is out of date
        self._bikes: Ints | None = None  # while the feed is up, until a reading or some work changes them

    @property
    def in_service(self) -> Bools:
        """Which stations the latest status has in service, with a level."""
        return self._latest.in_service

    @property
    def docks(self) -> Ints:
        """The docks that riders can use. They exceed the city's capacity where the feed shows more bikes than that."""
        return self._latest.docks

    def for_city(self, city: Instance) -> "Levels":
        """Return the levels of a rebuilt city, with the readings and the work that concern its stations."""
        levels = Levels(city)
        for reading in self._readings:
            levels.take(reading)
        for key, done in self._work.items():
            station = city.stations.index.get(self._latest.ids[done.station])
            if station is not None:
                levels._add(key, done._replace(station=station))
        if city.stations.ids == self._latest.ids:
            levels._tallies = self._tallies
        return levels

    def take(self, reading: Reading) -> None:
        """Take a status, unless a later one has come. It may be of the city as it was before a rebuild."""
        if reading.time < self._latest.time:
            return
        before = self._latest
        self._latest = reading.over(before)
        if self._readings:
            self._tally(reading.time).add(before, self._latest)
        if len(self._readings) > 1 and reading.time == before.time:
            self._readings.pop()
        self._readings.append(self._latest)
        while len(self._readings) > 2 and self._readings[1].time < reading.time - _READINGS_SECONDS:
            self._readings.popleft()
        self._forget_before(reading.time - _MEMORY_SECONDS)
        self._to_review.update(self._unseen)
        self._bikes = None

    def moved(self, key: Hashable, station: int, quantity: int, since: float, at: float) -> None:
        """Note that a truck dropped bikes, or negative picked them up, from about `since` until `at`."""
        self._add(key, Move(station, quantity, min(since, at), at))

    def counted(self, key: Hashable, station: int, bikes: int, at: float) -> None:
        """Note a driver's count. It stands until the feed is surely newer."""
        self._add(key, Count(station, bikes, at))

    def forget(self, key: Hashable) -> None:
        """Take back a move or a count, if it is known."""
        if done := self._work.pop(key, None):
            self._to_review.add(done.station)
            self._bikes = None

    def at(self, now: float) -> Ints:
        """Return the bikes at each station, from 0 to its `docks`. While the feed is down, they drift as usual."""
        if self._readings and self.feed(now).is_down:
            return self._worked_out(drift_until=now)
        if self._bikes is None:
            self._bikes = frozen(self._worked_out(drift_until=None))
        return self._bikes

    def feed(self, now: float) -> FeedView:
        """Say how fresh the levels are."""
        if not self._readings:
            return FeedView(age_seconds=None, is_down=True)
        age = max(now - self._latest.time, 0)
        return FeedView(age_seconds=age, is_down=age > self._latest.fresh_seconds)

    def recent(self, now: float) -> HourlyRiders | None:
        """Estimate the riders of the day's whole hours, if it has had any. Ask only for a policy that reads them."""
        starts = flow_hours(day_at(now, self._zone), self._zone.key)
        starts = starts[starts + HOUR <= now]
        if not len(starts):
            return None
        moves = [done for done in self._work.values() if isinstance(done, Move)]
        return riders_of([self._tally(start) for start in starts], starts, moves, self._usual)

    def running_out(self, now: float) -> dict[int, RunsOut]:
        """Return the stations in service that are empty or full, or are expected to be within two hours."""
        levels = self.at(now).astype(float)
        docks = self.docks
        is_open = self.in_service & (docks > 0)
        when = np.where(is_open & ((levels == 0) | (levels == docks)), now, np.nan)
        for span in self._usual.spans(now, now + _WARNING_SECONDS):
            change = np.where(is_open & np.isnan(when), span.returns - span.departures, 0)
            room = np.where(change < 0, levels, docks - levels)
            ends = (change != 0) & (np.abs(change) >= room)
            when[ends] = span.start + (span.end - span.start) * room[ends] / np.abs(change[ends])
            levels += change
        return {
            station: RunsOut("empty" if levels[station] < docks[station] / 2 else "full", float(when[station]))
            for station in np.flatnonzero(np.isfinite(when)).tolist()
        }

    def _worked_out(self, drift_until: float | None) -> Ints:
        self._review()
        work = deque(sorted((done for own in self._unseen.values() for done in own), key=lambda done: done.at))
        levels = self._latest.bikes.astype(float)
        if drift_until is not None:
            for span in self._usual.spans(max(self._latest.time, drift_until - _MEMORY_SECONDS), drift_until):
                while work and work[0].at < (span.start + span.end) / 2:
                    _apply(work.popleft(), levels)
                levels = np.clip(np.clip(levels, 0, self.docks) + span.returns - span.departures, 0, self.docks)
        for done in work:
            _apply(done, levels)
        bikes: Ints = np.clip(levels.round(), 0, self.docks).astype(np.int32)
        return bikes

    def _add(self, key: Hashable, done: Move | Count) -> None:
        self.forget(key)
        self._work[key] = done
        self._to_review.add(done.station)
        self._bikes = None
        self._forget_before(done.at - _MEMORY_SECONDS)

    def _forget_before(self, moment: float) -> None:
        while self._work and next(iter(self._work.values())).at < moment:
            self.forget(next(iter(self._work)))
        self._tallies = {start: tally for start, tally in self._tallies.items() if start >= moment}

    def _tally(self, moment: float) -> HourTally:
        start = moment - (moment - day_start(day_at(moment, self._zone), self._zone)) % HOUR
        return self._tallies.setdefault(round(start), HourTally.empty(len(self.docks)))

    def _review(self) -> None:
        """Work out afresh what the feed has yet to show, where either has changed."""
        if not self._to_review:
            return
        by_station = defaultdict(list)
        for done in self._work.values():
            if done.station in self._to_review:
                by_station[done.station].append(done)
        stamps = np.array([reading.time for reading in self._readings])
        for station in self._to_review:
            levels = np.array([reading.bikes[station] for reading in self._readings], np.int64)
            missing = unseen(by_station[station], stamps, levels)
            self._unseen[station] = missing
            if not missing:
                del self._unseen[station]
        self._to_review.clear()


def _apply(done: Move | Count, levels: Floats) -> None:
    if isinstance(done, Count):
        levels[done.station] = done.bikes
    else:
        levels[done.station] += done.quantity
