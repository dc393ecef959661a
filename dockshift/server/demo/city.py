"""The stations as they really are, while riders and trucks come and go."""

import math
import threading
from collections import deque
from collections.abc import Iterable

from dockshift.model.arrays import Ints
from dockshift.model.city.flows import Trips
from dockshift.model.city.instance import Instance
from dockshift.simulation.replay import Events, Replay

_SECONDS_A_SNAPSHOT = 10
_SNAPSHOTS = 360


class SimulatedCity:
    """Plays logs of trips, each after the one before has ended, by the backtest's rules. It keeps the time."""

    def __init__(self, instance: Instance, logs: Iterable[Trips], start: float) -> None:
        self.instance = instance
        self._logs = iter(logs)
        self._time = start
        self._replay = Replay(instance.stations, instance.stations.bikes, Events.of(next(self._logs), start))
        self._lost_in_earlier_logs = 0
        self._snapshots = deque([(start, self.levels.copy())], _SNAPSHOTS)
        self._lock = threading.Lock()  # the feed reads from threads of its own

    def now(self) -> float:
        """Return the seconds since 1970."""
        return self._time

    @property
    def levels(self) -> Ints:
        """The bikes at each station."""
        return self._replay.levels

    @property
    def lost(self) -> int:
        """The riders turned away so far."""
        return self._lost_in_earlier_logs + int(self._replay.lost.sum())

    def levels_ago(self, seconds: float) -> Ints:
        """Return the levels of at least so long ago, as far as they are kept: for an hour."""
        with self._lock:
            if not seconds:
                return self.levels.copy()
            earlier = (levels for time, levels in reversed(self._snapshots) if time <= self._time - seconds)
            return next(earlier, self._snapshots[0][1])

    def advance(self, moment: float) -> None:
        """Play the riders up to a moment, and those of that very moment."""
        with self._lock:
            while self._time < moment:
                snapshot_due = _SECONDS_A_SNAPSHOT * (math.floor(self._time / _SECONDS_A_SNAPSHOT) + 1)
                self._time = min(snapshot_due, moment)
                self._play()
                if self._time == snapshot_due:
                    self._snapshots.append((self._time, self.levels.copy()))

    def move(self, station: int, quantity: int) -> int:
        """Drop bikes, or pick them up if negative, as far as the station allows. Return how many."""
        with self._lock:
            bikes = int(self.levels[station])
            free_docks = int(self.instance.stations.capacity[station]) - bikes
            moved = max(-bikes, min(quantity, free_docks))
            self.levels[station] += moved
            return moved

    def _play(self) -> None:
        self._replay.play_through(self._time)
        times = self._replay.events.time
        if len(times) and times[-1] > self._time:
            return
        trips = next(self._logs, None)
        if trips is not None:
            self._lost_in_earlier_logs = self.lost
            self._replay = Replay(self.instance.stations, self.levels, Events.of(trips, -math.inf))
