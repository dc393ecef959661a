"""Every crossover, mutation and relocation, for a run that chooses among them."""

from collections.abc import Mapping

import numpy as np

from dockshift.compiled.streams import draw_seed
from dockshift.evaluation.problem import Problem
from dockshift.model.arrays import Ints, Order
from dockshift.model.plan import PlanBatch
from dockshift.model.settings import OPERATOR_KINDS, Settings
from dockshift.operators.encoding import repair
from dockshift.operators.genetic.crossover import CROSSOVERS
from dockshift.operators.genetic.mutation import MUTATIONS
from dockshift.operators.genetic.plugins import OwnFunction
from dockshift.operators.genetic.relocation import RELOCATIONS
from dockshift.operators.genetic.variation import move_costs, operators_of

_TABLES: tuple[Mapping[str, OwnFunction], ...] = (CROSSOVERS, MUTATIONS, RELOCATIONS)


class OperatorPool:
    """The built-in operators, and any of the user's own. `names` gives their order."""

    def __init__(self, problem: Problem, settings: Settings) -> None:
        self._problem = problem
        self._costs = move_costs(problem, settings)
        self._operators: list[tuple[str, OwnFunction]] = []
        self.names: list[str] = []
        for kind, table, named in zip(OPERATOR_KINDS, _TABLES, operators_of(settings), strict=True):
            operators = dict(table)
            if callable(getattr(settings, kind)):
                operators[f"own-{kind}"] = named
            for name, operator in operators.items():
                self.names.append(name)
                self._operators.append((kind, operator))

    def apply(self, batch: PlanBatch, chosen: Ints, orders: Order, mates: Ints, rng: np.random.Generator) -> None:
        """Change each plan in place by its chosen operator. A crossover's mate is that plan's row of `orders`."""
        for number, (kind, operator) in enumerate(self._operators):
            rows = (chosen == number).nonzero()[0]
            if kind == "relocation":
                operator(batch, rows, self._costs, draw_seed(rng))
            elif kind == "crossover":
                operator(batch.order, rows, orders[mates[rows]], seed=draw_seed(rng))
            else:
                operator(batch.order, rows, seed=draw_seed(rng))
        repair(self._problem, batch)
