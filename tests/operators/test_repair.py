from itertools import pairwise

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from dockshift.evaluation.problem import Problem
from dockshift.model.plan import PlanBatch
from dockshift.model.settings import Settings
from dockshift.operators.encoding import random_plans, repair
from tests.small_cities import assert_valid, minutes_of, problem_of, random_city, seeds


def repaired(city, seed, **settings):
    """Return a problem, random plans that know nothing of its rules, and those plans after repair."""
    problem = Problem.of(city, Settings(**settings))
    before = random_plans(problem_of(city), 8, np.random.default_rng(seed))
    after = PlanBatch(before.order.copy(), before.lengths.copy())
    repair(problem, after)
    assert_valid(after)
    return problem, before, after


@given(seeds)
def test_a_missing_station_goes_into_the_cheapest_gap(seed):
    city = random_city(seed, stations=8, trucks=3)
    problem, before, after = repaired(city, seed, visit="s0")
    metres = city.distances
    added = problem.score(after).distance - problem.score(before).distance
    for row in range(before.size):
        tours = [[0, *route, 0] for route in before.places(row)[:-1]]
        gaps = [gap for tour in tours for gap in pairwise(tour)]
        detours = [metres[origin, 1] + metres[1, target] - metres[origin, target] for origin, target in gaps]
        assert added[row] == (min(detours) if 1 in before.places(row)[-1] else 0)


@given(seeds, st.sampled_from([None, 3, 8, 15]))
def test_no_plan_breaks_a_shift_or_stops_where_it_must_not(seed, shift):
    city = random_city(seed, stations=12, trucks=2, speed_kmh=60, minutes_per_stop=0.5, shift_minutes=shift)
    problem, _, after = repaired(city, seed, visit="s0,s1,s2", avoid="s3,s4")
    assert minutes_of(problem, after).max(initial=0) <= (shift or np.inf) + 1e-6
    for row in range(after.size):
        assert {4, 5} <= set(after.places(row)[-1])
    if shift in (None, 15):  # three stops take under ten minutes
        assert not problem.visit_rules.missed(after).any()
