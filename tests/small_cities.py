"""Small random instances and plans, for property tests."""

from dataclasses import replace
from datetime import date, timedelta

import numpy as np
from hypothesis import strategies as st

from dockshift import Fleet, Instance, Scenarios, Stations
from dockshift.evaluation.problem import Problem
from dockshift.model.arrays import frozen
from dockshift.model.city.flows import Flows, LevelChanges
from dockshift.model.settings import ScoringSettings

seeds = st.integers(0, 2**32)


def random_city(seed, stations=6, days=5, trucks=2, capacity=5, docks=None, weighted=False, **fleet):
    """Distances are directed and break the triangle inequality; demand often exceeds what stations can take."""
    rng = np.random.default_rng(seed)
    docks = docks or min(3 * capacity, 1_000_000)
    ids = tuple(f"s{number}" for number in range(stations))
    room = rng.integers(0, docks + 1, stations)

    def scenarios(count):
        weights = rng.uniform(0.1, 1, count) if weighted else np.ones(count)
        demand = rng.integers(-docks * 2 // 3, docks * 2 // 3 + 1, (count, stations))
        return Scenarios(tuple(map(str, range(count))), demand, weights)

    return Instance(
        name="synthetic",
        stations=Stations(ids, ids, room, rng.integers(0, room + 1)),
        fleet=Fleet(trucks=trucks, capacity=capacity, **fleet),
        train=scenarios(days),
        validation=scenarios(2),
        road_distances=rng.integers(100, 2000, (stations + 1, stations + 1)),
        synthetic=True,
    )


def with_flows(city, seed, days=6):
    """Give a city random whole days, from Monday 1 January 2024. Some stations open late."""
    rng, stations = np.random.default_rng(seed), len(city.stations)
    known = np.arange(days)[:, None] >= rng.integers(-2 * days, days, stations)
    lengths = rng.integers(0, 9, known.shape) * known
    changes = rng.integers(-5, 6, lengths.sum()) + np.repeat(
        np.tile(rng.integers(-2, 3, stations), days), lengths.ravel()
    )
    labels = [str(date(2024, 1, 1) + timedelta(day)) for day in range(days)]
    content = LevelChanges(known, np.append(0, lengths.cumsum()), changes)
    return replace(city, flows=Flows(city.stations.ids, labels, "UTC", "trips", content))


@st.composite
def cities(draw, capacities=(1, 5, 20, 63, 64, 9_000, 16_383, 16_384, 1_000_000), starts=(0, 1, "best"), **fleet):
    capacity = draw(st.sampled_from(capacities))
    return random_city(
        draw(seeds),
        stations=draw(st.integers(1, 24)),
        days=draw(st.sampled_from([1, 2, 15, 32, 33, 70])),
        trucks=draw(st.integers(1, 5)),
        capacity=capacity,
        weighted=draw(st.booleans()),
        start_load=draw(st.sampled_from(starts if capacity <= 20 else (0, capacity // 2, capacity))),
        **fleet,
    )


def problem_of(city, **settings):
    return Problem.of(city, ScoringSettings(**settings))


def routes_of(batch, row, values=None):
    """Return one plan's segments as lists, the unvisited last."""
    values = batch.order if values is None else values
    return [part.tolist() for part in np.split(values[row], batch.lengths[row].cumsum()[:-1])]


def minutes_of(problem, batch):
    """Return minutes[plan, truck]."""
    routes, minutes = problem.itineraries(batch).routes, np.zeros((batch.size, len(problem.trucks)))
    minutes[routes["plan"], routes["truck"]] = routes["minutes"]
    return minutes


def mixed(problem, seed):
    """Give a problem's last trucks half the room, a slower pace, and a depot where some station is."""
    trucks, other = np.array(problem.trucks), slice(max(len(problem.trucks) // 2, 1), None)
    trucks["kind"][other], trucks["depot"][other] = 1, problem.stations + 1
    trucks["minutes_per_metre"][other] *= 1.2
    for field in ("capacity", "least_start", "most_start"):
        trucks[field][other] -= trucks[field][other] // 2
    places = np.append(np.arange(problem.stations + 1), 1 + seed % problem.stations)
    return replace(problem, trucks=frozen(trucks), distances=frozen(problem.distances[np.ix_(places, places)]))


def assert_valid(batch):
    stations = batch.order.shape[1]
    assert (np.sort(batch.order, axis=1) == np.arange(stations)).all()
    assert (batch.lengths >= 0).all()
    assert (batch.lengths.sum(axis=1) == stations).all()
