"""Our problem and operators in pymoo's terms. A row of pymoo's `X` is a plan's order followed by its lengths.

Every child gets at least one operator, since it would otherwise be a copy of its parent.
"""

import sys

import numpy as np
from numpy.random import Generator
from pymoo.core.crossover import Crossover
from pymoo.core.duplicate import DuplicateElimination
from pymoo.core.mutation import Mutation
from pymoo.core.population import Population
from pymoo.core.problem import Problem

from dockshift.evaluation.evaluator import score_in_full
from dockshift.evaluation.measures.service import Service
from dockshift.evaluation.objective_scores import reference_point
from dockshift.model.arrays import Array, Bools, Floats
from dockshift.model.plan import PlanBatch
from dockshift.operators.encoding import plan_hashes
from dockshift.operators.genetic.variation import Variation
from dockshift.search.base import Context
from dockshift.search.genetic.priced import ranked_by

_PENALTY = 100.0  # far above any scaled objective


class OverBudgetError(Exception):
    """An algorithm asked to score more plans than are left."""


def rows_from_batch(batch: PlanBatch) -> Array:
    """Return plans as pymoo's `X`."""
    return np.hstack([batch.order, batch.lengths.astype(batch.order.dtype)])


class PlanProblem(Problem):  # type: ignore[misc]
    """Scores whole populations on the search's evaluator.

    pymoo sees objectives as shares of the reference point, or metres would outweigh bikes a thousand to one.
    The limits are one constraint or, for an algorithm that takes none, a penalty.
    """

    def __init__(self, context: Context, *, penalise: bool = False) -> None:
        problem = context.problem
        settings = context.settings
        limited = settings.max_distance is not None or settings.max_unmet is not None
        super().__init__(
            n_var=problem.stations + len(problem.trucks) + 1,
            n_obj=len(problem.objectives.names),
            n_ieq_constr=int(limited and not penalise),
        )
        self.context = context
        self.service: Service | None = None  # scenarios to use in place of the problem's own
        self.scored = 0  # in this step
        self.allowed = sys.maxsize
        self._scale = reference_point(problem)

    def batch(self, rows: Array) -> PlanBatch:
        """Return a copy of the plans in pymoo's `X`."""
        stations = self.context.problem.stations
        return PlanBatch(rows[:, :stations].astype(np.uint16), rows[:, stations:].astype(np.int32))

    def outputs(self, objectives: Floats) -> dict[str, Array]:
        """Return what pymoo keeps with each plan, given its scores in their own units."""
        violation = self.context.violation(objectives)[:, None]
        scaled = ranked_by(self.context, objectives) / self._scale
        if self.n_ieq_constr:
            return {"objectives": objectives, "F": scaled, "G": violation}
        return {"objectives": objectives, "F": scaled + _PENALTY * (np.sign(violation) + violation)}

    def _evaluate(self, rows: Array, out: dict[str, Array], *_args: object, **_kwargs: object) -> None:
        if self.scored + len(rows) > self.allowed:
            raise OverBudgetError
        self.scored += len(rows)
        out.update(self.outputs(score_in_full(self.context.evaluator, self.batch(rows), self.service)))


class PlanCrossover(Crossover):  # type: ignore[misc]
    """Gives each parent of a pair one child, and notes for the mutation whether it was crossed.

    A child that no operator touches would be a clone. As in our own NSGA-II that case is never drawn, so the rates
    of both operators are conditional on at least one of them applying.
    """

    def __init__(self, variation: Variation) -> None:
        super().__init__(n_parents=2, n_offsprings=2)
        self._variation = variation
        self._rate = _first_given_any(variation.rates)

    def do(self, problem: PlanProblem, pairs: Population, *, random_state: Generator, **_: object) -> Population:
        """Return the children of each pair, side by side. pymoo's own `do` would cross all and then discard most."""
        children = problem.batch(np.array([parent.X for pair in pairs for parent in pair]))
        crossed = random_state.random(children.size) < self._rate
        mates = np.flatnonzero(crossed) ^ 1  # the other row of each pair
        self._variation.cross(children, crossed, children.order[mates], random_state)
        return Population.new(X=rows_from_batch(children), crossed=crossed)


class PlanMutation(Mutation):  # type: ignore[misc]
    """The mutation and the relocation, each at its own rate. It also repairs every child."""

    def __init__(self, variation: Variation) -> None:
        super().__init__()
        self._variation = variation

    def do(self, problem: PlanProblem, children: Population, *, random_state: Generator, **_: object) -> Population:
        """Change the children in place, and return them."""
        rows, crossed = children.get("X", "crossed")
        batch = problem.batch(rows)
        _, mutation_rate, relocation_rate = self._variation.rates
        rate_if_uncrossed = _first_given_any(self._variation.rates[1:])
        mutated = random_state.random(batch.size) < np.where(crossed, mutation_rate, rate_if_uncrossed)
        rate_if_untouched = 1.0 if relocation_rate > 0 else 0.0
        relocated = random_state.random(batch.size) < np.where(crossed | mutated, relocation_rate, rate_if_untouched)
        self._variation.mutate(batch, mutated, relocated, random_state)
        return children.set(X=rows_from_batch(batch))


def _first_given_any(rates: Floats) -> float:
    """Return the chance of the first of some independent events, given that at least one happens."""
    if not (1 - rates < 1).any():  # every rate is zero, or rounds to it
        return 0.0
    return float(rates[0] / (1 - np.prod(1 - rates)))


class PlanDuplicates(DuplicateElimination):  # type: ignore[misc]
    """Finds clones by their hashes. pymoo's default measures the distance between every two plans."""

    def __init__(self, problem: PlanProblem) -> None:
        super().__init__()
        self._problem = problem

    def _do(self, plans: Population, others: Population | None, _is_duplicate: Bools) -> Bools:
        hashes = self._hashes(plans)
        if others is not None:
            return np.isin(hashes, self._hashes(others))
        repeated = np.ones(len(plans), np.bool_)
        repeated[np.unique(hashes, return_index=True)[1]] = False
        return repeated

    def _hashes(self, plans: Population) -> Array:
        return plan_hashes(*self._problem.batch(np.array([plan.X for plan in plans])))
