from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given

from dockshift import Fleet, InputError, Instance, Plan, Scenarios, Stations, evaluate, load_instance
from dockshift.evaluation.evaluator import LocalEvaluator, score_batch
from dockshift.evaluation.reference import PlainScorer
from dockshift.model.plan import PlanBatch
from dockshift.operators.encoding import random_plans
from tests.small_cities import cities, problem_of, random_city, routes_of, seeds


@given(cities(), seeds)
def test_kernel_equals_the_papers_equations(city, seed):
    problem = problem_of(city)
    idle = problem.idle_plans(1)
    batch = PlanBatch.join([idle, random_plans(problem, 2, np.random.default_rng(seed))])
    before = batch.order.copy()
    expected = [PlainScorer(city, city.train).objectives(routes_of(batch, row)[:-1]) for row in range(batch.size)]
    np.testing.assert_allclose(problem.score(batch).matrix, expected, rtol=1e-12, atol=1e-6)
    assert (batch.order == before).all()


@pytest.mark.parametrize("start_load", [0, "best"])
@pytest.mark.parametrize("capacity", [20, 16_383, 16_384, 1_000_000])
def test_sums_do_not_overflow_when_every_stop_moves_a_truckload(capacity, start_load):
    count = 2_400
    ids = tuple(map(str, range(count)))
    sign = np.resize([-1, 1], count)
    stations = Stations(ids, ids, np.full(count, capacity), np.where(sign < 0, capacity, 0))
    fleet = Fleet(trucks=1, capacity=capacity, start_load=start_load)
    train = Scenarios(("day",), capacity * sign[None], np.ones(1))
    city = Instance("synthetic", stations, fleet, train, road_distances=np.ones((count + 1, count + 1), np.float32))
    scores = evaluate(city, [Plan([ids]), Plan([ids[::2]]), Plan([])])
    assert scores.unmet.tolist() == [0, (count - 1) * capacity, count * capacity]


@given(cities(capacities=[5], starts=[0]), seeds)
def test_the_peak_can_be_each_stations_percentile(city, seed):
    problem = problem_of(city, robustness="stations", percentile=80)
    batch = random_plans(problem, 1, np.random.default_rng(seed))
    reference, routes = PlainScorer(city, city.train), routes_of(batch, 0)[:-1]
    peak = [round(np.percentile(column, 80)) for column in city.train.demand.T]
    expected = [*reference.objectives(routes)[:2], reference.unmet(routes, peak)]
    np.testing.assert_allclose(problem.score(batch).matrix[0], expected, atol=1e-6)


@pytest.mark.parametrize(("leg", "dtype"), [(65_535, np.uint16), (65_536, np.float32), (10.5, np.float32)])
def test_distances_are_compacted_only_without_loss(leg, dtype):
    problem = problem_of(replace(random_city(0), road_distances=np.full((7, 7), leg)))
    plan = PlanBatch(np.arange(6, dtype=np.uint16)[None], np.int32([[4, 1, 1]]))
    assert problem.compact_distances.dtype == dtype
    assert problem.score(plan).matrix[0, 0] == 7 * leg


def test_the_percentile_is_a_setting():
    city = random_city(1, days=20)
    idle = PlanBatch.idle(1, 6, 2)
    for percentile in (0, 50, 100):
        expected = PlainScorer(city, city.train, percentile).objectives([])
        np.testing.assert_allclose(problem_of(city, percentile=percentile).score(idle).matrix[0], expected, atol=1e-6)


def test_peak_days_without_weight_are_refused():
    city = random_city(1, stations=1)
    with pytest.raises(InputError, match="peak day has weight 0"):
        problem_of(replace(city, train=Scenarios(("a", "b"), np.array([[1], [9]]), np.array([1.0, 0.0]))))


def test_shares_never_change_a_score():
    problem = problem_of(random_city(3, stations=30, days=70, weighted=True))
    batch = random_plans(problem, 11, np.random.default_rng(0))
    for workers in (2, 3, 20):
        assert (score_batch(LocalEvaluator(problem, workers), batch) == problem.score(batch).matrix).all()


def test_barcelona_check_values(real_data):
    city = load_instance(real_data / "barcelona" / "instance")
    ids = city.stations.ids
    scores = evaluate(city, [Plan([]), Plan([ids[:40], ids[99:39:-1]])])
    assert scores[["distance_m", "unmet", "unmet_high"]].to_numpy().tolist() == [
        [0, 1066.921053, 1378.75],
        [156281, 898.157895, 1193.125],
    ]
