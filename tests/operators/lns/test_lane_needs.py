"""The worked examples in the docstrings of operators/lns/lane_needs.py."""

from dataclasses import replace

import numpy as np
import pytest

from dockshift import Scenarios, Stations
from dockshift.compiled.jit import kernel
from dockshift.evaluation.measures.level_costs import LevelCosts
from dockshift.operators.lns.data import search_data
from dockshift.operators.lns.edits import read_plan
from dockshift.operators.lns.lane_needs import lane_needs
from dockshift.operators.lns.solution import empty_solution
from dockshift.operators.lns.summaries import update_score
from tests.small_cities import problem_of, random_city

read_plan, update_score = map(kernel, (read_plan, update_score))

NAMES = ("A", "B", "C")
DAYS = [[3, -4, -3], [4, -2, 1]]
CITY = replace(
    random_city(0, stations=3, trucks=1, capacity=5, start_load=2),
    stations=Stations(NAMES, NAMES, np.full(3, 20), np.full(3, 10)),
    train=Scenarios(("1", "2"), np.array(DAYS), np.ones(2)),
)


def drive(problem):
    """Return the route A, B, C as the lanes hold it, and the unmet demand that the problem itself gives it."""
    plan = problem.idle_plans(1)
    plan.fill(0, np.arange(3), [3])
    data = search_data(problem, 16)
    solution = empty_solution(data)
    read_plan(data, solution, plan.order[0], plan.lengths[0], np.empty(4, np.int64))
    update_score(data, solution)
    return solution, problem.score(plan).unmet[0]


def test_the_example_with_a_lane_for_each_day():
    problem = problem_of(CITY)
    lanes = lane_needs(problem, leg=100.0)
    assert lanes.straight.T.tolist() == lanes.mirrored.T.tolist() == DAYS
    assert lanes.weights[0].tolist() == [0.5, 0.5]
    assert lanes.prizes[0].tolist() == [3.5, 3, 2]
    assert problem.service.idle[0] == 8.5

    solution, unmet = drive(problem)
    after = solution.loads[[solution.first_depot, 1, 2, 3], 0].T.tolist()
    assert after[:2] == [[2, 0, 4, 5], [2, 0, 2, 1]]  # the load on each day
    assert after[2:4] == [[3, 5, 1, 0], [3, 5, 3, 4]]  # the room
    assert solution.score.shortage == solution.score.unmet == unmet == 2.5


def test_the_example_with_fixed_quantities():
    problem = problem_of(CITY, recourse="fixed")
    lanes = lane_needs(problem, leg=100.0)
    assert lanes.straight.T.tolist() == [[3, -4, -3]] * 2  # two quantiles for each day, at half the weight
    assert lanes.mirrored.T.tolist() == [[4, -2, 1]] * 2
    assert lanes.weights[0].tolist() == [0.5, 0.5]
    assert lanes.prizes[0].tolist() == [3, 2, 0]

    solution, unmet = drive(problem)
    assert solution.score.shortage == 1
    assert solution.score.unmet == unmet == 4.5


def test_the_example_with_costs_by_level():
    lost = np.tile([6.0, 3.0, 1.0, 1.0], (2, 3, 1))
    costs = LevelCosts(("1",), lost, bikes=np.zeros(3, int), docks=np.full(3, 3), broken=np.zeros(3, int))
    lanes = lane_needs(replace(problem_of(CITY), service=costs), leg=100.0)
    need = lanes.straight[0]
    weights = lanes.weights[0]
    assert lanes.prizes[0, 0] == pytest.approx(5, abs=1e-3)
    assert weights[need == 2].sum() == pytest.approx(2, abs=1e-3)
    assert weights[need == 1].sum() == pytest.approx(1, abs=1e-3)
    assert weights @ np.maximum(need - 1, 0) == pytest.approx(2, abs=1e-3)
