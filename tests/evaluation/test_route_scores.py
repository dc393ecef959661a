import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from dockshift.compiled.lanes import WIDTH
from dockshift.evaluation.evaluator import LocalEvaluator
from dockshift.evaluation.route_scores import RouteScores, score_routes
from dockshift.model.settings import Settings
from dockshift.operators.encoding import random_plans
from dockshift.operators.genetic.variation import Variation
from tests.small_cities import cities, problem_of, random_city, routes_of, seeds


@given(cities() | st.builds(random_city, seeds, stations=st.just(150)), st.integers(1, 3), seeds)
def test_just_the_changed_routes_are_scored_and_the_result_is_a_whole_scoring(city, workers, seed):
    problem, rng = problem_of(city), np.random.default_rng(seed)
    evaluator, plans = LocalEvaluator(problem, workers), random_plans(problem, 5, rng)
    values = score_routes(evaluator, plans, RouteScores.unknown(plans))[1]
    parents = rng.integers(5, size=12)
    children = plans.take(parents)
    Variation(problem, Settings(mutation="swap")).mutate(children, *rng.random((2, 12)) < 0.5, rng)
    known = RouteScores.inherited(children, parents, plans, values)
    for child, parent in enumerate(parents):
        pairs = zip(routes_of(children, child)[:-1], routes_of(plans, parent), strict=False)
        changed = np.array([new != old for new, old in pairs])
        assert known.missing[child][changed].all()
        if min(children.size - 1 - child, plans.size - 1 - parent) * problem.stations >= WIDTH:
            assert not known.missing[child][~changed].any()
    np.testing.assert_allclose(score_routes(evaluator, children, known)[0], problem.score(children).matrix, atol=1.1e-6)
