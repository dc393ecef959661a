"""The rules of trucks among riders, in plain Python. It shares no code with the clock."""

import math
from datetime import datetime, time, timedelta
from types import SimpleNamespace
from zoneinfo import ZoneInfo

import numpy as np

from dockshift import CityState, TruckState
from dockshift.model.city.crews import crews_of
from dockshift.model.city.past import known_before


def metres_apart(one, other):
    (lat, lon), (other_lat, other_lon) = map(math.radians, one), map(math.radians, other)
    across = math.cos(lat) * math.cos(other_lat) * math.sin((lon - other_lon) / 2) ** 2
    return 2 * 6_371_000 * math.asin(math.sqrt(math.sin((lat - other_lat) / 2) ** 2 + across))


class PlainClock:
    def __init__(self, city, trips, days, policy, closed=None):
        self.city, self.days, self.policy, self.closed = city, days, policy, closed
        self.zone = ZoneInfo(city.flows.timezone)
        self.levels, self.docks = city.stations.bikes.tolist(), city.stations.capacity.tolist()
        self.points = city.stations.coordinates.tolist()
        self.edges = [self.moment(day, time(4)) for day in (*days, days[-1] + timedelta(1))]
        self.lost, self.stops, self.riding, self.known = [0] * len(days), [], set(), {}
        self.riders = []
        for number, (start, end, origin, goal) in enumerate(zip(*(part.tolist() for part in trips), strict=True)):
            if self.edges[0] <= start < end:
                self.riders += [(start, "second", number, origin), (end, "first", number, goal)]
        self.riders.sort(reverse=True)
        self.trucks = [
            SimpleNamespace(crew=crew, load=crew.first_load, place=crew.depot, days=list(days), last_stop=-math.inf)
            for crew in crews_of(city)
        ]
        for truck in self.trucks:
            self.rest(truck, -math.inf)

    def run(self):
        """Return the riders lost each day, each stop as (arrival, truck, station, quantity), and the last levels."""
        while True:
            now, number = min((truck.next, number) for number, truck in enumerate(self.trucks))
            if self.riders and self.riders[-1][0] <= now and self.riders[-1][0] < self.edges[-1]:
                self.ride(*self.riders.pop())
            elif now < self.edges[-1]:
                self.act(number, now)
            else:
                return self.lost, sorted(self.stops), self.levels

    def moment(self, day, clock):
        return datetime.combine(day + timedelta(clock < time(4)), clock, self.zone).timestamp()

    def day_of(self, moment):
        return sum(edge <= moment for edge in self.edges) - 1

    def ride(self, moment, turn, trip, station):
        if turn == "second":
            if self.levels[station] == 0:
                self.lost[self.day_of(moment)] += 1
            else:
                self.levels[station] -= 1
                self.riding.add(trip)
        elif trip in self.riding:
            if self.levels[station] == self.docks[station]:
                self.lost[self.day_of(moment)] += 1
                with_room = [other for other, docks in enumerate(self.docks) if self.levels[other] < docks]
                if not with_room:
                    return
                station = min(with_room, key=lambda other: metres_apart(self.points[station], self.points[other]))
            self.levels[station] += 1

    def rest(self, truck, home):
        truck.doing, truck.place, truck.next = "resting", truck.crew.depot, math.inf
        if truck.days:
            start = self.moment(truck.days.pop(0), time.fromisoformat(truck.crew.kind.start_time or "22:00"))
            truck.next, truck.due_home = max(start, home), start + 60 * truck.crew.kind.shift_minutes

    def drive(self, truck, origin, goal):
        return float(self.city.distances[origin, goal]) * 3.6 / truck.crew.kind.speed_kmh

    def slack(self, truck, place, moment):
        """The seconds to spare, for a truck that is at a place at some moment."""
        return round(math.floor(truck.due_home) - moment - self.drive(truck, place, truck.crew.depot), 5)

    def act(self, number, now):
        for other in self.trucks:
            if other.doing == "resting" and other.next == now:
                other.doing = "free"
        truck = self.trucks[number]
        kind = truck.crew.kind
        if truck.doing == "driving":
            truck.doing, station = "free", truck.place - 1
            wanted = int(self.policy.quantity(self.state(now), number))
            step, moved = 1 if wanted > 0 else -1, 0
            while moved != wanted and not (self.closed is not None and self.closed[station]):
                done = now + 60 * (kind.minutes_per_stop + kind.minutes_per_bike * (abs(moved) + 1))
                fits = (
                    0 <= truck.load - step <= kind.capacity and 0 <= self.levels[station] + step <= self.docks[station]
                )
                if not fits or self.slack(truck, truck.place, done) < 0:
                    break
                moved += step
                truck.load -= step
                self.levels[station] += step
            self.stops.append((now, number, station, moved))
            truck.last_stop = now
            truck.next = now + 60 * kind.minutes_per_stop + 60 * kind.minutes_per_bike * abs(moved)
            return
        order = self.policy.next_stop(self.state(now), number)
        if order.station is not None:
            arrival = math.ceil(round(now + self.drive(truck, truck.place, order.station + 1), 5))
            arrival = max(arrival, truck.last_stop + 1)
            if self.slack(truck, order.station + 1, arrival + 60 * kind.minutes_per_stop) >= 0:
                truck.doing, truck.place, truck.next = "driving", int(order.station) + 1, arrival
                return
        elif order.wait_minutes is not None:
            truck.next = now + max(60 * order.wait_minutes, 1)
            if self.slack(truck, truck.place, truck.next) > 0:
                return
        self.rest(truck, math.ceil(round(now + self.drive(truck, truck.place, truck.crew.depot), 5)))

    def state(self, now):
        day = self.days[self.day_of(now)]
        if day not in self.known:
            self.known[day] = known_before(self.city, day)
        trucks = [
            TruckState(
                truck.load,
                None if truck.place == truck.crew.depot else truck.place - 1,
                0.0 if truck.doing == "resting" else (truck.due_home - now) / 60,
                (truck.next - now) / 60 if truck.doing == "driving" else None,
            )
            for truck in self.trucks
        ]
        clock = datetime.fromtimestamp(now, self.zone)
        return CityState(self.known[day], clock, np.array(self.levels), tuple(trucks), self.closed)
