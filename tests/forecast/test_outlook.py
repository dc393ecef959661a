import math
from dataclasses import replace
from datetime import UTC, datetime

import numpy as np
import pytest
from hypothesis import given, settings

from dockshift import CityState, Fleet, Rates, TruckState
from dockshift.forecast.outlook import Outlook
from dockshift.model.policy_settings import ForecastSettings
from tests.small_cities import random_city, seeds

DAWN = datetime(2024, 1, 15, 4, tzinfo=UTC)


def state_of(docks, weights=None):
    city = random_city(0, stations=len(docks))
    stations = replace(city.stations, capacity=docks, bikes=np.zeros(len(docks)), weights=weights)
    city = replace(city, stations=stations, fleet=Fleet(trucks=1, capacity=5, speed_kmh=15))
    return CityState(city, DAWN, stations.bikes, (TruckState(0, None, 60),))


def outlook_of(state, departures, returns, **changes):
    """The riders of the first day's first slots, and then nobody."""
    today = Rates(*(np.pad(part, [(0, 0), (0, 144 - np.shape(part)[1])]) for part in (departures, returns)))
    nobody = Rates(0 * today.departures, 0 * today.returns)
    chosen = ForecastSettings(**{"bunching": 0, "fade_hours": 1e12} | changes)
    return Outlook.of(state, 60, chosen, lambda day: today if day == DAWN.date() else nobody)


def plain_slot(docks, departures, returns, no_bike, no_dock):
    """Return a slot's chances of going from each level to each, and the cost of its riders at each first level."""
    steps = 1 + int(1.5 * (departures + returns))
    step, cost = np.zeros((docks + 1, docks + 1)), np.zeros(docks + 1)
    for level in range(docks + 1):
        step[level, max(level - 1, 0)] += departures / steps
        step[level, min(level + 1, docks)] += returns / steps
        step[level, level] += 1 - (departures + returns) / steps
    cost[0] += no_bike * departures / steps
    cost[docks] += no_dock * returns / steps
    powers = [np.linalg.matrix_power(step, count) for count in range(steps + 1)]
    return powers[-1], sum(power @ cost for power in powers[:-1])


def test_the_example_in_the_docstring():
    costs = outlook_of(state_of([1]), [[0.1, 0.1]], [[0, 0]]).costs
    np.testing.assert_allclose(costs[:3], [[0.2, 0.01], [0.1, 0], [0, 0]], atol=1e-6)


@settings(max_examples=25)
@given(seeds)
def test_costs_and_blurred_costs_equal_their_plain_twins(seed):
    rng = np.random.default_rng(seed)
    docks, weights = rng.integers(0, 7, 3), rng.uniform(0, 2, 3)
    departures, returns = rng.exponential(1.5, (2, 3, 9))
    outlook = outlook_of(state_of(docks, weights), departures, returns, return_weight=0.7, fade_hours=2)
    levels = rng.integers(0, docks + 1)
    blurred = outlook.unseen_after(0.0, levels)
    for station, room in enumerate(docks):
        cells, weight = slice(*outlook.first_cell[station : station + 2]), weights[station]
        slots = [
            plain_slot(room, *riders, weight, 0.7 * weight)
            for riders in zip(departures[station], returns[station], strict=True)
        ]
        costs = [np.zeros(room + 1)]
        for slot, (moves, own) in reversed(list(enumerate(slots))):
            costs.insert(0, math.exp(-slot / 12) * own + moves @ costs[0])
        np.testing.assert_allclose(outlook.costs[:, cells], costs, rtol=1e-4, atol=1e-5)
        assert (np.diff(costs, 2) > -1e-9).all()  # convex, as the search assumes

        chances, expected = np.eye(room + 1)[levels[station]], levels[station]
        for slot, (moves, _) in enumerate(slots):
            real = np.clip(np.arange(room + 1)[:, None] + np.arange(room + 1) - int(expected + 0.5), 0, room)
            np.testing.assert_allclose(blurred.costs[slot, cells], costs[slot][real] @ chances, rtol=1e-4, atol=1e-5)
            chances = chances @ moves
            expected = np.clip(expected + returns[station, slot] - departures[station, slot], 0, room)


def test_a_cost_is_near_the_mean_loss_of_poisson_riders():
    rng, lost = np.random.default_rng(0), 0
    levels = np.tile(np.arange(11), (4000, 1))
    riders = rng.poisson(6 * 5, (4000, 1))
    for rider in range(riders.max()):
        wanted = levels + np.where(rng.random((4000, 1)) < 0.6, -1, 1) * (rider < riders)
        levels = np.clip(wanted, 0, 10)
        lost = lost + (wanted != levels)
    costs = outlook_of(state_of([10]), np.full((1, 6), 3.0), np.full((1, 6), 2.0)).costs
    assert costs[0] == pytest.approx(lost.mean(axis=0), abs=0.2)
