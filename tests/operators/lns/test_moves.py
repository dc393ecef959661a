"""Each move keeps its own promise, and leaves the solution's summaries equal to those of its routes read afresh."""

import numpy as np
import pytest
from hypothesis import given

from dockshift.compiled.jit import kernel
from dockshift.compiled.streams import seeded_stream
from dockshift.operators.encoding import random_plans
from dockshift.operators.lns.candidate import Scratch
from dockshift.operators.lns.data import search_data
from dockshift.operators.lns.edits import read_plan
from dockshift.operators.lns.pricing import Direction, Prices, cost
from dockshift.operators.lns.recreate import RepairOptions, recreate
from dockshift.operators.lns.ruin import prune, remove_weakest, ruin
from dockshift.operators.lns.segments import exchange_tails, move_segment
from dockshift.operators.lns.solution import empty_solution, keep_or_undo, write_plan
from dockshift.operators.lns.summaries import update_score, update_wanted
from tests.small_cities import assert_valid, cities, minutes_of, mixed, problem_of, routes_of, seeds

read_plan, write_plan, keep_or_undo, cost = map(kernel, (read_plan, write_plan, keep_or_undo, cost))
ruin, prune, remove_weakest, recreate = map(kernel, (ruin, prune, remove_weakest, recreate))
move_segment, exchange_tails, update_score, update_wanted = map(
    kernel, (move_segment, exchange_tails, update_score, update_wanted)
)

CITIES = cities(capacities=[5, 20]) | cities(capacities=[5], shift_minutes=40, speed_kmh=15, minutes_per_stop=2)


class Editor:
    """A random plan, ready for a move."""

    def __init__(self, city, seed, *, alike=False):
        self.problem = problem_of(city) if alike or seed % 2 else mixed(problem_of(city), seed)
        self.data = search_data(self.problem, 16)
        self.solution, self.stream = empty_solution(self.data), seeded_stream(seed)
        self.scratch = Scratch.of(self.solution)
        self.prices = Prices.of(self.data, Direction(500.0, 0.3))
        plan = random_plans(self.problem, 1, np.random.default_rng(seed))
        read_plan(self.data, self.solution, plan.order[0], plan.lengths[0], self.scratch.pool)
        update_score(self.data, self.solution)
        update_wanted(self.data, self.solution)
        keep_or_undo(self.solution, True)
        self.before = self.routes()
        self.visited = [stop for route in self.before for stop in route]

    def plan(self):
        plan = self.problem.idle_plans(1)
        write_plan(self.solution, plan.order[0], plan.lengths[0])
        return plan

    def routes(self):
        """Return each truck's nodes, once the running score and times have been checked against the plan's own."""
        update_score(self.data, self.solution)
        plan, score = self.plan(), self.solution.score
        assert_valid(plan)
        assert [score.distance, score.unmet, score.unmet_high] == pytest.approx(
            self.problem.score(plan).matrix[0], abs=1e-5
        )
        depots = self.solution.nodes[self.solution.first_depot :]
        assert depots["minutes"] == pytest.approx(minutes_of(self.problem, plan)[0, depots["truck"]], abs=1e-6)
        return [[stop + 1 for stop in route] for route in routes_of(plan, 0)[:-1]]

    def cost(self):
        update_score(self.data, self.solution)
        return cost(self.prices.direction, self.solution.score)

    def assert_undone(self):
        keep_or_undo(self.solution, False)
        assert self.routes() == self.before


def kept_of(routes, stops):
    return [[stop for stop in route if stop in stops] for route in routes]


@given(CITIES, seeds)
def test_ruin_pools_each_stop_that_it_removes_once(city, seed):
    editor, size = Editor(city, seed), 1 + seed % 6
    centre = 1 + seed % len(city.stations)
    count = ruin(editor.data, editor.solution, centre, size, editor.scratch.pool, editor.stream)
    pool = editor.scratch.pool[:count].tolist()
    assert len(set(pool)) == count
    assert min(1, len(editor.visited)) <= len(set(pool) & set(editor.visited)) <= size
    assert editor.routes() == kept_of(editor.before, set(editor.visited) - set(pool))
    editor.assert_undone()


@given(CITIES, seeds)
def test_greedy_repair_only_adds_stops_that_pay_and_fit(city, seed):
    editor = Editor(city, seed)
    before, pool = editor.cost(), np.arange(1, len(city.stations) + 1)
    options = RepairOptions(16, 2, tolerance=0.0, blink=0.0, shortage_share=1.0, minute_value=0.0, overtime=0.0)
    recreate(editor.data, editor.solution, editor.prices, pool, options, editor.scratch.gaps, editor.stream)
    assert kept_of(editor.routes(), editor.visited) == editor.before
    assert editor.cost() <= before + 1e-3 * abs(before)  # prices are rounded to integers
    assert (minutes_of(editor.problem, editor.plan()) <= editor.problem.trucks["shift_minutes"]).all()
    editor.assert_undone()


@given(cities(capacities=[5, 20]), seeds)
def test_repair_with_any_tolerance_visits_the_whole_pool(city, seed):
    editor, pool = Editor(city, seed), np.arange(1, len(city.stations) + 1)
    options = RepairOptions(16, 2, tolerance=np.inf, blink=0.0, shortage_share=1.0, minute_value=0.0, overtime=0.0)
    recreate(editor.data, editor.solution, editor.prices, pool, options, editor.scratch.gaps, editor.stream)
    assert sum(map(len, editor.routes())) == len(pool)


@given(CITIES, seeds)
def test_pruning_never_costs_and_thinning_takes_one_stop(city, seed):
    editor = Editor(city, seed)
    before = editor.cost()
    prune(editor.data, editor.solution, editor.prices, np.array(editor.visited, np.int64))
    assert editor.cost() <= before + 1e-3 * abs(before)
    stops = sum(map(len, editor.routes()))
    remove_weakest(editor.data, editor.solution, editor.prices, editor.scratch.pool, editor.stream)
    assert sum(map(len, editor.routes())) == max(stops - 1, 0)
    editor.assert_undone()


@pytest.mark.parametrize("move", [move_segment, exchange_tails])
def test_a_long_move_keeps_every_stop_and_adds_at_most_its_slack(move):
    moves = []

    @given(CITIES, seeds)
    def check(city, seed):
        editor = Editor(city, seed, alike=True)
        for first in editor.visited:
            distance = editor.solution.score.distance
            moves.append(move(editor.data, editor.solution, first, 300.0, editor.scratch.pool, editor.stream))
            routes = editor.routes()
            assert sorted(stop for route in routes for stop in route) == sorted(editor.visited)
            assert editor.solution.score.distance < distance + 300
            assert moves[-1] == (routes != editor.before)
            editor.assert_undone()

    check()
    assert 0.1 < np.mean(moves) < 0.9
