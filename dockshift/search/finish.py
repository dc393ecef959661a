"""From the plans that a search ends with to its front."""

from functools import cache, partial

import numpy as np

from dockshift.evaluation.indicators.quality import front_rows
from dockshift.evaluation.objective_scores import full_scores
from dockshift.evaluation.problem import Problem
from dockshift.model.arrays import Floats
from dockshift.model.plan import PlanBatch
from dockshift.model.scores import Scores
from dockshift.operators.encoding import fit_shift
from dockshift.search.algorithms import algorithm_named
from dockshift.search.base import Context
from dockshift.search.paying import plan_costs, unmet_with_costs, weighs_costs

_Stops = tuple[int, ...]


def final_front(context: Context, plans: PlanBatch) -> tuple[PlanBatch, Floats]:
    """Return the non-dominated plans that meet the limits and the visit rules, by distance.

    With a `price`, only the one that costs least is returned. So it is if trucks must pay for themselves.

    Also return the objectives of the plan that is closest to the limits, for a message in case none meets them.
    """
    problem = context.problem
    if problem.visit_rules.min_stop_saving or problem.visit_rules.min_truck_saving or weighs_costs(context):
        plans = _worthwhile(context, algorithm_named(context.settings.algorithm).finalists(context, plans))
    if problem.fixed:  # a stop that moves no bike is kept only if it is a shortcut
        leaner = plans.without(problem.pointless(plans, problem.best_quantities(plans)))
        fit_shift(problem, leaner, sparingly=True)
        plans = PlanBatch.join([plans, leaner])
    objectives = full_scores(problem, plans)
    violation = context.violation(objectives)
    rows = np.argsort(-plans.lengths[:, -1], kind="stable")  # of equal plans, the one with the fewest stops stays
    rows = rows[(violation[rows] == 0) & (problem.visit_rules.missed(plans)[rows] == 0)]
    if weighs_costs(context) and len(rows):
        rows = rows[[unmet_with_costs(context, plans.take(rows)).argmin()]]
    rows = rows[front_rows(objectives[rows])]
    if context.settings.price is not None:
        rows = rows[Scores(objectives[rows]).priced(context.settings.price).argsort(kind="stable")[:1]]
    rows = rows[np.sort(front_rows(problem.objectives.pick(objectives[rows])))]  # the other scores have broken ties
    return plans.take(rows), objectives[violation.argmin()]


def _worthwhile(context: Context, plans: PlanBatch) -> PlanBatch:
    """Leave out the stops and the trucks that save too little. Plans share many routes, so each is judged once."""
    kinds = context.problem.trucks["kind"]
    worthwhile_stops = cache(partial(_worthwhile_stops, context))
    unwanted = np.zeros(plans.order.shape, np.bool_)
    for row, ends in enumerate(plans.lengths[:, :-1].cumsum(axis=1).tolist()):
        for truck, (start, end) in enumerate(zip([0, *ends], ends, strict=False)):
            if end > start:
                route = plans.order[row, start:end]
                first_of_kind = int(kinds.searchsorted(kinds[truck]))
                kept = worthwhile_stops(first_of_kind, tuple(route.tolist()))
                unwanted[row, start:end] = ~np.isin(route, kept)
    return plans.without(unwanted)


def _worthwhile_stops(context: Context, truck: int, route: _Stops) -> _Stops:
    """Remove the stop that saves least until each saves `min_stop_saving`, or all if the truck saves too little.

    A stop must save that beyond what it costs. A truck must save `min_truck_saving`, and no less than it costs.
    """
    problem = context.problem
    rules = problem.visit_rules
    saved = 0.0
    cost = 0.0
    while route:
        shorter = [route[:at] + route[at + 1 :] for at, stop in enumerate(route) if not rules.visit[stop]]
        options = [route, *shorter]
        batch = _lone_routes(problem, truck, options)
        savings = problem.service.idle[0] - problem.score(batch).unmet
        saved = savings[0]
        driven = problem.itineraries(batch)
        routes = driven.routes
        costs = plan_costs(context, driven, batch.size)
        cost = costs[0]
        gains = savings - costs
        # A stop must stay if the way without it is so long that it overruns the shift.
        overruns = routes["minutes"] > problem.trucks[truck].shift_minutes
        gains[routes["plan"][overruns]] = -np.inf
        if not shorter or saved - cost - gains[1:].max() >= rules.min_stop_saving:
            break
        route = shorter[int(gains[1:].argmax())]
    if saved >= max(rules.min_truck_saving, cost) or rules.visit[list(route)].any():
        return route
    return ()


def _lone_routes(problem: Problem, truck: int, routes: list[_Stops]) -> PlanBatch:
    """Return plans in which one truck alone drives. Scores never read the unvisited, so those are left out."""
    order = np.zeros((len(routes), len(routes[0])), np.uint16)
    lengths = np.zeros((len(routes), len(problem.trucks) + 1), np.int32)
    for row, route in enumerate(routes):
        order[row, : len(route)] = route
        lengths[row, truck] = len(route)
    return PlanBatch(order, lengths)
