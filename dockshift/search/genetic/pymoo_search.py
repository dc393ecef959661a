"""pymoo's own algorithms, run a generation at a time with our operators and evaluator."""

import math
import warnings
from dataclasses import replace

import numpy as np
from pymoo.core.population import Population
from pymoo.termination.max_gen import MaximumGenerationTermination

from dockshift.model.arrays import State
from dockshift.model.errors import InputError
from dockshift.operators.genetic.variation import Variation
from dockshift.search.base import Context, Search
from dockshift.search.genetic.nsga2 import initial_plans
from dockshift.search.genetic.priced import ranked_by
from dockshift.search.genetic.pymoo_adapter import (
    OverBudgetError,
    PlanCrossover,
    PlanDuplicates,
    PlanMutation,
    PlanProblem,
    rows_from_batch,
)
from dockshift.search.genetic.pymoo_algorithms import RECIPES
from dockshift.search.genetic.pymoo_own import own_recipe
from dockshift.search.genetic.ranking import best_first

_BREEDING_ROUNDS = 10  # a tiny city soon runs out of new plans, and pymoo would try 100 times


class PymooSearch(Search):
    """Drives a pymoo algorithm by ask and tell. pymoo selects and ranks; the budget is the driver's."""

    def __init__(self, context: Context) -> None:
        settings = context.settings
        variation = Variation(context.problem, context.settings)
        chosen = settings.algorithm
        self.resumes = isinstance(chosen, str)  # there is no telling what another algorithm remembers
        self._recipe = RECIPES[chosen] if isinstance(chosen, str) else own_recipe(chosen)
        self._problem = PlanProblem(context, penalise=not self._recipe.takes_constraints)
        algorithm = self._recipe.build(
            settings.population,
            self._problem.n_obj,
            crossover=PlanCrossover(variation),
            mutation=PlanMutation(variation),
            eliminate_duplicates=PlanDuplicates(self._problem),
        )
        self._algorithm = algorithm
        self._context = replace(context, settings=settings.model_copy(update={"population": algorithm.pop_size}))
        self._children = algorithm.n_offsprings
        self.steps = None if settings.generations is None else settings.generations + 1
        algorithm.mating.n_max_iterations = _BREEDING_ROUNDS
        # The driver stops the search. This is for an algorithm that paces itself by its last generation, as RVEA does.
        last = min(self.steps or math.inf, (settings.evaluations or math.inf) / self._children + 1)
        try:
            algorithm.setup(self._problem, termination=MaximumGenerationTermination(last))
        except Exception as error:  # noqa: BLE001  # pymoo raises plain ones
            raise InputError(f"pymoo cannot set up {chosen}: {error}") from None
        self._point_owner = self._recipe.point_owner(algorithm)

    def least_cost(self, step: int) -> int:
        """Return the cost of the first population, or of a generation of one child."""
        return self._context.generation_cost(step)

    def advance(self, step: int, fraction: float) -> int:
        """Make the first population, or one generation."""
        algorithm = self._algorithm
        problem = self._problem
        context = self._context
        algorithm.random_state = context.rng(step)
        problem.service = context.redrawn(step)
        problem.scored = 0
        problem.allowed = self.allowed
        if step == 0:
            algorithm.initialization.sampling = rows_from_batch(initial_plans(context, algorithm.random_state))
        else:
            algorithm.n_offsprings = min(self._children, self.allowed - context.generation_cost(step, children=0))
        try:
            with warnings.catch_warnings():  # NSGA-III would switch off every warning in the process
                self._ask_and_tell(step)
                while step and getattr(algorithm, "generator", None):  # it breeds one child at a time
                    self._ask_and_tell(step)
        except OverBudgetError:
            if step == 0:
                raise InputError(f"evaluations = {self.allowed:,} cannot pay for the search's first step.") from None
            self.steps = step + 1
        rows, self.objectives = algorithm.pop.get("X", "objectives")
        self.plans = problem.batch(rows)
        return problem.scored

    def _ask_and_tell(self, step: int) -> None:
        algorithm = self._algorithm
        children = algorithm.ask()
        if children is not None:
            algorithm.evaluator.eval(self._problem, children, algorithm=algorithm)
        elif algorithm.termination.force_termination and not self.resumes:
            algorithm.termination.force_termination = False
            return  # a tiny city has run out of new plans, and not every algorithm can be told of none
        if step == 0:
            children = self._trimmed(children)
        elif self._problem.service is not None:
            self._score_parents_again()
        algorithm.tell(infills=children)

    def state(self) -> State:
        """Return the fields of each plan and the algorithm's points. Plans past a limit have no fields."""
        fields = {name: self._algorithm.pop.get(name).astype(np.float64) for name in self._recipe.plan_fields}
        points = {name: getattr(self._point_owner, name) for name in self._recipe.points}
        return fields | {name: np.array(point) for name, point in points.items() if point is not None}

    def restore(self, state: State) -> None:
        """Rebuild pymoo's population, and what the algorithm had learnt."""
        algorithm = self._algorithm
        fields = self._problem.outputs(self.objectives) | {name: state[name] for name in self._recipe.plan_fields}
        algorithm.pop = Population.new(X=rows_from_batch(self.plans), **fields)
        algorithm.is_initialized = True
        algorithm.n_iter = 1
        for name in state.keys() & self._recipe.points:
            setattr(self._point_owner, name, state[name])

    def _trimmed(self, first: Population) -> Population:
        """Return the best of the first plans, if more were given to start from than a population holds."""
        size = self._context.settings.population
        objectives = first.get("objectives")
        if len(first) <= size:
            return first
        merits = ranked_by(self._context, objectives)
        return first[best_first(merits, self._context.violation(objectives))[:size]]

    def _score_parents_again(self) -> None:
        """Score the parents on the step's scenarios, and forget the points that earlier scenarios gave."""
        algorithm = self._algorithm
        algorithm.pop = algorithm.evaluator.eval(self._problem, Population.new(X=rows_from_batch(self.plans)))
        scaled, violation = algorithm.pop.get("F", "CV")
        scaled = scaled[violation[:, 0] == violation.min()]
        fresh = {"ideal": scaled.min(axis=0), "ideal_point": scaled.min(axis=0), "worst_point": scaled.max(axis=0)}
        for name in self._recipe.points:
            setattr(self._point_owner, name, fresh.get(name))
