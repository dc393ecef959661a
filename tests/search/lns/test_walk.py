"""A walk keeps its scores up to date edit by edit. They must equal what scoring each plan from scratch gives."""

import moocore
import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from dockshift.evaluation.reference import PlainScorer
from dockshift.operators.encoding import random_plans
from dockshift.operators.lns.candidate import MoveOptions
from dockshift.operators.lns.pricing import Direction
from dockshift.search.lns.walk import Walk, WalkOptions, walk
from tests.small_cities import (
    assert_valid,
    cities,
    minutes_of,
    mixed,
    problem_of,
    random_city,
    routes_of,
    seeds,
    with_flows,
)

SHIFTS = {"shift_minutes": 25, "speed_kmh": 15, "minutes_per_stop": 2}


def walk_on(problem, seed, known=()):
    start = random_plans(problem, 1, np.random.default_rng(seed))
    options = WalkOptions(60, 300.0, MoveOptions(4, 8), thinning=3, build=seed % 2 == 0)
    direction = Direction(2000 / problem.truckload, 0.3)
    return walk(problem, Walk(start, direction, options, np.reshape(known, (-1, 3)).astype(float), seed))


@given(cities() | cities(**SHIFTS), seeds)
def test_running_scores_equal_the_papers_equations(city, seed):
    problem = problem_of(city)
    plans, estimates, objectives = walk_on(problem, seed)
    assert_valid(plans)
    np.testing.assert_allclose(estimates, objectives, rtol=1e-9, atol=1e-5)
    plain = PlainScorer(city, city.train).objectives(routes_of(plans, 0)[:-1])
    np.testing.assert_allclose(estimates[0], plain, rtol=1e-9, atol=1e-5)
    assert (minutes_of(problem, plans) <= problem.trucks["shift_minutes"]).all()


@given(cities(capacities=[1, 5, 20], **SHIFTS), seeds)
def test_each_route_is_scored_and_timed_as_its_own_trucks(city, seed):
    problem = mixed(problem_of(city), seed)
    plans, estimates, objectives = walk_on(problem, seed)
    np.testing.assert_allclose(estimates, objectives, rtol=1e-9, atol=1e-5)
    assert (minutes_of(problem, plans) <= problem.trucks["shift_minutes"]).all()


@given(st.integers(1, 20), st.integers(1, 32), st.sampled_from([0, 2, "best"]), seeds)
def test_quantile_lanes_give_the_exact_cost_of_fixed_quantities(stations, days, start_load, seed):
    problem = problem_of(random_city(seed, stations=stations, days=days, start_load=start_load), recourse="fixed")
    _, estimates, objectives = walk_on(problem, seed)
    np.testing.assert_allclose(estimates[:, :2], objectives[:, :2], atol=1e-5)


@given(seeds, st.sampled_from([0, 2, "best"]), st.sampled_from([{}, SHIFTS | {"minutes_per_bike": 0.5}]))
def test_round_trips_are_scored_exactly_while_walking(seed, start_load, times):
    city = with_flows(random_city(seed, stations=12, trucks=3, start_load=start_load, **times), seed)
    problem = mixed(problem_of(city, objective="riders"), seed)
    plans, estimates, objectives = walk_on(problem, seed)
    np.testing.assert_allclose(estimates, objectives, atol=1e-5)
    assert (minutes_of(problem, plans) <= problem.trucks["shift_minutes"]).all()


@given(seeds)
def test_new_plans_are_what_a_plain_filter_keeps(seed):
    problem = problem_of(random_city(seed, stations=15, days=12))
    known = walk_on(problem, seed + 1).estimates[1:]
    alone, found = (walk_on(problem, seed, shown).estimates[1:] for shown in ((), known))
    assert moocore.is_nondominated(alone).all()
    assert found.tolist() == [score.tolist() for score in alone if not (known <= score).all(axis=1).any()]


def test_a_large_scenario_set_is_estimated_from_some_and_scored_on_all():
    problem = problem_of(random_city(0, stations=20, days=900, weighted=True))
    plans, estimates, objectives = walk_on(problem, 0)
    assert (objectives == problem.score(plans).matrix).all()
    np.testing.assert_allclose(estimates, objectives, rtol=0.1)
