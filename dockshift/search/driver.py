"""The loop around every algorithm: budget, clock, metrics and saved state."""

import logging
import time
from dataclasses import replace

import numpy as np

from dockshift.evaluation.evaluator import score_in_full
from dockshift.evaluation.objective_scores import reference_point
from dockshift.model.arrays import Array, State
from dockshift.model.errors import InputError
from dockshift.model.objectives import Objectives
from dockshift.model.plan import PlanBatch
from dockshift.search.algorithms import algorithm_named, check_support
from dockshift.search.base import Context
from dockshift.search.progress import front_summary
from dockshift.search.steering import unsteered

_COUNTS = ("step", "evaluations", "plans")

_PATIENCE = 10  # a search ends after this many steps in a row that score nothing

# Small, but enough to call every kernel.
_WARM_UP = {"generations": 1, "population": 8, "iterations": 1, "constructions": 2}

logger = logging.getLogger(__name__)


def metric_names(objectives: Objectives) -> tuple[str, ...]:
    """Return the columns that every history has."""
    return (*_COUNTS, "seconds", "hypervolume", *(f"min_{name}" for name in objectives.scored))


class Driver:
    """Advances a search until its budget is spent. Only the search's own steps are timed."""

    def __init__(self, context: Context, saved: State | None = None) -> None:
        check_support(context.settings.algorithm, context.problem)
        self._context = context
        self._reference = reference_point(context.problem)
        self._scores_in_full = not unsteered(context.settings)
        self._history: list[list[float]] = []
        self.search = algorithm_named(context.settings.algorithm).build(context)
        self._names = (*metric_names(context.problem.objectives), *self.search.own_metrics())
        self.step = self.evaluations = 0
        self.seconds = self._last_step_seconds = 0.0
        if saved is not None and not self.search.resumes:
            logger.info("This algorithm keeps no state in checkpoints, so the search starts again.")
        elif saved is not None:
            self._restore(saved)
        elif self._unaffordable:
            raise InputError(
                f"evaluations = {context.settings.evaluations:,} cannot pay for the search's first step. "
                f"Give at least {self.search.least_cost(0)}."
            )

    @property
    def fraction(self) -> float:
        """The share of the budget that is spent, in steps, in time or in evaluations."""
        settings = self._context.settings
        spent = (self.step, self.seconds, self.evaluations)
        budgets = zip(spent, (self.search.steps, settings.seconds, settings.evaluations), strict=True)
        return min(max((used / limit for used, limit in budgets if limit), default=0.0), 1.0)

    @property
    def done(self) -> bool:
        """Whether the steps are used up, or another one would overrun the time or the evaluations."""
        if self._unaffordable or self._stalled:
            return True
        limit = self._context.settings.seconds
        would_overrun = limit is not None and self.seconds + self._last_step_seconds > limit
        return self.fraction == 1 or would_overrun

    @property
    def _unaffordable(self) -> bool:
        limit = self._context.settings.evaluations
        return limit is not None and self.evaluations + self.search.least_cost(self.step) > limit

    @property
    def _stalled(self) -> bool:
        """Whether the evaluations may never be spent, as when a tiny city has no new plans left."""
        if self._context.settings.evaluations is None or self.step <= _PATIENCE:
            return False
        return self._history[-1 - _PATIENCE][_COUNTS.index("evaluations")] == self.evaluations

    @property
    def latest(self) -> dict[str, float]:
        """The metrics of the last step."""
        return dict(zip(self._names, self._history[-1], strict=True))

    @property
    def metrics(self) -> dict[str, Array]:
        """Each metric, with a value per step."""
        columns = zip(self._names, np.array(self._history).T, strict=True)
        return {name: values.astype(np.int64) if name in _COUNTS else values for name, values in columns}

    def advance(self) -> None:
        """Take one step, and record its metrics."""
        limit = self._context.settings.evaluations
        if limit is not None:
            self.search.allowed = limit - self.evaluations
        started = time.perf_counter()
        self.evaluations += self.search.advance(self.step, self.fraction)
        self._last_step_seconds = time.perf_counter() - started
        self.seconds += self._last_step_seconds
        self._record()
        self.step += 1

    def state(self) -> State:
        """Return all that is needed to go on from here."""
        search = self.search
        shared = {"history": np.array(self._history), "objectives": search.objectives}
        return {**search.state(), **search.plans._asdict(), **shared}

    def _restore(self, saved: State) -> None:
        self._history = saved["history"].tolist()
        self.step = len(self._history)
        self.seconds = self.latest["seconds"]
        self.evaluations = int(self.latest["evaluations"])
        self.search.plans = PlanBatch(saved["order"], saved["lengths"])
        self.search.objectives = saved["objectives"]
        self.search.restore(saved)

    def _record(self) -> None:
        context = self._context
        scores = self.search.objectives
        if not self._scores_in_full:
            scores = score_in_full(context.evaluator, self.search.plans)
        violation = context.violation(scores)
        within = scores
        if violation.any():
            within = scores[violation == 0]
        front = front_summary(within, self._reference, context.problem.objectives)
        least = front.least if len(within) else scores.min(axis=0).tolist()
        own = self.search.own_metrics().values()
        self._history.append([self.step, self.evaluations, front.plans, self.seconds, front.hypervolume, *least, *own])


def warm_up(context: Context) -> None:
    """Compile or load every kernel that the search will call, so that its clock does not count that."""
    settings = context.settings.model_copy(update=_WARM_UP | {"seconds": None, "evaluations": None})
    driver = Driver(replace(context, settings=settings, start=context.start.take(slice(2))))
    while not driver.done:
        driver.advance()
