"""NSGA-II's population and its offspring.

A plan stays in one row of the population's arrays, its slot, for as long as it survives. Sorting the plans themselves
in every generation would push the distances out of the CPU's cache.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dockshift.compiled.jit import kernel, routine
from dockshift.model.arrays import Array, Floats, Ints, Lengths, Order
from dockshift.model.plan import PlanBatch
from dockshift.operators.encoding import plan_hashes

# Orders, lengths and hashes. It is a plain tuple for speed: a named one takes longer to pass to a kernel.
_Plans = tuple[Order, Lengths, Ints]


class Offspring(NamedTuple):
    """Children, one a row."""

    order: Order
    lengths: Lengths
    parents: Ints  # the slot of the plan that each began as a copy of
    hashes: Ints
    choices: Ints  # the operator, or the combination of operators, that made each

    @classmethod
    def join(cls, batches: Sequence["Offspring"]) -> "Offspring":
        """Return several batches of children as one."""
        if len(batches) == 1:
            return batches[0]
        return cls(*map(np.concatenate, zip(*batches, strict=True)))

    @property
    def plans(self) -> PlanBatch:
        """The children's plans."""
        return PlanBatch(self.order, self.lengths)

    def first(self, count: int) -> "Offspring":
        """Return the first `count` children."""
        return Offspring._make([column[:count] for column in self])


class Population:
    """Plans by slot, with their hashes and perhaps their scores by route. `ranked` lists the slots, best first."""

    def __init__(self, best_first: PlanBatch) -> None:
        self.slots = PlanBatch(best_first.order.copy(), best_first.lengths.copy())
        self.hashes = plan_hashes(*self.slots)
        self.routes: Floats | None = None
        self.ranked: Ints = np.arange(best_first.size)

    def replace(self, survivors: Ints, children: Offspring, routes: Floats | None) -> None:
        """Keep the `survivors`, which index the ranked plans followed by the children. `routes` is the children's."""
        new = (children.order, children.lengths, children.hashes)
        old = (self.slots.order, self.slots.lengths, self.hashes)
        self.ranked = _replace(self.ranked, survivors, new, old, routes, self.routes)


@routine
def copy_row(source: Array, target: Array) -> None:
    """Copy one row to another. Numba takes seconds to compile `target[:] = source`."""
    for at in range(len(source)):
        target[at] = source[at]


@kernel
def _replace(
    ranked: Ints, survivors: Ints, new: _Plans, old: _Plans, new_routes: Floats | None, routes: Floats | None
) -> Ints:
    """Copy each surviving child into the slot of a plan that does not survive, and return the survivors' slots."""
    new_order, new_lengths, new_hashes = new
    order, lengths, hashes = old
    size = len(ranked)
    lives = np.zeros(size + 1, np.bool_)  # the last entry stands for all the children
    for survivor in survivors:
        lives[min(survivor, size)] = True
    freed = np.empty(size, np.int64)
    dead = 0
    for at in range(size):
        if not lives[at]:
            freed[dead] = ranked[at]
            dead += 1
    slots = np.empty(size, np.int64)
    born = 0
    for at in range(size):
        if survivors[at] < size:
            slots[at] = ranked[survivors[at]]
            continue
        child = survivors[at] - size
        slot = freed[born]
        born += 1
        slots[at] = slot
        copy_row(new_order[child], order[slot])
        copy_row(new_lengths[child], lengths[slot])
        hashes[slot] = new_hashes[child]
        if routes is not None and new_routes is not None:
            for objective in range(3):
                copy_row(new_routes[child, objective], routes[slot, objective])
    return slots
