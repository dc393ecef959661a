"""Our policies in a simulator with other rules: those of NTNU's FOMOsim, on its Oslo instance.

It uses only dockshift's public names, as any other simulator would. The rules:

- Ten days run from Monday 07:00. Departures are Poisson, and riding times lognormal.
- A rider with no bike may walk to the nearest one, less willingly the further it is, and otherwise fails.
- A rider with no dock rides on, and fails if the nearest free one is over 350 m away.
- Two trucks of 20 bikes work from 06:00 to 20:00, with 1 minute a stop and 0.5 a bike. They need no time to get home.
"""

import gzip
import heapq
import itertools
import json
import statistics
from datetime import UTC, date, datetime, timedelta

import numpy as np

import dockshift
from benchmarks.common import DATA, SEEDS, show

MONDAY = datetime(2024, 1, 1, tzinfo=UTC)  # minutes count from here
DAY = 24 * 60
START, END = 7 * 60, 7 * 60 + 10 * DAY
OPENS, CLOSES = 6 * 60, 20 * 60  # the trucks' hours
TRUCKS = dockshift.Fleet(trucks=2, capacity=20, speed_kmh=60, minutes_per_stop=1, minutes_per_bike=0.5)


class Oslo:
    """The instance's tables."""

    def __init__(self) -> None:
        with gzip.open(DATA / "fomosim" / "OS_W31.json.gz") as file:
            given = json.load(file)

        def column(name: str) -> np.ndarray:
            return np.array([station[name] for station in given["stations"]])

        self.docks = column("capacity")
        self.bikes = column("num_bikes")
        self.leaving = column("leave_intensities")  # [station, weekday, hour]
        goals = column("move_probabilities")
        goals = np.where(goals.any(axis=3, keepdims=True), goals, 1)
        self.goals = goals / goals.sum(axis=3, keepdims=True)  # [station, weekday, hour, goal]
        self.riding = np.array(given["traveltime"])
        self.spread = np.array(given["traveltime_stdev"])
        self.driving = np.array(given["traveltime_vehicle"])
        self.nearest = [
            [other for other in row.argsort().tolist() if other != own] for own, row in enumerate(self.riding)
        ]
        lat, lon = np.radians(column("location")).T
        across = np.outer(np.cos(lat), np.cos(lat)) * np.sin((lon - lon[:, None]) / 2) ** 2
        self.km = 2 * 6371 * np.arcsin(np.sqrt(np.sin((lat - lat[:, None]) / 2) ** 2 + across))

    def instance(self) -> dockshift.Instance:
        """At 60 km/h, a minute is a kilometre. Trucks start at station 0, and need no time to get back."""
        ids = tuple(map(str, range(len(self.docks))))
        metres = np.pad(1000 * np.vstack([self.driving[0], self.driving]), [(0, 0), (1, 0)])
        stations = dockshift.Stations(ids, ids, self.docks, np.minimum(self.bikes, self.docks))
        no_demand = dockshift.Scenarios(("none",), np.zeros((1, len(ids))), [1])
        return dockshift.Instance("fomosim-oslo", stations, TRUCKS, no_demand, road_distances=metres)

    def rates(self, day: date) -> dockshift.Rates:
        """Return a day's rates from 04:00. A return counts in the hour in which its trip begins."""
        weekdays, hours = np.divmod((24 * day.weekday() + 4 + np.arange(24)) % (7 * 24), 24)
        leaving = self.leaving[:, weekdays, hours]
        return dockshift.Rates(leaving, np.einsum("sh,shg->gh", leaving, self.goals[:, weekdays, hours]))


