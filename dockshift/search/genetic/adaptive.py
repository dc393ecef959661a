"""Adaptive operators: each child is made by one operator, drawn by what its recent children gained."""

import numpy as np

from dockshift.compiled.jit import kernel
from dockshift.model.arrays import Floats, Ints, Order, State
from dockshift.model.plan import PlanBatch
from dockshift.operators.genetic.pool import OperatorPool
from dockshift.search.genetic.breeding import Breeder
from dockshift.search.genetic.population import Offspring

_MEMORY = 0.95  # the weight that a generation keeps, each generation later
_EXPLORATION = 0.05  # the share of children that is spread evenly, so that an operator can come back


class AdaptiveBreeder(Breeder):
    """Probability matching: an operator's share follows the cube of the mean gain of its children."""

    def __init__(self, pool: OperatorPool) -> None:
        self._pool = pool
        self._gained, self._tried = np.zeros((2, len(pool.names)))
        self._set_odds()

    def learn(self, children: Offspring, objectives: Floats, survivors: Ints) -> None:
        """Credit each operator. `objectives` has the population's rows, then the children's."""
        gains = gains_of(objectives, survivors)
        self._gained = _MEMORY * self._gained + np.bincount(children.choices, gains, len(self._odds))
        self._tried = _MEMORY * self._tried + np.bincount(children.choices, minlength=len(self._odds))
        self._set_odds()

    def mix(self) -> dict[str, float]:
        """Return each operator's chance of making the next child."""
        shares = zip(self._pool.names, self._odds.tolist(), strict=True)
        return {f"share_{name.replace('-', '_')}": share for name, share in shares}

    def state(self) -> State:
        """Return what has been learnt."""
        return {"operator_gains": self._gained, "operator_tries": self._tried}

    def restore(self, state: State) -> None:
        """Take up what had been learnt."""
        self._gained = state["operator_gains"]
        self._tried = state["operator_tries"]
        self._set_odds()

    def _set_odds(self) -> None:
        mean = self._gained / (self._tried + 1)
        merit = mean * mean * mean  # shares in plain proportion waste too many children on the second best
        even = np.full(len(merit), 1 / len(merit))
        if merit.any():
            self._odds = _EXPLORATION * even + (1 - _EXPLORATION) * merit / merit.sum()
        else:
            self._odds = even

    def _vary(self, children: PlanBatch, choices: Ints, orders: Order, mates: Ints, rng: np.random.Generator) -> None:
        self._pool.apply(children, choices, orders, mates, rng)


@kernel
def gains_of(objectives: Floats, survivors: Ints) -> Floats:
    """Return by how much each surviving child improves on its parents' generation: the additive epsilon indicator.

    gain = min over plans of max over objectives of (plan - child) / the objective's range, and at least zero.
    Survival alone would reward changes that alter little, as those survive most often.
    """
    size = len(survivors)
    columns = objectives.T.copy()
    scale = np.zeros(len(columns))
    for objective, values in enumerate(columns):
        extent = values.max() - values.min()
        if extent > 0:
            scale[objective] = 1 / extent
    gains = np.zeros(len(objectives) - size)
    for child in survivors:
        if child >= size:
            leads = np.zeros(size)
            for objective, values in enumerate(columns):
                value = values[child]
                factor = scale[objective]
                for plan in range(size):
                    leads[plan] = max(leads[plan], (values[plan] - value) * factor)
            gains[child - size] = leads.min()
    return gains
