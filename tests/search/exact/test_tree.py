"""Branch and cut against brute force. It gets no plan to start from, so it must find the optimum itself."""

import highspy
import numpy as np
import pytest

from dockshift.jobs.job import Job
from dockshift.model.settings import Settings
from dockshift.search.exact.best_plan import BestPlan
from dockshift.search.exact.model import Model
from dockshift.search.exact.relaxation import Region, Relaxation
from dockshift.search.exact.shortages import shortage_cuts
from dockshift.search.exact.subtours import subtour_cuts
from dockshift.search.exact.tree import Tree
from tests.search.exact.brute_force import context_of, least_cost, random_problem
from tests.small_cities import random_city


def assert_proves_the_optimum(seed, most_stations=5, deadline=lambda: np.inf):
    job, plans = random_problem(seed, most_stations)
    optimum = least_cost(job, plans)
    context = context_of(job)
    model = Model.of(context.problem, context.settings)
    best = BestPlan(context)
    tree = Tree(model, best, context.rng(0))
    while tree.bound < best.cost:
        assert tree.bound <= optimum
        tree.advance(deadline())
    assert tree.bound == best.cost == pytest.approx(optimum, rel=0, abs=model.tolerance)


@pytest.mark.parametrize("seed", range(120))
def test_it_agrees_with_brute_force(seed):
    assert_proves_the_optimum(seed)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(200, 212))
def test_it_agrees_with_brute_force_on_seven_stations(seed):
    assert_proves_the_optimum(seed, most_stations=7)


@pytest.mark.parametrize("seed", range(25))
def test_solves_that_run_out_of_time_close_nothing_wrongly(seed):
    rng = np.random.default_rng(seed)
    assert_proves_the_optimum(seed, 4, deadline=lambda: rng.choice([-np.inf, -np.inf, np.inf]))


@pytest.mark.parametrize("seed", range(7))
def test_no_bound_rests_on_the_solver_being_right(seed, monkeypatch):
    rng = np.random.default_rng(seed)

    class Sloppy(highspy.Highs):
        def getSolution(self):  # noqa: N802
            solution = super().getSolution()
            solution.row_dual = solution.row_dual + rng.normal(0, 0.02, len(solution.row_dual))
            return solution

        def getModelStatus(self):  # noqa: N802
            return highspy.HighsModelStatus.kInfeasible

    monkeypatch.setattr(highspy, "Highs", Sloppy)
    assert_proves_the_optimum(seed, 4)


def test_a_relaxation_with_no_solution_has_an_infinite_bound():
    context = context_of(Job(random_city(0), Settings(algorithm="exact", price=1, visit="all", max_distance=10)))
    model = Model.of(context.problem, context.settings)
    assert Relaxation(model).solve(Region(model.allowed), np.inf, np.inf).bound == np.inf


def flow_of(routes, places):
    flow = np.diag([0.0, *np.ones(places - 1)])
    for route in routes:
        stops = [0, *(station + 1 for station in route), 0]
        flow[stops, stops] = 0
        flow[stops[:-1], stops[1:]] = 1
    return flow


def shortages_of(routes, model):
    sides = model.sides
    lacking = np.zeros(len(model.weights))
    for route in routes:
        load = sides.most_after[0]
        for station in route:
            lacking += np.maximum(sides.need[station + 1] - load, 0)
            load = (load - sides.need[station + 1]).clip(0, sides.capacity)
    return np.array([(model.weights * lacking)[model.group == group].sum() for group in range(model.groups)])


def slack(cuts, flow, shortages):
    return (cuts.arcs * flow).sum(axis=(1, 2)) + cuts.shortages @ shortages - cuts.least


@pytest.mark.parametrize("seed", range(60))
def test_cuts_break_a_fractional_flow_and_no_plan_and_ask_a_plan_for_all_its_shortage(seed):
    job, plans = random_problem(seed)
    context = context_of(job)
    model = Model.of(context.problem, context.settings)
    rng = np.random.default_rng(seed)
    places = len(model.distances)
    none = np.zeros(model.groups)
    fractional = sum(share * np.eye(places)[rng.permutation(places)] for share in rng.dirichlet(np.ones(3)))
    fractional[0, 0] = 0
    found = [subtour_cuts(fractional, model.groups), shortage_cuts(model, fractional, none, rng)]
    assert all((slack(cuts, fractional, none) < 0).all() for cuts in found)
    for plan in plans[:: len(plans) // 100 + 1]:
        flow = flow_of(plan.routes, places)
        shortages = shortages_of(plan.routes, model)
        unmet = model.beyond_reach + model.skipped @ flow.diagonal() + shortages.sum()
        assert unmet == pytest.approx(plan.unmet, abs=1e-6)
        assert all((slack(cuts, flow, shortages) > -1e-9).all() for cuts in found)
        own = shortage_cuts(model, flow, none, rng)
        assert -slack(own, flow, none).sum() == pytest.approx(shortages.sum(), abs=1e-6)


def test_a_round_that_the_depot_half_feeds_is_cut():
    flow = np.zeros((4, 4))
    flow[[0, 1, 2, 3], [1, 2, 3, 0]] += 0.5
    flow[[0, 1, 2, 3], [1, 0, 3, 2]] += 0.5
    assert slack(subtour_cuts(flow, 0), flow, np.zeros(0)).tolist() == [-0.5]