class Simulation:
    def __init__(self, oslo: Oslo, policy: dockshift.Policy | None, seed: int) -> None:
        self.oslo = oslo
        self.policy = policy
        self.city = oslo.instance()
        self.levels = self.city.stations.bikes.copy()
        self.rng = np.random.default_rng(seed)
        self.agenda = []
        self.tickets = itertools.count()
        self.failures = 0
        self.loads = [0] * TRUCKS.trucks
        self.places = [None] * TRUCKS.trucks
        self.arrivals = [None] * TRUCKS.trucks
        for hour in range(START // 60, END // 60):
            weekday, clock = divmod(hour % (7 * 24), 24)
            for station in np.repeat(np.arange(len(self.levels)), self.rng.poisson(oslo.leaving[:, weekday, clock])):
                goal = self.rng.choice(len(self.levels), p=oslo.goals[station, weekday, clock])
                self.at(60 * hour + int(self.rng.integers(60)), self.want_bike, station, goal)
        for day, truck in itertools.product(range(11), range(TRUCKS.trucks if policy else 0)):
            self.at(max(day * DAY + OPENS, START), self.start_work, truck)

    def run(self) -> int:
        while self.agenda and self.agenda[0][0] < END:
            now, _, action, arguments = heapq.heappop(self.agenda)
            action(now, *arguments)
        return self.failures

    def at(self, moment: float, action: object, *arguments: int) -> None:
        heapq.heappush(self.agenda, (moment, next(self.tickets), action, arguments))

    def ride_minutes(self, origin: int, goal: int) -> float:
        return self.rng.lognormal(self.oslo.riding[origin, goal], self.oslo.spread[origin, goal])

    def want_bike(self, now: float, station: int, goal: int) -> None:
        if not self.levels[station]:
            other = next(other for other in self.oslo.nearest[station] if self.levels[other])
            km = self.oslo.km[station, other]
            if self.rng.random() >= 1.0133 - 0.7036 * km - 1.6548 * km**2:
                self.failures += 1
                return
            now += 7 / 4 * self.ride_minutes(station, other)
            station = other
        self.levels[station] -= 1
        self.at(now + self.ride_minutes(station, goal), self.want_dock, goal)

    def want_dock(self, now: float, station: int) -> None:
        if self.levels[station] < self.oslo.docks[station]:
            self.levels[station] += 1
            return
        other = next(other for other in self.oslo.nearest[station] if self.levels[other] < self.oslo.docks[other])
        self.failures += int(self.oslo.km[station, other] > 0.35)
        self.at(now + self.ride_minutes(station, other), self.want_dock, other)

    def state(self, now: float) -> dockshift.CityState:
        trucks = tuple(
            dockshift.TruckState(load, place, max(CLOSES - now % DAY, 0), None if arrival is None else arrival - now)
            for load, place, arrival in zip(self.loads, self.places, self.arrivals, strict=True)
        )
        return dockshift.CityState(self.city, MONDAY + timedelta(minutes=now), self.levels.copy(), trucks)

    def start_work(self, now: float, truck: int) -> None:
        self.places[truck] = None
        self.send(now, truck)

    def send(self, now: float, truck: int) -> None:
        if now % DAY >= CLOSES:
            return
        station, wait_minutes = self.policy.next_stop(self.state(now), truck)
        if station is not None:
            self.arrivals[truck] = now + self.oslo.driving[self.places[truck] or 0, station]
            self.places[truck] = station
            self.at(self.arrivals[truck], self.serve, truck)
        elif wait_minutes is not None:
            self.at(now + wait_minutes, self.send, truck)

    def serve(self, now: float, truck: int) -> None:
        self.arrivals[truck] = None
        station, load = self.places[truck], self.loads[truck]
        least = -min(self.levels[station], TRUCKS.capacity - load)
        most = min(self.oslo.docks[station] - self.levels[station], load)
        quantity = int(np.clip(self.policy.quantity(self.state(now), truck), least, most))
        self.levels[station] += quantity
        self.loads[truck] -= quantity
        self.at(now + TRUCKS.minutes_per_stop + TRUCKS.minutes_per_bike * abs(quantity), self.send, truck)


if __name__ == "__main__":
    city = Oslo()
    idle = statistics.fmean(Simulation(city, None, seed).run() for seed in SEEDS)
    show(f"no trucks: {idle:,.0f} failures; error against 29,990", abs(idle / 29_990 - 1), most=0.03)
    for name, most in (("reactive", None), ("lookahead", 3_200)):
        failures = [Simulation(city, dockshift.make_policy(name, forecast=city.rates), seed).run() for seed in SEEDS]
        show(f"{name}: {failures}; mean failures", statistics.fmean(failures), most=most)
