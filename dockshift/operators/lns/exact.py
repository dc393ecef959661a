"""Scoring a solution's round trips exactly. Lanes cannot see how quantities give way to the shift."""

from typing import NamedTuple

import numpy as np

from dockshift.compiled.jit import inline, routine
from dockshift.evaluation.measures.level_costs import LevelCosts
from dockshift.evaluation.problem import Problem
from dockshift.evaluation.routes.round_trips import CostTable, Workspace, fill_route
from dockshift.model.arrays import Floats, Order, Quantities
from dockshift.operators.lns.data import SearchData
from dockshift.operators.lns.solution import Node, Solution, after, truck_of


class ExactScorer(NamedTuple):
    """The costs, room to work in, and what each route serves."""

    table: CostTable
    work: Workspace
    stops: Order
    drops: Quantities
    served: Floats  # [route, objective]
    kept: Floats  # the same, for the solution that was last kept

    @classmethod
    def of(cls, problem: Problem, solution: Solution) -> "ExactScorer | None":
        """Return a scorer for an empty solution, or None if the problem's lanes need none."""
        if not isinstance(problem.service, LevelCosts):
            return None
        stops, drops = np.empty(problem.stations, np.uint16), np.empty(problem.stations, np.int32)
        served, kept = (np.zeros((len(solution.nodes) - solution.first_depot, 2)) for _ in range(2))
        return cls(problem.service.table, Workspace.of(problem.stations, problem.trucks), stops, drops, served, kept)


@routine
def rescore(data: SearchData, solution: Solution, exact: ExactScorer) -> None:
    """Replace the estimates of a solution's unmet demand, and of its routes' minutes, by the true values."""
    score = solution.score
    score.unmet, score.unmet_high = data.idle[0], data.idle[1]
    for route in range(len(exact.served)):
        depot = solution.first_depot + route
        if solution.marks[depot] and _differs(solution, depot):
            _score_route(data, solution, exact, route)
        else:
            solution.nodes[depot].minutes = solution.kept.nodes[depot].minutes
            exact.served[route, 0], exact.served[route, 1] = exact.kept[route, 0], exact.kept[route, 1]
        score.unmet -= exact.served[route, 0]
        score.unmet_high -= exact.served[route, 1]


@inline
def keep_scores(exact: ExactScorer, keep: bool) -> None:
    """Note whether the solution last scored is kept."""
    for route in range(len(exact.served) if keep else 0):
        exact.kept[route, 0], exact.kept[route, 1] = exact.served[route, 0], exact.served[route, 1]


@inline
def _differs(solution: Solution, depot: Node) -> bool:
    """Tell whether a route is not the one last kept. A repair often puts it back just as it was."""
    node = depot
    while solution.nodes[node].after == solution.kept.nodes[node].after:
        node = after(solution, node)
        if node == depot:
            return False
    return True


@inline
def _score_route(data: SearchData, solution: Solution, exact: ExactScorer, route: int) -> None:
    depot, table = solution.first_depot + route, exact.table
    count, metres, node = 0, solution.nodes[depot].leg, after(solution, depot)
    while node != depot:
        exact.stops[count] = node - 1
        count, metres, node = count + 1, metres + solution.nodes[node].leg, after(solution, node)
    truck = truck_of(data, solution, depot)
    solution.nodes[depot].minutes = fill_route(exact.stops[:count], metres, table, truck, exact.work, exact.drops)
    for objective in range(2):
        served = 0.0
        for stop in range(count):
            row = exact.work.rows[stop]
            served += table.savings[objective, row, table.bikes[row] + exact.drops[stop]]
        exact.served[route, objective] = served
