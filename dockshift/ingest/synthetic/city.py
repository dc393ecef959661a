"""A seeded synthetic city, for demos, tests and benchmarks. None of it is real data."""

import math
from dataclasses import replace
from datetime import date, timedelta

import numpy as np

from dockshift.ingest.synthetic.trips import synthetic_flows
from dockshift.model.arrays import Floats, Ints
from dockshift.model.city.fleet import Fleet
from dockshift.model.city.geography import EARTH_RADIUS_M
from dockshift.model.city.instance import Instance
from dockshift.model.city.scenarios import Scenarios, default_validation_days
from dockshift.model.city.stations import Stations
from dockshift.model.errors import InputError
from dockshift.model.limits import check_size

_STATIONS_PER_KM2 = 7
_STATIONS_PER_TRUCK = 23
_FIRST_DAY = date(2024, 1, 1)


def synthetic_city(stations: int = 460, *, days: int = 100, seed: int = 0) -> Instance:
    """Return a synthetic city on a street grid, where morning commuters ride from homes to offices.

    Days differ in intensity. A larger city has the same density of stations, and a truck for every 23 of them.
    Its flows are those of a synthetic trip log, on at most its latest 100 days.

    Args:
        stations: The number of stations. Default: 460.
        days: The number of days of demand, from 1 January 2024. Some are held out for validation. Default: 100.
        seed: The same seed, zero or more, gives the same city. Default: 0.
    """
    if stations < 1 or days < 1 or seed < 0:
        raise InputError("A synthetic city needs at least one station and one day, and a seed of zero or more.")
    check_size(stations, days)
    rng = np.random.default_rng(seed)
    radius = 1000 * math.sqrt(stations / _STATIONS_PER_KM2 / math.pi)
    places = np.vstack([[0.15 * radius, -0.1 * radius], _scatter(stations, radius, rng)])
    degrees = np.degrees(places / EARTH_RADIUS_M).round(6)  # around latitude 0, longitude 0: open sea
    capacity = rng.integers(18, 37, stations)
    bikes = np.round(capacity * rng.uniform(0.25, 0.7, stations)).astype(int)
    ids = tuple(str(number) for number in range(1, stations + 1))
    demand = _demand(_outflow(places[1:], radius, rng), days, rng)
    validation = default_validation_days(days)
    city = Instance(
        name=f"synthetic-{stations}",
        stations=Stations(ids, tuple(f"Station {number}" for number in ids), capacity, bikes, degrees[1:]),
        fleet=Fleet(trucks=math.ceil(stations / _STATIONS_PER_TRUCK), capacity=20),
        train=_scenarios(demand, np.delete(np.arange(days), validation).tolist()),
        validation=_scenarios(demand, validation) if validation else None,
        depot=(float(degrees[0, 0]), float(degrees[0, 1])),
        road_distances=_grid_distances(places, rng),
        synthetic=True,
    )
    return replace(city, flows=synthetic_flows(city))


def _scatter(count: int, radius: float, rng: np.random.Generator) -> Floats:
    """Return (north, east) metres within a disc, denser in the centre."""
    reach = radius * rng.random(count) ** 0.6
    angle = rng.uniform(0, 2 * np.pi, count)
    return np.column_stack([reach * np.sin(angle), reach * np.cos(angle)])


def _outflow(places: Floats, radius: float, rng: np.random.Generator) -> Floats:
    """Return each station's usual departures minus arrivals: negative near offices, positive among homes."""
    offices = _scatter(2 + len(places) // 80, 0.8 * radius, rng)
    nearness = np.exp(-((np.linalg.norm(places[:, None] - offices, axis=2) / 800) ** 2)).max(axis=1)
    outflow: Floats = 6 * (nearness.mean() - nearness) + rng.normal(0, 1.8, len(places))
    return outflow


def _demand(outflow: Floats, days: int, rng: np.random.Generator) -> Ints:
    intensity = rng.lognormal(0, 0.3, (days, 1))
    departures = rng.poisson(intensity * (1 + np.maximum(outflow, 0)))
    arrivals = rng.poisson(intensity * (1 + np.maximum(-outflow, 0)))
    demand: Ints = departures - arrivals
    return demand


def _scenarios(demand: Ints, rows: list[int]) -> Scenarios:
    days = tuple(str(_FIRST_DAY + timedelta(days=row)) for row in rows)
    return Scenarios(days, demand[rows], np.ones(len(rows)))


def _grid_distances(places: Floats, rng: np.random.Generator) -> Floats:
    """Return metres along the grid. One-way streets add a detour to each northward arrival."""
    detour = rng.uniform(0, 150, len(places))
    distances = np.empty((len(places), len(places)), np.float32)
    for row, place in enumerate(places):
        distances[row] = np.round(np.abs(places - place).sum(axis=1) + detour * (places[:, 0] > place[0]))
    distances.flags.writeable = False
    return distances
