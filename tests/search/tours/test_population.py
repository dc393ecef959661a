"""With one scenario and nothing unmet, the search breeds tours."""

from itertools import groupby

import numpy as np
import pytest
from hypothesis import given

from dockshift.evaluation.reference import PlainScorer
from dockshift.jobs.job import Job
from dockshift.model.settings import Settings
from dockshift.search.tours.brood import Breeding, breed
from dockshift.search.tours.population import _survivors
from tests.operators.lns.cities import one_day_cities, one_day_city
from tests.search.lns.test_lns import lns, true_front
from tests.small_cities import problem_of, seeds

CITY = one_day_city(0, stations=40, trucks=12)


def routes_in(tour):
    return [[place - 1 for place in route] for visits, route in groupby(tour.tolist(), bool) if visits]


@given(one_day_cities(), seeds)
def test_children_visit_each_station_once_and_are_scored_by_the_papers_equations(city, seed):
    rng, stations, budget = np.random.default_rng(seed), len(city.stations), 1 + seed % 150
    parents = np.zeros((1 + seed % 3, 2 * stations + 1), np.uint16)
    for parent in parents:
        parent[1 : stations + 1] = rng.permutation(stations) + 1
    for _ in range(3):
        brood = breed(problem_of(city), Breeding(parents, 500.0, 16, budget, seed))
        assert 0 < brood.iterations <= budget
        for tour, score in zip(brood.tours, brood.scores, strict=True):
            routes = routes_in(tour)
            assert sorted(stop for route in routes for stop in route) == list(range(stations))
            assert len(routes) <= city.fleet.trucks
            assert tuple(score) == PlainScorer(city, city.train).objectives(routes)[:2]
        parents = brood.tours


def test_a_near_copy_of_a_better_tour_gives_way_to_a_different_one():
    ranked = np.array([[0, 1, 2, 3, 4, 5, 0], [0, 1, 2, 3, 5, 4, 0], [0, 5, 4, 3, 2, 1, 0]])
    assert _survivors(ranked, apart=4) == [0, 2, 1]
    assert _survivors(ranked, apart=3) == [0, 1, 2]


@pytest.mark.parametrize("recourse", ["adaptive", "fixed"])
@pytest.mark.parametrize("seed", range(2))
def test_the_plan_of_a_tiny_city_is_the_shortest(seed, recourse):
    city = one_day_city(seed, stations=6, trucks=3)
    shortest = min(scores for scores in true_front(city) if scores[1] == 0)
    assert lns(city, 2000, max_unmet=0, recourse=recourse).scored.objectives.tolist() == [shortest]


def test_breeding_beats_walks_alone(monkeypatch):
    def total():
        return sum(lns(CITY, 20_000, max_unmet=0, seed=seed).front.distance_m[0] for seed in range(8))

    bred = total()
    monkeypatch.setattr("dockshift.search.tours.population._MOST_STATIONS", 0)
    assert bred < total()


def test_the_budget_is_kept_and_neither_threads_nor_a_break_change_the_result():
    job, states = Job(CITY, Settings(evaluations=3001, max_unmet=0)), []
    whole = job.run(watch=lambda driver: states.append({k: v.copy() for k, v in driver.state().items()}))
    assert whole.record["evaluations"] == 3001
    assert lns(CITY, None, evaluations=3001, max_unmet=0, workers=3).plans == whole.plans != ()
    assert job.run(saved=states[4]).plans == whole.plans
    without_tours = {name: array for name, array in states[4].items() if not name.startswith("tour")}
    assert job.run(saved=without_tours).front.unmet.tolist() == [0]


def test_a_station_to_avoid_stays_unvisited():
    needy = CITY.stations.ids[np.flatnonzero(CITY.train.demand[0])[0]]
    assert lns(CITY, 2000, max_unmet=0, avoid=[needy]).plans == ()
