from dataclasses import replace
from itertools import combinations_with_replacement, permutations

import moocore
import numpy as np
import pytest

from dockshift import solve, synthetic_city
from dockshift.model.plan import PlanBatch
from tests.small_cities import minutes_of, problem_of, random_city, with_flows

CITY = synthetic_city(80, days=30)


def lns(city=CITY, iterations=8000, **settings):
    return solve(city, iterations=iterations, tracking=False, **settings)


def true_front(city, **settings):
    """Score every order under every partition."""
    problem = problem_of(city, **settings)
    orders = np.array(list(permutations(range(problem.stations))), np.uint16)
    front = np.empty((0, 3))
    for cuts in combinations_with_replacement(range(problem.stations + 1), len(problem.trucks)):
        lengths = np.diff(cuts, prepend=0, append=problem.stations).astype(np.int32)
        batch = PlanBatch(orders, np.tile(lengths, (len(orders), 1)))
        legal = (minutes_of(problem, batch) <= problem.trucks["shift_minutes"]).all(axis=1)
        front = moocore.filter_dominated(np.vstack([front, problem.score(batch).matrix[legal]]))
    return sorted(front.tolist())


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    "city",
    [
        lambda seed: synthetic_city(7, days=20, seed=seed),
        lambda seed: random_city(seed, stations=7, days=12, trucks=2),
        lambda seed: random_city(seed, stations=6, days=9, trucks=3, start_load="best", weighted=True),
        lambda seed: random_city(seed, stations=6, trucks=2, shift_minutes=16, speed_kmh=15, minutes_per_stop=1),
    ],
)
def test_the_front_of_a_tiny_city_is_exactly_the_true_one(city, seed):
    assert lns(city(seed), iterations=100_000).scored.objectives.tolist() == true_front(city(seed))


@pytest.mark.parametrize("seed", range(3))
def test_so_it_is_for_riders(seed):
    times = {"shift_minutes": 24, "speed_kmh": 15, "minutes_per_stop": 1, "minutes_per_bike": 1}
    city = with_flows(random_city(seed, stations=6, trucks=2, **times), seed)
    found = lns(city, iterations=50_000, objective="riders").scored.objectives.tolist()
    assert found == true_front(city, objective="riders")
    assert len(found) > 1


def test_threads_never_change_the_result():
    assert lns(workers=3).plans == lns().plans


def test_it_beats_every_plan_of_nsga2_and_can_seed_it():
    genetic = {"algorithm": "nsga2", "population": 40, "generations": 60, "tracking": False}
    ours, theirs = lns(), solve(CITY, **genetic)
    assert all((ours.scored.objectives <= plan).all(axis=1).any() for plan in theirs.scored.objectives)
    seeded = solve(CITY, start_from=ours, **genetic)
    assert seeded.history.hypervolume[0] > theirs.history.hypervolume.iloc[-1]


def test_a_run_that_starts_from_another_loses_none_of_it():
    first = lns(max_plans=5000)
    second = lns(iterations=200, start_from=first, seed=1, max_plans=5000).scored.objectives
    assert all((second <= plan).all(axis=1).any() for plan in first.scored.objectives)


def test_start_plans_are_cut_to_fit_the_shift():
    run = lns(iterations=200, start_from=lns(), shift_minutes=30, speed_kmh=20)
    assert run.front.longest_route_minutes.max() <= 30


@pytest.mark.parametrize(("limit", "column"), [("max_distance", "distance_m"), ("max_unmet", "unmet")])
def test_a_limit_concentrates_the_plans_within_it(limit, column):
    free = lns(max_plans=40).front
    bound = free[column].quantile(0.5)
    assert len(lns(max_plans=40, **{limit: bound}).front) > 1.3 * (free[column] <= bound).sum()


def test_a_small_archive_keeps_both_ends_and_an_even_spread():
    distances = lns(max_plans=30).front.distance_m
    assert len(distances) == 30
    assert distances[0] == 0
    assert distances.diff().max() < 0.2 * distances.max()


def test_seconds_alone_set_the_budget():
    run = solve(CITY, seconds=0.3, tracking=False)
    assert run.settings["iterations"] is None
    assert len(run.plans) > 10


def test_one_unreachable_station_does_not_spoil_the_rest():
    distances = CITY.distances.copy()
    distances[5, :] = distances[:, 5] = 1e9
    spoilt, sound = lns(replace(CITY, road_distances=distances), max_distance=40_000), lns(max_distance=40_000)
    assert spoilt.front.unmet.min() < 1.2 * sound.front.unmet.min()
    assert spoilt.history.hypervolume.iloc[-1] == pytest.approx(sound.history.hypervolume.iloc[-1], rel=0.05)
    assert "far beyond the rest: 5." in spoilt.record["notes"][-1]
