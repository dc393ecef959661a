"""A user's own algorithm, which proposes plans in `ask` and hears their scores in `tell`."""

from dataclasses import dataclass
from numbers import Integral
from typing import Any

import moocore
import numpy as np

from dockshift.evaluation.evaluator import score_in_full
from dockshift.evaluation.objective_scores import reference_point
from dockshift.model.arrays import Distances, Floats, State
from dockshift.model.city.instance import Instance
from dockshift.model.errors import InputError
from dockshift.model.own_code.algorithm import OwnAlgorithm
from dockshift.model.plan import PlanBatch
from dockshift.model.scores import Scores
from dockshift.operators.encoding import repair
from dockshift.search.base import Context, Search

NumberedRoutes = list[list[int]]  # one for each truck. Stations count from 1, as in `distances`

_OWN = "own_"  # sets the user's arrays apart from the driver's in a checkpoint


@dataclass(frozen=True)
class Task:
    """What a user's algorithm is built from."""

    stations: int
    trucks: int
    distances: Distances  # metres; the depot is 0
    objectives: tuple[str, ...]  # the columns that `tell` gets
    reference: Floats  # the hypervolume's reference point, which gives the scale of each objective
    start: list[NumberedRoutes]  # plans to start from, perhaps none
    instance: Instance
    settings: dict[str, Any]


class AskTell(Search):
    """In each step, asks for plans until `population` of them are scored. It keeps those that nothing dominates."""

    def __init__(self, context: Context) -> None:
        problem = context.problem
        settings = context.settings
        assert isinstance(settings.algorithm, OwnAlgorithm)
        self._context = context
        task = Task(
            stations=problem.stations,
            trucks=len(problem.trucks),
            distances=problem.distances,
            objectives=problem.objectives.names,
            reference=reference_point(problem),
            start=_routes(context.start),
            instance=context.instance,
            settings=settings.stored(),
        )
        self._own = settings.algorithm.given(task)
        self.resumes = hasattr(self._own, "state") and hasattr(self._own, "restore")
        self.steps = None if settings.generations is None else settings.generations + 1
        self.plans = context.start
        self.objectives = np.empty((0, len(problem.objectives.scored)))

    def least_cost(self, step: int) -> int:
        """Return the cost of one plan, and of the start plans while they are unscored."""
        return 1 + self.plans.size - len(self.objectives)

    def advance(self, step: int, fraction: float) -> int:
        """Ask, score and tell. Of the plans that are asked for last, only those that the budget pays for are scored."""
        context = self._context
        rng = self._context.rng(step)
        spent = self.least_cost(step) - 1
        batches = [self.plans]
        scores: list[Floats] = [self.objectives]
        if spent:  # the start plans are not scored yet
            scores = [score_in_full(context.evaluator, self.plans)]
        wanted = min(spent + context.settings.population, self.allowed)
        while spent < wanted:
            asked = self._ask(rng)
            if not asked.size:
                break
            batch = asked.take(slice(self.allowed - spent))
            repair(context.problem, batch)
            batches.append(batch)
            scores.append(score_in_full(context.evaluator, batch))
            spent += batch.size
            self._own.tell(_routes(batch), context.problem.objectives.pick(scores[-1]).copy())
        if spent < wanted:
            self.steps = step + 1
        objectives = np.concatenate(scores)
        if not len(objectives):
            raise InputError("Your algorithm's first ask returned no plans. It should return at least one.")
        best = moocore.is_nondominated(self._merits(objectives))
        self.plans = PlanBatch.join(batches).take(best)
        self.objectives = objectives[best]
        return spent

    def state(self) -> State:
        """Return the user's own arrays, if the class offers them, and the steps, which end early if it gives up."""
        own = {}
        if self.resumes:
            own = {name: np.asarray(value) for name, value in self._own.state().items()}
        for name, value in own.items():
            if value.dtype.hasobject:
                raise InputError(f"Your algorithm's state should hold only numbers and arrays, but {name!r} does not.")
        return {_OWN + name: value for name, value in own.items()} | {"steps": np.array(self.steps or 0)}

    def restore(self, state: State) -> None:
        """Hand the user's arrays back."""
        self.steps = int(state["steps"]) or None
        self._own.restore({name.removeprefix(_OWN): value for name, value in state.items() if name.startswith(_OWN)})

    def _merits(self, scores: Floats) -> Floats:
        """Return what plans are kept for. A limit or a price may be on a score that is no objective."""
        context = self._context
        merits = [context.problem.objectives.pick(scores), context.violation(scores)]
        if context.settings.price is not None:
            merits.append(Scores(scores).priced(context.settings.price))
        return np.column_stack(merits)

    def _ask(self, rng: np.random.Generator) -> PlanBatch:
        """Encode the plans that are asked for. The kernels do not check their indices, so nothing wrong may pass."""
        problem = self._context.problem
        asked = self._own.ask(rng)
        try:
            plans = [[list(route) for route in plan] for plan in asked]
        except TypeError:
            raise InputError(
                f"Your ask should return a list of plans, each a list of routes, but returned {asked!r:.80}."
            ) from None
        batch = problem.idle_plans(len(plans))
        trucks = len(problem.trucks)
        for row, plan in enumerate(plans):
            stops = [stop for route in plan for stop in route]
            known = all(isinstance(stop, Integral) and 1 <= int(stop) <= problem.stations for stop in stops)
            if len(plan) > trucks or not known or len(set(stops)) < len(stops):
                raise InputError(
                    f"Your algorithm asked for {plan!r:.80}. A plan has at most {trucks} routes, and visits each of "
                    f"the stations 1 to {problem.stations} at most once."
                )
            batch.fill(row, np.array(stops, np.intp) - 1, [len(route) for route in plan])
        return batch


def _routes(batch: PlanBatch) -> list[NumberedRoutes]:
    return [batch.places(row)[:-1] for row in range(batch.size)]
