"""Editing one plan's order of stations in place."""

import numpy as np

from dockshift.compiled.jit import inline
from dockshift.model.arrays import Order


@inline
def move_entry(order: Order, origin: int, gap: int) -> None:
    """Move one entry to just before `order[gap]`."""
    station = order[origin]
    for at in range(origin, gap - 1):  # unsigned indexes need no test for wrapping, so these loops become block copies
        order[np.uint64(at)] = order[np.uint64(at + 1)]
    for at in range(origin - gap):
        order[np.uint64(origin - at)] = order[np.uint64(origin - at - 1)]
    if origin < gap:
        order[gap - 1] = station
    else:
        order[gap] = station
