"""The default search, at its default budget, against proven optima."""

import pytest

from dockshift import solve, synthetic_city

pytestmark = [pytest.mark.slow, pytest.mark.parametrize("seed", range(3))]


def optimum(city, **settings):
    run = solve(city, algorithm="exact", evaluations=10**6, iterations=1000, tracking=False, **settings)
    assert run.record["proven"]
    return run.record["lower_bound"]


@pytest.mark.parametrize("settings", [{"price": 300}, {"price": 50, "visit": "all", "start_load": "best"}])
def test_it_finds_the_least_priced_cost(seed, settings):
    city = synthetic_city(16, days=10, seed=seed)
    front = solve(city, tracking=False, **settings).front
    cost = front.distance_m[0] + settings["price"] * front.unmet[0]
    assert cost == pytest.approx(optimum(city, **settings), abs=0.01)


def test_its_front_starts_at_the_shortest_tour(seed):
    city = synthetic_city(30, days=10, seed=seed)
    front = solve(city, visit="all", tracking=False).front
    assert front.distance_m[0] == pytest.approx(optimum(city, visit="all", price=0), abs=0.01)


def test_it_finds_the_shortest_plan_that_leaves_nothing_unmet(seed):
    city = synthetic_city(16, days=10, seed=seed)
    settings = {"max_unmet": 0, "scenarios": 1, "trucks": 16, "start_load": "best"}
    front = solve(city, tracking=False, **settings).front
    assert front.distance_m[0] == pytest.approx(optimum(city, **settings), abs=0.01)
