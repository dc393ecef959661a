"""A generation's children: parents by tournament, operators by their odds, and no clones."""

from abc import ABC, abstractmethod
from itertools import product

import numpy as np

from dockshift.compiled.jit import inline, kernel
from dockshift.compiled.streams import Stream, below, draw_seed, roulette, seeded_stream
from dockshift.model.arrays import Floats, Ints, Order, State
from dockshift.model.plan import PlanBatch
from dockshift.operators.encoding import plan_hashes
from dockshift.operators.genetic.variation import Variation
from dockshift.search.genetic.population import Offspring, Population, copy_row

_ROUNDS = 10
# A child that no operator touches would be dropped as a clone, so that case is never drawn.
_COMBINATIONS = np.array(list(product([False, True], repeat=3))[1:]).T  # [operator, combination]


class Breeder(ABC):
    """Makes children. Each parent is the better of two plans that are drawn from the population."""

    _odds: Floats  # the probability of each operator, or combination of operators

    def breed(self, population: Population, count: int, rng: np.random.Generator) -> Offspring:
        """Return up to `count` children, none a clone of a plan or of another child."""
        if not np.count_nonzero(self._odds):
            return self._children(population, 0, rng)
        seen = population.hashes
        batches: list[Offspring] = []
        for _ in range(_ROUNDS):
            children = self._children(population, count + count // 64 + 1, rng)  # the spares save most second rounds
            kept = min(_drop_clones(children, seen), count)
            batches.append(children.first(kept))
            if kept == count:
                break
            seen = np.concatenate([seen, children.hashes[:kept]])
            count -= kept
        return Offspring.join(batches)

    def learn(self, children: Offspring, objectives: Floats, survivors: Ints) -> None:
        """Take note of which children survive. `objectives` has the population's rows, then the children's."""
        return

    def mix(self) -> dict[str, float]:
        """Return each operator's probability as a column of the history, if those are learnt."""
        return {}

    def state(self) -> State:
        """Return what has been learnt."""
        return {}

    def restore(self, state: State) -> None:
        """Take up what had been learnt."""
        return

    def _children(self, population: Population, count: int, rng: np.random.Generator) -> Offspring:
        parents, mates, choices = _draw(population.ranked, count, self._odds, draw_seed(rng))
        order, lengths = population.slots
        children = PlanBatch(order.take(parents, axis=0), lengths.take(parents, axis=0))
        self._vary(children, choices, order, mates, rng)
        return Offspring(*children, parents, plan_hashes(*children), choices)

    @abstractmethod
    def _vary(self, children: PlanBatch, choices: Ints, orders: Order, mates: Ints, rng: np.random.Generator) -> None:
        """Change copies of the parents in place. `mates` are rows of `orders`."""


class FixedBreeder(Breeder):
    """Applies one crossover, one mutation and one relocation, each at its rate."""

    def __init__(self, variation: Variation) -> None:
        self._variation = variation
        self._odds = np.where(_COMBINATIONS.T, variation.rates, 1 - variation.rates).prod(axis=1)

    def _vary(self, children: PlanBatch, choices: Ints, orders: Order, mates: Ints, rng: np.random.Generator) -> None:
        crossed, mutated, relocated = _COMBINATIONS.take(choices, axis=1)
        self._variation.cross(children, crossed, orders.take(mates[crossed], axis=0), rng)
        self._variation.mutate(children, mutated, relocated, rng)


@kernel
def _draw(ranked: Ints, count: int, odds: Floats, seed: int) -> tuple[Ints, Ints, Ints]:
    """Return each child's first parent's slot, its mate's, and its index into `odds`."""
    stream = seeded_stream(seed)
    parents = np.empty(count, np.int64)
    mates = np.empty(count, np.int64)
    choices = np.empty(count, np.int64)
    for child in range(count):
        parents[child] = _better_of_two(ranked, stream)
        mates[child] = _better_of_two(ranked, stream)
        choices[child] = roulette(stream, odds)
    return parents, mates, choices


@inline
def _better_of_two(ranked: Ints, stream: Stream) -> int:
    one = below(stream, len(ranked))
    other = below(stream, len(ranked))
    return int(ranked[min(one, other)])


@kernel
def _drop_clones(children: Offspring, seen: Ints) -> int:
    """Move to the front the children whose hash is neither in `seen` nor an earlier child's, and return how many."""
    order, lengths, parents, hashes, choices = children
    size = 4
    kept = 0
    while size < 4 * (len(seen) + len(hashes)):
        size *= 2
    table = np.empty(size, np.uint64)  # a hash set, with linear probing
    taken = np.zeros(size, np.bool_)
    for row in range(-len(seen), len(hashes)):  # the negative rows put `seen` into the set
        value = seen[row] if row < 0 else hashes[row]
        slot = np.int64(value >> np.uint64(32)) & (size - 1)
        while taken[slot] and table[slot] != value:
            slot = (slot + 1) & (size - 1)
        if row >= 0 and not taken[slot]:
            if kept < row:
                copy_row(order[row], order[kept])
                copy_row(lengths[row], lengths[kept])
                hashes[kept] = value
                parents[kept] = parents[row]
                choices[kept] = choices[row]
            kept += 1
        table[slot] = value
        taken[slot] = True
    return kept
