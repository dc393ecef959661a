"""The workers that score a search's plans: threads of this process here, or a cluster's actors in `platform`."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import partial
from typing import Protocol, TypeVar

import numpy as np

from dockshift.evaluation.measures.service import Service
from dockshift.evaluation.objective_scores import full_scores
from dockshift.evaluation.problem import Problem
from dockshift.model.arrays import Array, Floats
from dockshift.model.plan import PlanBatch

Work = TypeVar("Work")
Result = TypeVar("Result")


class Evaluator(Protocol):
    """Workers that each hold the problem."""

    @property
    def problem(self) -> Problem:
        """The problem that the workers hold."""

    @property
    def workers(self) -> int:
        """How many tasks can run at once."""

    def map(self, function: Callable[[Problem, Work], Result], tasks: Sequence[Work]) -> list[Result]:
        """Return `function(problem, task)` for each task, in order. The function is pure, so it may be retried."""


@dataclass(frozen=True)
class LocalEvaluator:
    """This process, with threads if there are several workers: kernels release the GIL."""

    problem: Problem
    workers: int = 1

    def map(self, function: Callable[[Problem, Work], Result], tasks: Sequence[Work]) -> list[Result]:
        """Return `function(problem, task)` for each task, in order."""
        if self.workers == 1:
            return [function(self.problem, task) for task in tasks]
        with ThreadPoolExecutor(self.workers) as threads:
            return list(threads.map(partial(function, self.problem), tasks))


def score_batch(evaluator: Evaluator, batch: PlanBatch) -> Floats:
    """Score plans by the paper's three objectives, in equal shares. The shares never change a score."""
    tasks = [batch.take(rows) for rows in shares(evaluator, batch.size)]
    return np.concatenate(evaluator.map(_score, tasks))


def score_in_full(evaluator: Evaluator, batch: PlanBatch, service: Service | None = None) -> Floats:
    """Score plans by the run's extra objectives too, on the problem's scenarios or on others."""
    tasks = [(batch.take(rows), service) for rows in shares(evaluator, batch.size)]
    return np.concatenate(evaluator.map(_score_in_full, tasks))


def shares(evaluator: Evaluator, count: int) -> list[slice]:
    """Return an equal share of `count` rows for each worker that gets any."""
    parts = max(min(evaluator.workers, count), 1)
    return [slice(count * part // parts, count * (part + 1) // parts) for part in range(parts)]


def writable(array: Array) -> Array:
    """Return the array, or a copy if it is read-only as Ray's arguments are. That spares a second compilation."""
    return array if array.flags.writeable else array.copy()


def _writable_plans(batch: PlanBatch) -> PlanBatch:
    return PlanBatch(writable(batch.order), writable(batch.lengths))


def _score(problem: Problem, batch: PlanBatch) -> Floats:
    return problem.visit_rules.penalised(batch, problem.score(_writable_plans(batch)).matrix)


def _score_in_full(problem: Problem, task: tuple[PlanBatch, Service | None]) -> Floats:
    batch, service = task
    if service is not None:
        problem = replace(problem, service=service)
    return problem.visit_rules.penalised(batch, full_scores(problem, _writable_plans(batch)))
