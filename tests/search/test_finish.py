import numpy as np
import pytest

from dockshift.evaluation.evaluator import LocalEvaluator
from dockshift.model.settings import Settings
from dockshift.operators.encoding import random_plans
from dockshift.search.algorithms import algorithm_named
from dockshift.search.base import Context
from tests.small_cities import problem_of, random_city


@pytest.mark.parametrize(
    ("algorithm", "focus", "thinned"), [("lns", "service", True), ("lns", "front", False), ("nsga2", "service", False)]
)
def test_only_lns_with_a_focus_on_service_thins_its_front_and_it_keeps_the_best(algorithm, focus, thinned):
    city = random_city(0, stations=30)
    problem = problem_of(city)
    plans = random_plans(problem, 50, np.random.default_rng(0))
    context = Context(city, Settings(algorithm=algorithm, focus=focus), LocalEvaluator(problem), plans)
    kept = algorithm_named(algorithm).finalists(context, plans)
    assert (kept.size < plans.size) == thinned
    assert sorted(problem.score(kept).unmet)[:10] == sorted(problem.score(plans).unmet)[:10]
