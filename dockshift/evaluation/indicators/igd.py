"""IGD+ without comparing every pair of points, because a pooled front grows with its study."""

import math

import numpy as np

from dockshift.compiled.jit import inline, kernel
from dockshift.model.arrays import Floats, Ints


def igd_plus(front: Floats, reference: Floats) -> float:
    """Return the mean, over the reference's points z, of the least |max(a - z, 0)| over the front's points a."""
    front = front[np.argsort(front[:, 0], kind="stable")].astype(np.float64, order="C")
    reference = reference.astype(np.float64, order="C")
    starts = np.searchsorted(front[:, 0], reference[:, 0])
    return _total(front, np.minimum.accumulate(front), reference, starts) / len(reference)


@kernel
def _total(front: Floats, least: Floats, reference: Floats, starts: Ints) -> float:
    """Search outwards from each point's place in the first objective, until a bound rules out the rest.

    Further up, that objective's excess only grows. Further down, no point beats `least`, the running minimum.
    """
    total = 0.0
    for point in range(len(reference)):
        best = math.inf
        for row in range(starts[point] - 1, -1, -1):
            if _squared_excess(least, row, reference, point) >= best:
                break
            best = min(best, _squared_excess(front, row, reference, point))
        for row in range(starts[point], len(front)):
            if (front[row, 0] - reference[point, 0]) ** 2 >= best:
                break
            best = min(best, _squared_excess(front, row, reference, point))
        total += math.sqrt(best)
    return total


@inline
def _squared_excess(front: Floats, row: int, reference: Floats, point: int) -> float:
    total = 0.0
    for objective in range(front.shape[1]):
        excess = max(front[row, objective] - reference[point, objective], 0.0)
        total += excess * excess
    return total
