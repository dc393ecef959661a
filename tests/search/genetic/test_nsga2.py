import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pymoo.operators.survival.rank_and_crowding.metrics import calc_crowding_distance
from pymoo.util.nds.non_dominated_sorting import NonDominatedSorting

from dockshift import solve, synthetic_city
from dockshift.jobs.job import Job
from dockshift.model.settings import TUNED, Settings
from dockshift.operators.encoding import plan_hashes
from dockshift.search.genetic.ranking import _crowding, _levels_of, best_first
from tests.small_cities import seeds


@given(st.integers(1, 150), st.sampled_from([3, 10, 10**9]), st.sampled_from([1, 3]), seeds)
def test_the_order_follows_pymoos_ranks_and_crowding(count, levels, violations, seed):
    rng = np.random.default_rng(seed)
    objectives, violation = rng.integers(levels, size=(count, 3)) * 1.0, rng.integers(violations, size=count) * 1.0
    within, sorting = np.flatnonzero(violation == 0), NonDominatedSorting(method="fast_non_dominated_sort")
    fronts = [within[np.sort(front)] for front in sorting.do(objectives[within])]
    ranks, crowding = np.zeros(count, np.uint32), np.zeros(count)
    for number, front in enumerate(filter(len, [*fronts, np.flatnonzero(violation)])):
        ranks[front], crowding[front] = number, calc_crowding_distance(objectives[front])
    columns = objectives.T.copy()
    ours = _crowding(columns, _levels_of(columns), ranks)  # pymoo's may differ in the last bit, and so in ties
    np.testing.assert_allclose(ours, crowding)
    assert best_first(objectives, violation).tolist() == np.lexsort((-ours, violation, ranks)).tolist()


def test_order_is_by_limit_then_rank_then_crowding():
    objectives = np.array([[0, 0, 0], [9, 9, 9], [2, 4, 4], [1, 5, 5], [5, 1, 1], [0, 0, 1]], float)
    assert best_first(objectives, np.array([2, 0, 0, 0, 0, 1.0])).tolist() == [3, 4, 2, 1, 5, 0]


@pytest.mark.parametrize("operators", TUNED)
def test_each_tuned_configuration_improves_on_random_plans_and_keeps_no_clones(operators):
    def watch(driver):
        assert len(set(plan_hashes(*driver.search.plans))) == 30

    settings = Settings(algorithm="nsga2", operators=operators, population=30, generations=40)
    history = Job(synthetic_city(40), settings).run(watch=watch).history
    assert history.hypervolume.iloc[-1] > 1.2 * history.hypervolume[0]
    assert history.evaluations.iloc[-1] == 30 * 41


def test_redrawing_scores_the_parents_again():
    settings = {"algorithm": "nsga2", "population": 10, "generations": 5, "scenarios": 4, "tracking": False}
    run = solve(synthetic_city(30), redraw=True, **settings)
    assert run.record["evaluations"] == 10 + 5 * 20
    assert not run.front.equals(solve(synthetic_city(30), **settings).front)


def test_rates_of_zero_breed_nothing():
    rates = {"crossover_rate": 0, "mutation_rate": 0, "relocation_rate": 0}
    run = solve(synthetic_city(9), algorithm="nsga2", population=10, generations=3, tracking=False, **rates)
    assert run.record["evaluations"] == 10


@pytest.mark.parametrize("stations", [3, 40])  # the tiny city soon runs out of new plans
def test_the_population_keeps_its_own_scores_and_hashes(stations):
    def watch(driver):
        search = driver.search
        np.testing.assert_allclose(search.objectives, search._context.problem.score(search.plans).matrix, atol=1.1e-6)
        assert (search._population.hashes == plan_hashes(*search._population.slots)).all()

    Job(synthetic_city(stations), Settings(algorithm="nsga2", population=20, generations=30)).run(watch=watch)
