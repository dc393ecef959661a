"""What every algorithm is given, and what it offers to the driver."""

import sys
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from dockshift.evaluation.evaluator import Evaluator
from dockshift.evaluation.measures.service import Service, training_service
from dockshift.evaluation.problem import Problem
from dockshift.model.arrays import Floats, State
from dockshift.model.city.instance import Instance
from dockshift.model.plan import PlanBatch
from dockshift.model.scores import DISTANCE, UNMET
from dockshift.model.settings import Settings


@dataclass(frozen=True)
class Context:
    """One search's inputs. `start` holds plans to begin from, perhaps none; they fit the shift."""

    instance: Instance
    settings: Settings
    evaluator: Evaluator
    start: PlanBatch

    @property
    def problem(self) -> Problem:
        """The problem to solve."""
        return self.evaluator.problem

    def rng(self, step: int) -> np.random.Generator:
        """Return a step's generator. It depends on the seed and the step alone, so a checkpoint need not hold it."""
        return np.random.default_rng([self.settings.seed, step])

    def redrawn(self, step: int) -> Service | None:
        """Return a step's own scenarios, or None if the run keeps the same ones throughout."""
        if not self.settings.redraw:
            return None
        return training_service(self.instance, self.settings, step)

    def generation_cost(self, step: int, children: int = 1) -> int:
        """Return the evaluations that a genetic algorithm's step takes. `redraw` scores the parents again."""
        size = self.settings.population
        if step == 0:
            return max(size, self.start.size)
        if self.settings.redraw:
            return children + size
        return children

    def violation(self, objectives: Floats) -> Floats:
        """Return how far each plan is past `max_distance` and `max_unmet`, as a share of the limit; zero within."""
        violation = np.zeros(len(objectives))
        for column, limit in ((DISTANCE, self.settings.max_distance), (UNMET, self.settings.max_unmet)):
            if limit is not None:
                violation += np.maximum(objectives[:, column] - limit, 0) / max(limit, 1)
        return violation


class Proof(NamedTuple):
    """What a search has shown of the least cost: the distance, plus any `price` times the mean unmet demand."""

    lower_bound: float  # infinite if no plan is within the limits
    cost: float  # of the search's plan; infinite if that is not within the limits
    proven: bool  # the bound has reached the cost


class Search(Protocol):
    """An algorithm, built from a `Context` and advanced a step at a time."""

    steps: int | None  # how many steps the budget allows, if it is not time alone
    plans: PlanBatch  # the best so far; some may be dominated, or past a limit
    objectives: Floats
    resumes: bool = True  # whether `state` is enough to go on from
    allowed: int = sys.maxsize  # the most plans that the next step may score, which the driver sets

    def least_cost(self, step: int) -> int:
        """Return the fewest evaluations with which a step can be taken."""
        return 1

    def advance(self, step: int, fraction: float) -> int:
        """Take a step when `fraction` of the budget is spent, and return how many plans it scored. Step 0 sets up."""

    def own_metrics(self) -> dict[str, float]:
        """Return more columns for the history. The names are the same at every step, and before the first."""
        return {}

    def proof(self) -> Proof | None:
        """Return what the search has proven so far, if it proves anything."""
        return None

    def state(self) -> State:
        """Return the arrays that the next step depends on, besides `plans` and `objectives`."""
        return {}

    def restore(self, state: State) -> None:
        """Take up a saved state; `plans` and `objectives` are already back in place."""
        return
