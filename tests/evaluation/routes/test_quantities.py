from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given

from dockshift import Plan, Scenarios, evaluate
from dockshift.evaluation.checks import check_quantities
from dockshift.evaluation.reference import PlainScorer
from dockshift.evaluation.scoring import Scorer
from dockshift.model.plan import batch_from_plans, plans_from_batch
from dockshift.model.settings import ScoringSettings
from dockshift.operators.encoding import random_plans
from tests.small_cities import cities, problem_of, random_city, routes_of, seeds


def least_unmet(city, routes):
    """The plain dynamic programme: every load, every quantity that the station allows."""
    need, weights, fleet = city.need(city.train.demand), city.train.probabilities, city.fleet
    loads = range(fleet.capacity + 1)
    unmet = sum(weights @ abs(need[:, station]) for station in routes[-1])
    for route in routes[:-1]:
        costs = {load: 0.0 for load in loads if fleet.start_load in ("best", load)}
        for station in route:
            bikes, docks = city.stations.bikes[station], city.stations.capacity[station]
            stop = {drop: weights @ abs(need[:, station] - drop) for drop in range(-bikes, docks - bikes + 1)}
            costs = {
                after: min((cost + stop.get(load - after, np.inf) for load, cost in costs.items())) for after in loads
            }
        unmet += min(costs.values())
    return unmet


@given(cities(capacities=[1, 5, 20]), seeds)
def test_quantities_are_the_best_possible(city, seed):
    problem = problem_of(city, recourse="fixed")
    batch = random_plans(problem, 1, np.random.default_rng(seed))
    assert problem.score(batch).matrix[0, 1] == pytest.approx(least_unmet(city, routes_of(batch, 0)), abs=1e-5)


@given(cities(), seeds)
def test_quantities_are_feasible_and_scored_as_the_equations_say(city, seed):
    problem = problem_of(city, recourse="fixed")
    batch = random_plans(problem, 1, np.random.default_rng(seed))
    quantities = problem.best_quantities(batch)
    check_quantities(plans_from_batch(batch, city, quantities)[0], city, problem, "Plan")
    routes, moved = routes_of(batch, 0)[:-1], routes_of(batch, 0, quantities)[:-1]
    expected = PlainScorer(city, city.train).objectives(routes, moved)
    np.testing.assert_allclose(problem.score(batch).matrix[0], expected, rtol=1e-12, atol=1e-6)


def test_with_one_scenario_fixed_quantities_lose_nothing():
    city = random_city(5, stations=20, days=1)
    batch = random_plans(problem_of(city), 20, np.random.default_rng(0))
    assert (problem_of(city, recourse="fixed").score(batch).matrix == problem_of(city).score(batch).matrix).all()


def with_quantities(city, plan):
    return Scorer(city, ScoringSettings(recourse="fixed")).score_batch(batch_from_plans([plan], city)).plans[0]


def test_nothing_is_moved_for_no_gain():
    city = random_city(5)
    city = replace(city, train=Scenarios(("up", "down"), np.array([[3] * 6, [-3] * 6]), np.ones(2)))
    plan = with_quantities(city, Plan([city.stations.ids]))
    assert plan.quantities == ((0,) * 6,)


def test_validation_days_do_not_choose_the_quantities():
    city = random_city(7, stations=12, days=9)
    routes = Plan([city.stations.ids])
    fixed = with_quantities(city, routes)
    expected = PlainScorer(city, city.validation).objectives([range(12)], fixed.quantities)
    scores = evaluate(city, [routes], recourse="fixed", split="validation")
    assert scores.unmet[0] == pytest.approx(expected[1])
