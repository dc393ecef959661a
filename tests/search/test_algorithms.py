"""What every algorithm must do."""

from dataclasses import replace

import moocore
import numpy as np
import pandas as pd
import pytest

from dockshift import InputError, Plan, Scenarios, evaluate, synthetic_city
from dockshift.jobs.job import Job
from dockshift.model.settings import Settings
from dockshift.search.algorithms import ALGORITHMS, check_support
from tests.small_cities import mixed, problem_of, random_city

# exact seeks no front, and has its own tests.
pytestmark = pytest.mark.parametrize("algorithm", [name for name in ALGORITHMS if name != "exact"])

CITY = synthetic_city(30, days=20)
BUDGET = {"population": 12, "generations": 8, "iterations": 1500, "constructions": 60}
SHIFTS = {"trucks": 3, "start_load": 4, "shift_minutes": 30, "speed_kmh": 20, "minutes_per_stop": 2}


def job(algorithm, city=CITY, **settings):
    return Job(city, Settings(algorithm=algorithm, **BUDGET, **settings))


@pytest.mark.parametrize("settings", [{}, SHIFTS, {"recourse": "fixed", "start_load": "best"}, {"scenarios": 5}])
def test_the_front_is_sorted_non_dominated_and_truly_scored(algorithm, settings):
    run = job(algorithm, **settings).run()
    objectives = run.scored.objectives
    assert len(np.unique(objectives, axis=0)) == len(objectives) > 0
    assert run.front.unmet.min() < 0.9 * evaluate(CITY, Plan([]), scenarios=settings.get("scenarios")).unmet[0]
    assert moocore.is_nondominated(objectives).all()
    assert run.front.distance_m.is_monotonic_increasing
    scoring = {name: value for name, value in settings.items() if name != "recourse"}
    pd.testing.assert_frame_equal(evaluate(CITY, run, **scoring), run.front)
    assert all((plan.quantities is not None) == ("recourse" in settings) for plan in run.plans)
    if settings is SHIFTS:
        assert 15 < run.front.longest_route_minutes.max() <= 30


def test_limits_restrict_the_front(algorithm):
    free = job(algorithm).run().front
    for limit, column in (("max_distance", "distance_m"), ("max_unmet", "unmet")):
        bound = free[column].quantile(0.8)
        front = job(algorithm, **{limit: bound}).run().front
        assert len(front) > 0
        assert (front[column] <= bound).all()
    hopeless = job(algorithm, max_distance=1, max_unmet=0).run()
    assert hopeless.plans == ()
    assert "No plan was found within max_distance = 1 and max_unmet = 0" in hopeless.record["notes"][-1]


def test_a_resumed_run_equals_an_unbroken_one(algorithm):
    states = []
    whole = job(algorithm).run(watch=lambda driver: states.append({k: v.copy() for k, v in driver.state().items()}))
    for state in (states[0], states[len(states) // 2], states[-1]):
        assert job(algorithm).run(saved=state).plans == whole.plans != ()


def test_validation_days_never_steer_and_the_seed_does(algorithm):
    other = replace(CITY, validation=Scenarios(("x",), -CITY.validation.demand[:1], np.ones(1)))
    assert job(algorithm, other).run().plans == job(algorithm).run().plans != job(algorithm, seed=1).run().plans


@pytest.mark.parametrize("city", [random_city(0, stations=1, days=1, trucks=3), random_city(0, docks=1, trucks=1)])
def test_degenerate_cities_are_solved(algorithm, city):
    assert len(job(algorithm, city).run().plans) > 0


def test_a_feature_is_supported_or_refused_by_name(algorithm):
    problem = mixed(problem_of(CITY), 0)
    if ALGORITHMS[algorithm].supports:
        check_support(algorithm, problem)
    else:
        with pytest.raises(
            InputError, match=f"{algorithm} cannot handle .* or several kinds of truck. Use --algorithm lns"
        ):
            check_support(algorithm, problem)


def test_it_plans_for_riders(algorithm):
    settings = {"objective": "riders", **SHIFTS, "shift_minutes": 60, "minutes_per_bike": 0.5}
    run = job(algorithm, **settings).run()
    pd.testing.assert_frame_equal(evaluate(CITY, run, **settings), run.front)
    assert run.front.unmet.min() < 0.9 * evaluate(CITY, Plan([]), **settings).unmet[0]
    assert run.front.longest_route_minutes.max() <= 60
    assert all(sum(quantities) == 0 for plan in run.plans for quantities in plan.quantities)


@pytest.mark.parametrize("settings", [{}, {"redraw": True, "scenarios": 3}])
def test_evaluations_are_spent_but_never_exceeded_and_resume(algorithm, settings):
    start, states = job(algorithm).run().plans[:5], []
    budgeted = Job(CITY, Settings(algorithm=algorithm, population=12, evaluations=233, **settings), start)
    whole = budgeted.run(watch=lambda driver: states.append({k: v.copy() for k, v in driver.state().items()}))
    assert 233 - 12 * bool(settings) <= whole.record["evaluations"] <= 233
    for state in (states[0], states[-1]):
        resumed = budgeted.run(saved=state)
        assert (resumed.plans, resumed.record["evaluations"]) == (whole.plans, whole.record["evaluations"])


def test_too_few_evaluations_are_refused_and_the_advice_works(algorithm):
    def run(evaluations):
        return Job(CITY, Settings(algorithm=algorithm, population=12, evaluations=evaluations), start).run()

    start = (Plan([CITY.stations.ids[:2]]), Plan([CITY.stations.ids[2:5]]))
    with pytest.raises(InputError, match="evaluations = 1 cannot pay") as refusal:
        run(1)
    least = int(str(refusal.value).rstrip(".").rpartition(" ")[2])
    assert run(least).record["evaluations"] == least


def test_evaluations_end_in_a_city_with_few_plans(algorithm):
    tiny = random_city(0, stations=1, days=1, trucks=1)
    assert Job(tiny, Settings(algorithm=algorithm, population=4, evaluations=300)).run().record["evaluations"] <= 300
