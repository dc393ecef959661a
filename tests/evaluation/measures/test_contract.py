from dataclasses import replace
from datetime import UTC, date
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings

from dockshift import InputError, synthetic_city
from dockshift.evaluation.measures import contract as measure
from dockshift.evaluation.measures.day_penalties import PricedStations, day_penalties
from dockshift.evaluation.measures.level_costs import LevelCosts
from dockshift.evaluation.measures.riders import riders
from dockshift.evaluation.routes.round_trips import HANDLING
from dockshift.model.city.flows import day_start
from dockshift.model.city.flows_clock import TimedDay
from dockshift.model.contract import Contract
from dockshift.model.contract_spells import Spells, count_spells
from dockshift.model.settings import ScoringSettings
from tests.small_cities import seeds

CITY = synthetic_city(10, days=10)
PRICES = ("empty_per_minute", "full_per_minute", "empty_per_spell", "full_per_spell")
HOURS = ("00:00-24:00", "06:00-22:00", "22:00-09:30", "01:00-03:00", "04:00-03:00")
DAWN = day_start(date(2024, 1, 15), UTC)


def plain_penalty(minutes, changes, level, docks, contract):
    """Play one station's day, and count its spells as a review does."""
    levels = [level]
    for change in changes:
        levels.append(min(max(levels[-1] + change, 0), docks))
    levels = np.array(levels)
    moments = DAWN + 60.0 * np.array([0, *minutes, 1440])
    spells = Spells(np.zeros(len(levels), int), moments[:-1], moments[1:], levels == docks)
    spells = spells.take((levels == 0) | (levels == docks))
    return count_spells(spells, contract.terms(["one"]), moments[[0, -1]], UTC).penalties.sum()


@given(seeds)
@settings(max_examples=40)
def test_a_days_penalty_is_what_a_review_would_count(seed):
    rng = np.random.default_rng(seed)
    prices = dict(zip(PRICES, rng.random(4).tolist(), strict=True))
    contract = Contract(hours=str(rng.choice(HOURS)), grace_minutes=float(rng.choice([0, 30, 47.5])), **prices)
    count = rng.integers(30)
    minutes = np.sort(30 * rng.integers(48, size=count))  # so that many are at once, or just at the end of a grace
    changes = rng.choice([-2, -1, 1, 2], count)
    docks = int(rng.integers(1, 5))
    day = TimedDay(np.array([1, count]), np.append(5, minutes), np.append(1, changes), np.zeros(count + 1, bool))
    priced = PricedStations.of(contract.terms(["one"]), np.array([0]), np.array([docks]))
    expected = [plain_penalty(minutes, changes, min(level, docks), docks, contract) for level in range(6)]
    np.testing.assert_allclose(day_penalties(day, np.array([1]), priced, 6)[0], expected, atol=1e-9)


def costs_of(contract, draw=0, **more):
    return measure.contract(CITY, ScoringSettings(objective="contract", contract=contract, **more), draw)


@pytest.mark.parametrize("draw", [0, None])
def test_the_cost_is_the_mean_of_real_days_penalties_plus_the_riders_value(draw):
    terms = {"hours": "06:00-22:00", "grace_minutes": 20}
    prices = {"empty_per_spell": 50, "full_per_minute": 0.5}
    costs = costs_of(Contract(**terms, groups=[{"stations": [CITY.stations.ids[3]], **prices}]), draw, rider_value=7)
    days = [CITY.flows.timed_day(CITY.flows.days.index(label)) for label in costs.days]
    docks = CITY.stations.capacity[3]
    expected = np.zeros((len(days), docks + 1))
    for (row, day), level in product(enumerate(days), range(docks + 1)):
        own = day.stations == 3
        expected[row, level] = plain_penalty(
            day.minutes[own], day.changes[own], level, docks, Contract(**terms, **prices)
        )
    assert expected.any()
    np.testing.assert_allclose(costs.penalty[0, 3, : docks + 1], costs.by_day.weights @ expected)
    assert not np.delete(costs.penalty, 3, axis=1).any()
    np.testing.assert_allclose(costs.cost, costs.penalty + 7 * riders(CITY, ScoringSettings(), draw).cost)
    np.testing.assert_allclose(costs.by_day.weights @ costs.idle_losses, costs.at(costs.bikes)[0])


def test_drawn_scenarios_keep_each_stations_own_days():
    costs = costs_of(Contract(empty_per_minute=1), scenarios=4, sampling="stations")
    whole = costs_of(Contract(empty_per_minute=1))
    for drawn, real in zip(costs.by_day.penalties.table, whole.by_day.penalties.table, strict=True):
        assert {tuple(day) for day in drawn} <= {tuple(day) for day in real}


def plain_hull(costs):
    """At each level, the lowest of all chords that pass over it."""
    levels = range(len(costs))
    chords = [(low, high) for low, high in product(levels, levels) if low < high]
    return [
        min(np.interp(level, ends, costs[list(ends)]) for ends in chords if ends[0] <= level <= ends[1])
        for level in levels
    ]


@given(seeds)
@settings(max_examples=25)
def test_quantities_are_chosen_on_the_convex_hull_and_savings_are_the_true_ones(seed):
    rng = np.random.default_rng(seed)
    docks = int(rng.integers(1, 8))
    cost = np.stack([1 + rng.random((1, 9)), np.zeros((1, 9))])
    bikes = rng.integers(docks + 1, size=1)
    table = LevelCosts((), cost, bikes, np.array([docks]), np.array([0]), penalty=cost).table
    np.testing.assert_allclose(table.steps[0, :docks], np.diff(plain_hull(cost[0, 0, : docks + 1])), atol=2 * HANDLING)
    np.testing.assert_array_equal(table.savings[0, 0], cost[0, 0, bikes[0]] - cost[0, 0])


def test_what_cannot_be_aimed_at_is_refused(monkeypatch):
    with pytest.raises(InputError, match="Give its file with --contract"):
        costs_of(None)
    with pytest.raises(InputError, match="no prices"):
        costs_of(Contract(hours="06:00-22:00"))
    with pytest.raises(InputError, match="lacks: 'nowhere'"):
        costs_of(Contract(groups=[{"stations": ["nowhere"], "empty_per_minute": 1}]))
    scoring = ScoringSettings(objective="contract", contract={"empty_per_minute": 1})
    with pytest.raises(InputError, match="does not say when its riders came"):
        measure.contract(replace(CITY, flows=CITY.flows.without_clock), scoring, 0)
    monkeypatch.setattr(measure, "_MOST_CELLS", 2 * 10 * (CITY.stations.capacity.max() + 1))
    with pytest.raises(InputError, match="fewer --scenarios"):
        costs_of(scoring.contract)
    assert costs_of(scoring.contract, scenarios=2)
