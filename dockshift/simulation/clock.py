"""Trucks among riders: a replay in which a policy steers the trucks, and they keep to time."""

import heapq
from collections import deque
from collections.abc import Sequence
from dataclasses import replace
from datetime import date, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np

from dockshift.model.arrays import Bools, Floats, frozen
from dockshift.model.city.crews import crews_of
from dockshift.model.city.flows import day_start
from dockshift.model.city.instance import Instance
from dockshift.model.city.past import known_before
from dockshift.model.forecast import HOUR, HourlyRiders, flow_hours
from dockshift.model.policy import CityState, Policy, checked_order, checked_quantity
from dockshift.simulation.replay import Replay
from dockshift.simulation.seen_riders import seen_riders
from dockshift.simulation.shifts import Shift, TimedTruck, shift_seconds, shift_start


class Clock:
    """Plays some days in order. Each truck works one shift a day, and `shifts` lists those begun so far."""

    def __init__(
        self,
        city: Instance,
        replay: Replay,
        policy: Policy,
        days: Sequence[date],
        closed: Bools | None = None,
        *,
        counts_riders: bool = False,
    ) -> None:
        assert city.flows is not None
        self._city = city
        self._known = city  # as it is on the day being played
        self._replay = replay
        self._policy = policy
        self._closed = closed
        self._counts_riders = counts_riders  # for the state's `recent`
        self._hours: Floats = np.empty(0)  # the starts of those of the day being played
        self._recent: HourlyRiders | None = None
        self._timezone = city.flows.timezone
        self._zone = ZoneInfo(self._timezone)
        self._crews = crews_of(city)
        self._trucks = [TimedTruck(crew, city.distances) for crew in self._crews]
        self._days_to_work = [deque(days) for _ in self._trucks]
        self._agenda: list[tuple[float, int]] = []  # a heap of when each truck next acts, and the truck
        self.shifts: list[Shift] = []
        for truck in range(len(self._trucks)):
            self._book(truck)

    def play(self, day: date) -> None:
        """Play the riders and the trucks of the next day, up to 04:00."""
        stations = replace(self._city.stations, bikes=self._replay.levels)
        self._known = replace(known_before(self._city, day), stations=stations)
        self._hours = flow_hours(day, self._timezone)
        self._recent = None
        end = day_start(day + timedelta(days=1), self._timezone)
        while self._agenda and self._agenda[0][0] < end:
            now, truck = heapq.heappop(self._agenda)
            self._replay.play_through(now)
            if self._trucks[truck].shift is None:
                self._begin_shifts(truck, now)
            if self._trucks[truck].is_driving:
                self._serve(truck, now)
            else:
                self._send(truck, now)
            self._book(truck)
        self._replay.play_before(end)

    def finish(self) -> None:
        """Send home the trucks that are still out when the last day ends."""
        for truck in self._trucks:
            if truck.shift is not None:
                truck.go_home()

    def _book(self, truck: int) -> None:
        if self._trucks[truck].shift is not None:
            heapq.heappush(self._agenda, (self._trucks[truck].due, truck))
        elif self._days_to_work[truck]:
            heapq.heappush(self._agenda, (self._next_start(truck), truck))

    def _next_start(self, truck: int) -> float:
        start = shift_start(self._crews[truck].kind, self._days_to_work[truck][0], self._timezone)
        return max(start, self._trucks[truck].due)

    def _begin_shifts(self, first: int, now: float) -> None:
        """Put on duty all the trucks that start now, so that a policy can plan them together."""
        for number in range(first, len(self._trucks)):
            truck = self._trucks[number]
            if truck.shift is None and self._days_to_work[number] and self._next_start(number) == now:
                kind = self._crews[number].kind
                day = self._days_to_work[number].popleft()
                truck.shift = Shift(day, number, shift_start(kind, day, self._timezone) + shift_seconds(kind))
                truck.due = now
                self.shifts.append(truck.shift)

    def _send(self, truck: int, now: float) -> None:
        order = checked_order(self._policy.next_stop(self._state(now), truck), len(self._replay.levels))
        if order.station is not None:
            self._trucks[truck].drive_to(order.station)
        elif order.wait_minutes is not None:
            self._trucks[truck].wait(order.wait_minutes)
        else:
            self._trucks[truck].go_home()

    def _serve(self, truck: int, now: float) -> None:
        self._trucks[truck].is_driving = False
        wanted = checked_quantity(self._policy.quantity(self._state(now), truck))
        station = self._trucks[truck].place - 1
        if self._closed is not None and self._closed[station]:
            wanted = 0
        bikes = int(self._replay.levels[station])
        free_docks = int(self._city.stations.capacity[station]) - bikes
        self._replay.levels[station] += self._trucks[truck].serve(wanted, bikes, free_docks)

    def _state(self, now: float) -> CityState:
        trucks = tuple([truck.seen(now) for truck in self._trucks])
        time = datetime.fromtimestamp(now, self._zone)
        return CityState(self._known, time, frozen(self._replay.levels), trucks, self._closed, self._seen(now))

    def _seen(self, now: float) -> HourlyRiders | None:
        """Return the counts of the day's whole hours. They are made once an hour."""
        if not self._counts_riders:
            return None
        ended = self._hours[self._hours + HOUR <= now]
        if len(ended) and (self._recent is None or len(self._recent.starts) < len(ended)):
            visits = [visit for shift in self.shifts if shift.due_home >= ended[0] for visit in shift.visits]
            self._recent = seen_riders(self._replay, visits, self._city.stations.capacity, ended)
        return self._recent
