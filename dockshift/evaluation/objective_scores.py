"""Scoring plans by the objectives that a run has beyond the paper's three: cvar, the longest route and users' own."""

import math
import traceback
from collections.abc import Callable
from numbers import Real

import numpy as np

from dockshift.evaluation.losses import day_costs, day_totals, outcomes
from dockshift.evaluation.problem import Problem
from dockshift.evaluation.routes.trucks import route_distances
from dockshift.model.arrays import Floats, Quantities
from dockshift.model.errors import InputError
from dockshift.model.objectives import CVAR, LONGEST_ROUTE
from dockshift.model.phrases import counted
from dockshift.model.plan import PlanBatch
from dockshift.model.results.front import OBJECTIVES
from dockshift.model.results.outcome import PlanOutcome
from dockshift.model.scores import DISTANCE

_PROBES = 33  # plans that give a user's objective its scale
_MARGIN = 1.1


def full_scores(problem: Problem, batch: PlanBatch, quantities: Quantities | None = None) -> Floats:
    """Return `Problem.score` and then the extra objectives: a column for each of `problem.objectives.scored`."""
    objectives = problem.objectives
    if quantities is None and problem.fixed:
        quantities = problem.best_quantities(batch)
    scores = problem.score(batch, quantities).matrix
    if not objectives.extra:
        return scores
    extra = _own_scores(problem, batch, quantities)
    if CVAR in objectives.extra:
        totals = day_totals(problem, batch, quantities)
        extra[CVAR] = np.abs(cvar(totals, day_costs(problem).weights, objectives.cvar_share)).round(6)
    if LONGEST_ROUTE in objectives.extra:
        extra[LONGEST_ROUTE] = route_distances(*batch, problem.trucks, problem.distances).max(axis=1).round(3)
    return np.column_stack([scores, *(extra[name] for name in objectives.extra)])


def cvar(losses: Floats, weights: Floats, share: float) -> Floats:
    """Return the weighted mean of each row's worst days, which together weigh `share`. The last counts in part."""
    worst_first = np.argsort(-losses, axis=1, kind="stable")
    reached = np.minimum(weights[worst_first].cumsum(axis=1), share)
    counts = np.diff(reached, axis=1, prepend=0) / share
    mean: Floats = (counts * np.take_along_axis(losses, worst_first, axis=1)).sum(axis=1)
    return mean


def reference_point(problem: Problem) -> Floats:
    """Return `Problem.reference_point` for the run's own objectives.

    Like unmet, cvar takes its value when no truck drives, and the longest route takes that of the distance. A user's
    function takes a little more than its largest size on some random plans, which are the same in every run.
    """
    objectives = problem.objectives
    point = dict(zip(OBJECTIVES, problem.reference_point.tolist(), strict=True))
    point[LONGEST_ROUTE] = point[OBJECTIVES[DISTANCE]]
    if objectives.extra:
        probed = dict(zip(objectives.scored, full_scores(problem, _probes(problem)).T, strict=True))
        point |= {name: _MARGIN * np.abs(probed[name]).max() or 1.0 for name in objectives.functions}
        if CVAR in probed:
            point[CVAR] = max(probed[CVAR][0], 1e-6)
    return np.array([point[name] for name in objectives.names])


def _probes(problem: Problem) -> PlanBatch:
    """Return plans that visit ever more stations, from none to all, with one truck or more."""
    rng = np.random.default_rng(0)
    plans = problem.idle_plans(_PROBES)
    for row, stops in enumerate(np.linspace(0, problem.stations, _PROBES).round().astype(int)):
        drivers = rng.integers(1 + row % len(problem.trucks), size=stops)
        plans.fill(row, rng.permutation(problem.stations)[:stops], np.bincount(drivers).tolist())
    return plans


def _own_scores(problem: Problem, batch: PlanBatch, quantities: Quantities | None) -> dict[str, Floats]:
    functions = problem.objectives.functions
    scores: dict[str, Floats] = {name: np.empty(batch.size) for name in functions}
    if problem.instance is not None:
        for row, outcome in enumerate(outcomes(problem, problem.instance, batch, quantities)):
            for name, function in functions.items():
                scores[name][row] = _own_score(name, function, outcome)
    return scores


def _own_score(name: str, function: Callable[[PlanOutcome], object], outcome: PlanOutcome) -> float:
    try:
        value = function(outcome)
    except Exception as error:
        # The first frame is this one, and the next is the user's, unless the call itself is wrong.
        lines = [f", at line {frame.lineno}" for frame in traceback.extract_tb(error.__traceback__)[1:2]]
        raise InputError(
            f"Your objective {name} failed on {_described(outcome)}{''.join(lines)}: {type(error).__name__}: {error}"
        ) from error
    if isinstance(value, np.ndarray | np.generic) and value.ndim == 0:
        value = value.item()
    if not isinstance(value, Real) or not math.isfinite(value):
        raise InputError(
            f"Your objective {name} returned {value!r:.80} for {_described(outcome)}. "
            "It should return one finite number for every plan."
        )
    return float(f"{float(value):.12g}")  # so that the order of a sum cannot decide which plan dominates


def _described(outcome: PlanOutcome) -> str:
    routes = outcome.plan.routes
    if not routes:
        return "the plan with no routes"
    return f"a plan with {counted(len(routes), 'route')} and {counted(sum(map(len, routes)), 'stop')}"
