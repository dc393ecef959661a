"""Scoring only the routes in which a plan differs from its parent. By the paper's rule, routes are independent."""

from typing import NamedTuple

import numpy as np

from dockshift.compiled.jit import inline, kernel
from dockshift.compiled.lanes import WIDTH, LaneArray, any_set, load
from dockshift.evaluation.evaluator import Evaluator, shares, writable
from dockshift.evaluation.problem import Problem
from dockshift.model.arrays import Array, Bools, Floats, Ints, Lengths
from dockshift.model.plan import PlanBatch
from dockshift.model.scores import DISTANCE, UNMET, UNMET_HIGH

_FIRST_LANES = np.tri(WIDTH + 1, WIDTH, -1, np.uint16)[:, None].copy()  # row n has a 1 in each of its first n lanes


class RouteScores(NamedTuple):
    """The scores of some plans' routes, and which of them are still to be worked out."""

    values: Floats  # [plan, objective, truck] metres, and the fall in each unmet objective
    missing: Bools  # [plan, truck]

    @classmethod
    def unknown(cls, batch: PlanBatch) -> "RouteScores":
        """Return scores with every route missing."""
        trucks = batch.lengths.shape[1] - 1
        return cls(np.zeros((batch.size, 3, trucks)), np.ones((batch.size, trucks), np.bool_))

    @classmethod
    def inherited(cls, children: PlanBatch, parents: Ints, plans: PlanBatch, values: Floats) -> "RouteScores":
        """Return the scores of the routes that each child shares with its parent, a row of `plans` and `values`."""
        order = children.order.reshape(-1, 1, 1)
        old_order = plans.order.reshape(-1, 1, 1)
        missing = _changed(order, children.lengths, parents, old_order, plans.lengths)
        return cls(values.take(parents, axis=0), missing)


class ScoredPlans(NamedTuple):
    """The scores of some plans, and of each of their routes."""

    objectives: Floats  # [plan, objective]
    routes: Floats  # as `RouteScores.values`


def score_routes(evaluator: Evaluator, batch: PlanBatch, known: RouteScores) -> ScoredPlans:
    """Return the objectives, just as `Problem.score` does, and the values of all routes. It may change `known`."""
    whole = (batch.order, batch.lengths, known.values, known.missing)
    if evaluator.workers == 1:
        return evaluator.map(_complete, [whole])[0]
    tasks = [tuple(array[rows] for array in whole) for rows in shares(evaluator, batch.size)]
    parts = evaluator.map(_complete, tasks)
    return ScoredPlans(
        objectives=np.concatenate([part.objectives for part in parts]),
        routes=np.concatenate([part.routes for part in parts]),
    )


def _complete(problem: Problem, task: tuple[Array, ...]) -> ScoredPlans:
    order, lengths, values, missing = map(writable, task)
    batch = PlanBatch(order, lengths)
    problem.score_routes(batch, missing, values)
    return ScoredPlans(problem.visit_rules.penalised(batch, _objectives(values, problem.service.idle)), values)


@kernel
def _objectives(values: Floats, idle: Floats) -> Floats:
    objectives = np.empty((len(values), 3))
    for plan in range(len(values)):
        metres = served = served_high = 0.0
        for truck in range(values.shape[2]):
            metres += values[plan, DISTANCE, truck]
            served += values[plan, UNMET, truck]
            served_high += values[plan, UNMET_HIGH, truck]
        objectives[plan, DISTANCE] = np.rint(metres * 1e3) / 1e3
        objectives[plan, UNMET] = np.rint(abs(idle[0] - served) * 1e6) / 1e6
        objectives[plan, UNMET_HIGH] = np.rint(abs(idle[1] - served_high) * 1e6) / 1e6
    return objectives


@kernel
def _changed(order: LaneArray, lengths: Lengths, parents: Ints, old_order: LaneArray, old_lengths: Lengths) -> Bools:
    """Compare routes a window of 32 stops at a time. Each order is all of its plans end to end, as [position, 1, 1].

    A route whose last window would reach past the end of either order counts as changed.
    """
    stations = len(old_order) // len(old_lengths)
    trucks = lengths.shape[1] - 1
    missing = np.empty((len(lengths), trucks), np.bool_)
    for child in range(len(lengths)):
        parent = parents[child]
        start = child * stations
        old_start = parent * stations
        for truck in range(trucks):
            stops = lengths[child, truck]
            old_stops = old_lengths[parent, truck]
            near_end = stops + WIDTH > min(len(order) - start, len(old_order) - old_start)
            resized = stops != old_stops
            # `|` in place of `or` spares a branch that the CPU cannot predict.
            missing[child, truck] = near_end or (resized | _differ(order, start, old_order, old_start, stops))
            start += stops
            old_start += old_stops
    return missing


@inline
def _differ(first: LaneArray, first_start: int, second: LaneArray, second_start: int, count: int) -> bool:
    differs = False
    at = 0
    while True:  # most routes fit one window, so this is the only branch, and the CPU predicts it well
        difference = load(first, first_start + at, 0) - load(second, second_start + at, 0)
        differs |= bool(any_set(difference * load(_FIRST_LANES, min(count - at, WIDTH), 0)))
        at += WIDTH
        if at >= count:
            return differs
