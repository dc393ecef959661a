import warnings

import numpy as np
import pytest
from pymoo.core.duplicate import DefaultDuplicateElimination
from pymoo.core.population import Population

from dockshift import InputError, evaluate, solve, synthetic_city
from dockshift.evaluation.evaluator import LocalEvaluator
from dockshift.evaluation.scoring import Scorer
from dockshift.jobs.job import Job, checked_settings
from dockshift.operators.genetic.variation import Variation
from dockshift.search.base import Context
from dockshift.search.genetic.nsga2 import initial_plans
from dockshift.search.genetic.pymoo_adapter import (
    PlanCrossover,
    PlanDuplicates,
    PlanMutation,
    PlanProblem,
    rows_from_batch,
)
from dockshift.store.checkpoints import Checkpoints, read_checkpoint

EACH = pytest.mark.parametrize("algorithm", ["pymoo-nsga2", "nsga3", "sms-emoa", "moead"])
CITY = synthetic_city(40)
SMALL = {"population": 24, "generations": 20}


def run(algorithm, city=CITY, **options):
    return solve(city, algorithm=algorithm, tracking=False, **SMALL | options)


def adapter(**values):
    settings = checked_settings(values)
    problem = Scorer(CITY, settings).train
    context = Context(CITY, settings, LocalEvaluator(problem), problem.idle_plans(0))
    return PlanProblem(context), Variation(problem, settings)


@EACH
def test_it_comes_close_to_our_own_nsga2_and_spans_the_trade_off(algorithm):
    result, ours = (run(name, generations=60) for name in (algorithm, "nsga2"))
    volume, our_volume = result.history.hypervolume, ours.history.hypervolume.iloc[-1]
    assert volume.iloc[-1] - volume[0] > 0.6 * (our_volume - volume[0]) > 0
    assert np.ptp(result.front.unmet) > 0.5 * np.ptp(ours.front.unmet)
    assert np.array_equal(evaluate(CITY, result.plans).unmet, result.front.unmet)


@EACH
@pytest.mark.parametrize(
    "options",
    [{}, {"max_distance": 25_000}, {"max_distance": 3_000, "max_unmet": 1}, {"scenarios": 5, "redraw": True}],
    ids=["plain", "limited", "impossible", "redrawn"],
)
def test_a_run_resumed_from_a_checkpoint_file_ends_like_an_unbroken_one(algorithm, options, tmp_path):
    job = Job(CITY, checked_settings({"algorithm": algorithm, **SMALL, **options}))
    whole = job.run(watch=lambda driver: Checkpoints(tmp_path / f"{driver.step}.npz", {}).offer(driver.state))
    for step in (1, 2, 9):
        resumed = job.run(saved=read_checkpoint(tmp_path / f"{step}.npz")[1])
        assert resumed.plans == whole.plans
        assert resumed.history.drop(columns="seconds").equals(whole.history.drop(columns="seconds"))


@EACH
def test_the_seed_decides_the_front_and_workers_do_not(algorithm):
    assert run(algorithm, seed=1).plans == run(algorithm, seed=1, workers=2).plans != run(algorithm, seed=2).plans


@EACH
@pytest.mark.parametrize(("limit", "column"), [("max_distance", "distance_m"), ("max_unmet", "unmet")])
def test_limits_steer_the_search_to_plans_that_the_first_population_lacks(algorithm, limit, column):
    bound = 0.9 * run(algorithm, generations=0).front[column].min()
    front = run(algorithm, generations=80, **{limit: bound}).front
    assert len(front) > 0
    assert front[column].max() <= bound


@EACH
def test_routes_fit_the_shift(algorithm):
    front = run(algorithm, shift_minutes=50, speed_kmh=15, minutes_per_stop=3).front
    assert 35 < front.longest_route_minutes.max() <= 50


@EACH
def test_start_plans_join_the_first_population_or_the_best_of_them_make_it_up(algorithm):
    earlier = run("nsga2", generations=300)
    many, few = (run(algorithm, population=size, generations=0, start_from=earlier) for size in (60, 6))
    assert many.history.hypervolume[0] >= earlier.history.hypervolume.iloc[-1]
    assert len(few.plans) == 6
    assert {earlier.plans[0], earlier.plans[earlier.front.unmet.argmin()]} <= set(few.plans) < set(earlier.plans)
    assert len(run(algorithm, population=6, generations=3, start_from=earlier).plans) <= 6


@EACH
def test_redrawing_scores_the_parents_again(algorithm):
    assert run(algorithm, scenarios=5, redraw=True, generations=3).history.evaluations.tolist() == [24, 72, 120, 168]


@EACH
@pytest.mark.parametrize("population", [2, 24])
@pytest.mark.parametrize("stations", [1, 2])
def test_tiny_cities(algorithm, stations, population):
    front = run(algorithm, CITY.subset(np.arange(stations)), population=population, trucks=1).front
    assert len(front) > 0
    assert front.stops.max() <= stations


@EACH
def test_with_every_rate_at_zero_nothing_new_is_found(algorithm):
    still = run(algorithm, crossover_rate=0, mutation_rate=0, relocation_rate=0, generations=3)
    assert still.history.hypervolume.max() == still.history.hypervolume[0] > 0


def test_nsga3_leaves_warnings_as_they_were():
    run("nsga3", generations=0)
    warnings.resetwarnings()
    run("nsga3")
    assert not warnings.filters


def test_too_many_directions_are_refused():
    with pytest.raises(InputError, match="at most 5,000"):
        run("moead", population=6000)


def test_operators_apply_as_independent_draws_would_once_clones_are_dropped():
    rates = {"crossover_rate": 0.1, "mutation_rate": 0.2, "relocation_rate": 0.3}
    calls = dict.fromkeys(rates, 0)

    def counting(name):
        def operator(first, *_rest):
            calls[name] += 1
            return first

        return operator

    problem, variation = adapter(**rates, **{name.removesuffix("_rate"): counting(name) for name in rates})
    rng = np.random.default_rng(0)
    parents = Population.new(X=rows_from_batch(initial_plans(problem.context, rng)))
    pairs = parents[rng.integers(200, size=(3000, 2))]
    PlanMutation(variation)(problem, PlanCrossover(variation)(problem, pairs, random_state=rng), random_state=rng)
    touched = 1 - 0.9 * 0.8 * 0.7
    assert [count / 6000 for count in calls.values()] == pytest.approx([r / touched for r in rates.values()], abs=0.02)


def test_hashes_find_the_clones_that_pymoo_finds():
    problem, _ = adapter(population=30)
    rng = np.random.default_rng(0)
    rows = rows_from_batch(initial_plans(problem.context, rng))
    children, parents = (Population.new(X=rows[rng.integers(30, size=size)]) for size in (40, 10))
    kept = PlanDuplicates(problem).do(children, parents)
    assert 0 < len(kept) < 30
    assert list(kept) == list(DefaultDuplicateElimination().do(children, parents))
