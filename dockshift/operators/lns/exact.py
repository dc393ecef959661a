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
        routes = len(solution.nodes) - solution.first_depot
        return cls(
            table=problem.service.table,
            work=Workspace.of(problem.stations, problem.trucks),
            stops=np.empty(problem.stations, np.uint16),
            drops=np.empty(problem.stations, np.int32),
            served=np.zeros((routes, 2)),
            kept=np.zeros((routes, 2)),
        )


@routine
def rescore(data: SearchData, solution: Solution, exact: ExactScorer) -> None:
    """Replace the estimates of a solution's unmet demand, and of its routes' minutes, by the true values."""
    score = solution.score
    score.unmet = data.idle[0]
    score.unmet_high = data.idle[1]
    for route in range(len(exact.served)):
        depot = solution.first_depot + route
        if solution.marks[depot] and _differs(solution, depot):
            _score_route(data, solution, exact, route)
        else:
            solution.nodes[depot].minutes = solution.kept.nodes[depot].minutes
            for objective in range(2):
                exact.served[route, objective] = exact.kept[route, objective]
        score.unmet -= exact.served[route, 0]
        score.unmet_high -= exact.served[route, 1]


@inline
def keep_scores(exact: ExactScorer) -> None:
    """Note that the solution last scored is kept."""
    for route in range(len(exact.served)):
        for objective in range(2):
            exact.kept[route, objective] = exact.served[route, objective]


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
    depot = solution.first_depot + route
    table = exact.table
    count = 0
    metres = solution.nodes[depot].leg
    node = after(solution, depot)
    while node != depot:
        exact.stops[count] = node - 1
        count += 1
        metres += solution.nodes[node].leg
        node = after(solution, node)
    truck = truck_of(data, solution, depot)
    solution.nodes[depot].minutes = fill_route(exact.stops[:count], metres, table, truck, exact.work, exact.drops)
    for objective in range(2):
        served = 0.0
        for stop in range(count):
            row = exact.work.rows[stop]
            served += table.savings[objective, row, table.bikes[row] + exact.drops[stop]]
        exact.served[route, objective] = served
