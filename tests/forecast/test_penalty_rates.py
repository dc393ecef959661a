from datetime import UTC

import numpy as np
import pytest
from hypothesis import given, settings

from dockshift.forecast.penalty_rates import PenaltyRates
from dockshift.model.contract import Contract
from dockshift.model.contract_spells import Spells, count_spells
from tests.forecast.test_outlook import DAWN, outlook_of, state_of
from tests.small_cities import seeds


def penalties_of(docks, departures, returns, contract, value=1.0):
    """Return what a contract adds to one station's costs, by [slot, level] and in money."""
    riders = (state_of([docks]), [departures], [returns])
    aimed = outlook_of(*riders, aim="contract", contract=contract, rider_value=value)
    return value * (aimed.costs - outlook_of(*riders).costs)


def test_the_example_in_the_docstring():
    terms = Contract(grace_minutes=30, empty_per_minute=1, empty_per_spell=5).terms(["one"])
    rates = PenaltyRates.of(terms, 0, np.zeros((1, 9)), np.full((1, 9), 10 / 15))
    np.testing.assert_allclose(rates.staying[0, 0], [10 * np.exp(-2), 0])
    np.testing.assert_allclose(rates.entering[0, 0], [5 * np.exp(-2), 0])


def plain_penalties(docks, departures, returns, rates):
    """Return the penalties from each level on, by going forwards with the chain's matrices."""
    chances = np.eye(docks + 1)
    total = np.zeros(docks + 1)
    total[[0, docks]] += rates.entering[0, 0]
    for leaving, coming, staying, entering in zip(departures, returns, *(part[0] for part in rates), strict=True):
        steps = 1 + int(1.5 * (leaving + coming))
        step = np.eye(docks + 1) * (1 - (leaving + coming) / steps)
        for level in range(docks + 1):
            step[level, max(level - 1, 0)] += leaving / steps
            step[level, min(level + 1, docks)] += coming / steps
        for _ in range(steps):
            total += chances[:, [0, docks]] @ staying / steps
            total += chances[:, [1, docks - 1]] @ (entering * [leaving, coming]) / steps
            chances = chances @ step
    return total


@given(seeds)
@settings(max_examples=15)
def test_the_kernel_equals_its_twin(seed):
    rng = np.random.default_rng(seed)
    docks = int(rng.integers(1, 6))
    departures, returns = np.pad(rng.random((2, 12)), [(0, 0), (0, 178)])  # the outlook of an hour has 190 slots
    prices = {"empty_per_minute": 1, "full_per_minute": 2, "empty_per_spell": 30, "full_per_spell": 7}
    contract = Contract(hours=str(rng.choice(["0-24", "04:35-05:50", "03:00-05:00"])), grace_minutes=12, **prices)
    rates = PenaltyRates.of(contract.terms(["one"]), 0, departures[None], returns[None])
    found = penalties_of(docks, departures[:12], returns[:12], contract, value=3)[0]
    np.testing.assert_allclose(found, plain_penalties(docks, departures, returns, rates), rtol=1e-3)


@pytest.mark.parametrize("price", ["empty_per_minute", "empty_per_spell", "full_per_spell"])
def test_the_expected_penalty_is_near_that_of_random_riders_as_a_review_counts_it(price):
    contract = Contract(hours="06:00-20:00", grace_minutes=25, **{price: 1})
    rng = np.random.default_rng(0)
    trials, docks, minutes = 2_000, 3, 1440
    levels = np.ones((minutes, trials), int)
    for minute, change in enumerate(rng.choice([-1, 0, 1], (minutes - 1, trials), p=[0.02, 0.965, 0.015])):
        levels[minute + 1] = np.clip(levels[minute] + change, 0, docks)
    minute, trial = np.nonzero((levels == 0) | (levels == docks))
    start = DAWN.timestamp() + 60.0 * minute
    spells = Spells(trial, start, start + 60, levels[minute, trial] == docks)
    edges = DAWN.timestamp() + np.array([0, 60 * minutes])
    counted = count_spells(spells, contract.terms(list(map(str, range(trials)))), edges, UTC).penalties.sum() / trials

    rates = PenaltyRates.of(contract.terms(["one"]), 0, np.full((1, 144), 0.2), np.full((1, 144), 0.15))
    assert plain_penalties(docks, [0.2] * 144, [0.15] * 144, rates)[1] == pytest.approx(counted, rel=0.06)
