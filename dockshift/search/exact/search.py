"""The exact algorithm as a search: first the default search's steps, and then those of branch and cut.

Each plan that the default search scores counts as one evaluation, and so does each relaxation with its cuts or trial
splits.
"""

import math
import time
from dataclasses import replace

import numpy as np

from dockshift.model.arrays import State
from dockshift.model.plan import PlanBatch
from dockshift.model.settings import default_settings
from dockshift.search.base import Context, Proof, Search
from dockshift.search.driver import Driver
from dockshift.search.exact.best_plan import BestPlan
from dockshift.search.exact.limits import check_modelled
from dockshift.search.exact.model import Model
from dockshift.search.exact.tree import Tree

_START_SHARE = 0.25  # the most of the seconds and of the evaluations that the default search gets
_STEP_RELAXATIONS = 100
_STEP_SECONDS = 0.5
_STEP_SHARE = 0.02  # of the seconds. The driver takes no step that might overrun, so a step should be short


class Exact(Search):
    """Keeps one plan, and a bound. A checkpoint holds those two, so a resumed run grows its tree again."""

    def __init__(self, context: Context) -> None:
        check_modelled(context.problem, context.settings)
        self._context = context
        self._best = BestPlan(context)
        self._start: Driver | None = None
        self._tree: Tree | None = None
        self._bound = 0.0
        self._seconds_left = context.settings.seconds or math.inf
        self.steps: int | None = None

    def least_cost(self, step: int) -> int:
        """Return the cost of one move or relaxation, and at first of the start plans."""
        if self._start is None:
            return 1 + self._context.start.size
        return 1

    def advance(self, step: int, fraction: float) -> int:
        """Take a step of the default search or, once that has ended, solve some relaxations."""
        started = time.perf_counter()
        settings = self._context.settings
        self._start = self._start or self._default_search()
        if not self._start.done:
            evaluations = self._advance_start(self._start)
        elif settings.seconds is None and settings.evaluations is None:  # only a warm-up has no limit
            evaluations = self._advance_tree(1, started)
            self.steps = 1
        else:
            evaluations = self._advance_tree(min(self.allowed, _STEP_RELAXATIONS), started)
        self._publish()
        self._seconds_left -= time.perf_counter() - started
        return evaluations

    def proof(self) -> Proof:
        """Return the bound, and whether it has reached the best plan's cost."""
        cost = self._best.cost
        return Proof(_to_millimetres(min(self._bound, cost)), _to_millimetres(cost), proven=self._bound >= cost)

    def own_metrics(self) -> dict[str, float]:
        """Return the proof so far."""
        proof = self.proof()
        return {"lower_bound": proof.lower_bound, "proven": float(proof.proven)}

    def state(self) -> State:
        """Return the bound and the time that is left."""
        return {"bound": np.array(self._bound), "seconds_left": np.array(self._seconds_left)}

    def restore(self, state: State) -> None:
        """Take up what `state` returned. The default search runs again, from the best plan."""
        self._bound = float(state["bound"])
        self._seconds_left = float(state["seconds_left"])
        self._context = replace(self._context, start=self.plans)
        self._best.offer(self.plans)
        self._publish()

    def _publish(self) -> None:
        self.plans: PlanBatch = self._best.plan
        self.objectives = self._best.objectives
        if self.proof().proven:
            self.steps = 1  # which are used up

    def _default_search(self) -> Driver:
        settings = self._context.settings
        changes = {"algorithm": "lns", "iterations": settings.iterations or default_settings()["iterations"]}
        if settings.seconds is not None:
            changes["seconds"] = _START_SHARE * max(self._seconds_left, 1e-3)
        if settings.evaluations is not None:
            changes["evaluations"] = max(int(_START_SHARE * self.allowed), self.least_cost(0))
        return Driver(replace(self._context, settings=settings.model_copy(update=changes)))

    def _advance_start(self, start: Driver) -> int:
        before = start.evaluations
        start.advance()
        self._best.offer(start.search.plans)
        return start.evaluations - before

    def _advance_tree(self, most: int, started: float) -> int:
        context = self._context
        self._tree = self._tree or Tree(Model.of(context.problem, context.settings), self._best, context.rng(0))
        deadline = started + self._seconds_left
        pause = math.inf
        if context.settings.seconds is not None:
            pause = min(started + min(_STEP_SECONDS, _STEP_SHARE * context.settings.seconds), deadline)
        solved = 0
        while solved < most and not self.proof().proven:
            self._tree.advance(deadline)
            self._bound = max(self._bound, self._tree.bound)
            solved += 1
            if time.perf_counter() > pause:
                break
        return solved


def _to_millimetres(metres: float) -> float:
    return float(np.round(metres, 3))
