"""Small synthetic cities with awkward fleets, and their riders, for the tests of trucks that keep to time."""

import zlib
from dataclasses import replace
from datetime import date, timedelta
from functools import cache

import numpy as np

from dockshift import TruckOrder, synthetic_city
from dockshift.ingest.synthetic.trips import synthetic_trips
from dockshift.jobs.replay import ReplayJob
from dockshift.model.city.depots import with_fleet
from dockshift.model.city.fleet import Depot, MixedFleet, TruckKind
from dockshift.model.city.flows import Trips, day_start
from dockshift.policies.table import PolicyChoice

FIRST = date(2024, 1, 15)
CREW = {"capacity": 15, "shift_minutes": 240, "speed_kmh": 15, "minutes_per_stop": 3, "minutes_per_bike": 0.5}


class Erratic:
    """Gives any order, sensible or not. The order follows from the state alone, and from all of it."""

    def draw(self, state, truck):
        trucks = [(one.load, one.station, f"{one.minutes_left:.3f} {one.arrives_in or -1:.3f}") for one in state.trucks]
        seen = f"{state.time.timestamp():.3f} {truck} {state.levels.tolist()} {trucks} {state.city.flows.days}"
        return np.random.default_rng(zlib.crc32(seen.encode()))

    def next_stop(self, state, truck):
        rng = self.draw(state, truck)
        if rng.random() < 0.02:
            return TruckOrder.home()
        if rng.random() < 0.25:
            return TruckOrder.wait(rng.choice([0.001, 5, 40]))
        return TruckOrder.go(rng.integers(len(state.levels)))

    def quantity(self, state, truck):
        return self.draw(state, truck).integers(-30, 31)


@cache
def town(stations=16):
    return synthetic_city(stations, days=21)


def crews(*starts, **changes):
    kinds = (TruckKind(name=f"{at}", trucks=1, start_time=start, **CREW | changes) for at, start in enumerate(starts))
    return MixedFleet((), tuple(kinds))


def usual_job(policy, fleet=None, days=3, stations=40, **parameters):
    """The synthetic city's own riders, with one crew from 07:00 and one from 13:00."""
    city = with_fleet(town(stations), fleet or crews("07:00", "13:00"))
    played = tuple(FIRST + timedelta(day) for day in range(days))
    trips = synthetic_trips(town(stations), played[0], played[-1])
    return ReplayJob(city, trips, played, PolicyChoice.of(policy).with_parameters(parameters))


def awkward_job(seed, policy):
    """Tiny stations, riders on whole minutes, two depots, shifts across 04:00, and perhaps a change of clocks."""
    rng, city = np.random.default_rng(seed), town()
    count = len(city.stations)
    docks = rng.integers(0, 9, count)
    stations = replace(
        city.stations, capacity=docks, bikes=rng.integers(0, docks + 1), weights=rng.uniform(0, 3, count)
    )
    zone, first = [("UTC", FIRST), ("Europe/Oslo", date(2024, 3, 30)), ("America/New_York", date(2024, 11, 2))][
        seed % 3
    ]
    metres = 250 * rng.integers(0, 12, (count + 1, count + 1))
    city = replace(city, stations=stations, road_distances=metres, flows=replace(city.flows, timezone=zone))
    kinds = [
        TruckKind(
            name=str(kind),
            trucks=int(rng.integers(1, 3)),
            capacity=int(rng.integers(2, 12)),
            start_load=[0, 2, "best"][rng.integers(3)],
            depot="far" if kind else None,
            start_time=[None, "02:30", "04:00", "07:00", "23:59"][rng.integers(5)],
            shift_minutes=rng.choice([10, 95.51, 240, 1440], p=[0.2, 0.4, 0.35, 0.05]),
            speed_kmh=rng.choice([15, 17.3]),
            minutes_per_stop=rng.choice([0, 3, 4.37]),
            minutes_per_bike=rng.choice([0, 0.5, 1.01]),
        )
        for kind in range(rng.integers(1, 3))
    ]
    lat, lon = city.stations.coordinates[3] + 0.001
    city = with_fleet(city, MixedFleet((Depot(name="far", lat=lat, lon=lon),), tuple(kinds)))
    start = day_start(first, zone) + 60.0 * rng.integers(-30, 2 * 1440, 600)
    trips = Trips(start, start + 60 * rng.integers(-1, 30, 600), *rng.integers(0, count, (2, 600)))
    return ReplayJob(city, trips, (first, first + timedelta(1)), PolicyChoice.of(policy), rng.random(count) < 0.15)


def stops_of(replayed):
    return sorted((visit.arrival, shift.truck, *visit[1:]) for shift in replayed.shifts for visit in shift.visits)
