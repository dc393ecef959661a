"""A run's three operators and their rates, applied to batches of plans."""

from collections.abc import Callable, Mapping
from weakref import WeakKeyDictionary

import numpy as np

from dockshift.compiled.streams import draw_seed
from dockshift.evaluation.problem import Problem
from dockshift.model.arrays import Bools, Floats, Order
from dockshift.model.errors import InputError, unknown_name
from dockshift.model.plan import PlanBatch
from dockshift.model.settings import ADAPTIVE, OPERATOR_KINDS, Settings
from dockshift.operators.encoding import repair
from dockshift.operators.genetic.crossover import CROSSOVERS
from dockshift.operators.genetic.detours import least_detours
from dockshift.operators.genetic.mutation import MUTATIONS
from dockshift.operators.genetic.own import batch_relocation, batch_reordering
from dockshift.operators.genetic.plugins import OwnFunction
from dockshift.operators.genetic.relocation import RELOCATIONS, MoveCosts

_LEAST_DETOURS: WeakKeyDictionary[Problem, Floats] = WeakKeyDictionary()  # a run shares them with its warm-up


class Variation:
    """Turns copies of parents into children, in place."""

    def __init__(self, problem: Problem, settings: Settings) -> None:
        self._problem = problem
        self._costs = move_costs(problem, settings)
        self._crossover, self._mutation, self._relocation = operators_of(settings)
        self.rates = np.array([settings.crossover_rate, settings.mutation_rate, settings.relocation_rate])

    def cross(self, batch: PlanBatch, crossed: Bools, mates: Order, rng: np.random.Generator) -> None:
        """Cross the marked plans, each with its row of `mates`. A child keeps its first parent's partition."""
        self._crossover(batch.order, crossed.nonzero()[0], mates, seed=draw_seed(rng))

    def mutate(self, batch: PlanBatch, mutated: Bools, relocated: Bools, rng: np.random.Generator) -> None:
        """Apply the mutation and the relocation to the plans marked for each, then repair them all."""
        self._mutation(batch.order, mutated.nonzero()[0], seed=draw_seed(rng))
        self._relocation(batch, relocated.nonzero()[0], self._costs, draw_seed(rng))
        repair(self._problem, batch)


def move_costs(problem: Problem, settings: Settings) -> MoveCosts:
    """Return how a run's relocations price a move."""
    # A user's relocation gets floats, whose differences cannot wrap around.
    distances = problem.distances if callable(settings.relocation) else problem.compact_distances
    if settings.change == "saving":
        sign = -1.0
        shortest = "bb1-max"
    else:
        sign = 1.0
        shortest = "bb1-min"
    if settings.relocation != shortest and settings.operators != ADAPTIVE:  # nothing reads the bounds
        return MoveCosts(distances, sign, settings.epsilon, np.full(len(distances), -np.inf))
    if problem not in _LEAST_DETOURS:
        _LEAST_DETOURS[problem] = least_detours(problem.distances)
    return MoveCosts(distances, sign, settings.epsilon, _LEAST_DETOURS[problem])


def operators_of(settings: Settings) -> tuple[OwnFunction, OwnFunction, OwnFunction]:
    """Return the crossover, the mutation and the relocation that the settings name."""
    if settings.operators == ADAPTIVE:
        _check_adaptive(settings)
    return (
        _find("crossover", settings.crossover, CROSSOVERS, batch_reordering),
        _find("mutation", settings.mutation, MUTATIONS, batch_reordering),
        _find("relocation", settings.relocation, RELOCATIONS, batch_relocation),
    )


def _check_adaptive(settings: Settings) -> None:
    """Refuse settings that adaptive operators would ignore. Their defaults pass, because a stored run holds them."""
    if settings.algorithm != "nsga2":
        raise InputError("Only the algorithm nsga2 has adaptive operators. Use --algorithm nsga2, or leave them out.")
    filled = Settings.model_validate({"operators": ADAPTIVE})
    for name in (*OPERATOR_KINDS, *(f"{kind}_rate" for kind in OPERATOR_KINDS)):
        value = getattr(settings, name)
        if not callable(value) and value != getattr(filled, name):
            raise InputError(
                f"Adaptive operators need no {name}. Leave out {name} = {value}, or use --operators bb1-max."
            )


def _find(
    kind: str, choice: str | OwnFunction, table: Mapping[str, OwnFunction], wrap: Callable[..., OwnFunction]
) -> OwnFunction:
    if callable(choice):
        return wrap(choice, kind)
    if choice not in table:
        raise unknown_name(kind, choice, table)
    return table[choice]
