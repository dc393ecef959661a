"""NSGA-II on arrays."""

import numpy as np

from dockshift.evaluation.evaluator import score_in_full
from dockshift.evaluation.route_scores import RouteScores, score_routes
from dockshift.model.arrays import Floats, Ints, State
from dockshift.model.plan import PlanBatch
from dockshift.model.settings import ADAPTIVE
from dockshift.operators.encoding import random_plans
from dockshift.operators.genetic.pool import OperatorPool
from dockshift.operators.genetic.variation import Variation
from dockshift.search.base import Context, Search
from dockshift.search.genetic.adaptive import AdaptiveBreeder
from dockshift.search.genetic.breeding import Breeder, FixedBreeder
from dockshift.search.genetic.population import Offspring, Population
from dockshift.search.genetic.priced import ranked_by
from dockshift.search.genetic.ranking import best_first

_JUMP = 0x9E3779B97F4A7C15F39CC0605CEDC835  # PCG64's own distance between independent streams


class Nsga2(Search):
    """A (mu + lambda) search. `plans` and `objectives` are best first."""

    objectives: Floats
    _population: Population
    _breeder: Breeder

    def __init__(self, context: Context) -> None:
        settings = context.settings
        self._context = context
        self._size = settings.population
        if settings.operators == ADAPTIVE:
            self._breeder = AdaptiveBreeder(OperatorPool(context.problem, settings))
        else:
            self._breeder = FixedBreeder(Variation(context.problem, settings))
        self._by_route = not (context.problem.fixed or settings.redraw or context.problem.objectives.extra)
        self._bits = np.random.PCG64(context.rng(1).integers(2**63, size=2))
        self._rng = np.random.Generator(self._bits)
        self._first_state = self._bits.state
        self.steps = None if settings.generations is None else settings.generations + 1

    @property
    def plans(self) -> PlanBatch:
        """A copy of the population."""
        return self._population.slots.take(self._population.ranked)

    @plans.setter
    def plans(self, plans: PlanBatch) -> None:
        self._population = Population(plans)

    def least_cost(self, step: int) -> int:
        """Return the cost of the first population, or of a generation of one child."""
        return self._context.generation_cost(step)

    def advance(self, step: int, fraction: float) -> int:
        """Make the first population, or one generation."""
        if step == 0:
            return self._start()
        count = min(self._size, self.allowed - self._context.generation_cost(step, children=0))
        children = self._breeder.breed(self._population, count, self._step_rng(step))
        objectives, routes = self._score(children, step)
        survivors = self._survivors(objectives)
        self._breeder.learn(children, ranked_by(self._context, objectives), survivors)
        self._population.replace(survivors, children, routes)
        self.objectives = objectives.take(survivors, axis=0)
        if self._context.settings.redraw:
            return len(objectives)
        return children.plans.size

    def own_metrics(self) -> dict[str, float]:
        """Return the mix of operators, if it is learnt."""
        return self._breeder.mix()

    def state(self) -> State:
        """Return what the breeder has learnt."""
        return self._breeder.state()

    def restore(self, state: State) -> None:
        """Score the routes again, so that a checkpoint need not hold their scores."""
        self._breeder.restore(state)
        self._score_own_routes()

    def _start(self) -> int:
        context = self._context
        plans = initial_plans(context, context.rng(0))
        objectives = score_in_full(context.evaluator, plans, context.redrawn(0))
        survivors = self._survivors(objectives)
        self.plans = plans.take(survivors)
        self.objectives = objectives[survivors]
        self._score_own_routes()
        return plans.size

    def _score_own_routes(self) -> None:
        if self._by_route:
            slots = self._population.slots
            _, self._population.routes = score_routes(self._context.evaluator, slots, RouteScores.unknown(slots))

    def _score(self, children: Offspring, step: int) -> tuple[Floats, Floats | None]:
        """Return the objectives of the population and then of the children, and the children's scores by route."""
        context = self._context
        population = self._population
        if context.settings.redraw:
            everyone = PlanBatch.join([self.plans, children.plans])
            return score_in_full(context.evaluator, everyone, context.redrawn(step)), None
        if population.routes is None:
            objectives = score_in_full(context.evaluator, children.plans)
            routes = None
        else:
            known = RouteScores.inherited(children.plans, children.parents, population.slots, population.routes)
            objectives, routes = score_routes(context.evaluator, children.plans, known)
        return np.concatenate([self.objectives, objectives]), routes

    def _survivors(self, objectives: Floats) -> Ints:
        merits = ranked_by(self._context, objectives)
        return best_first(merits, self._context.violation(objectives))[: self._size]

    def _step_rng(self, step: int) -> np.random.Generator:
        """Return a generator that depends on the seed and the step alone. Jumping ahead is quicker than seeding."""
        self._bits.state = self._first_state
        self._bits.advance(step * _JUMP % 2**128)
        return self._rng


def initial_plans(context: Context, rng: np.random.Generator) -> PlanBatch:
    """Return the plans to start from, filled up to a population with random ones."""
    missing = max(context.settings.population - context.start.size, 0)
    return PlanBatch.join([context.start, random_plans(context.problem, missing, rng)])
