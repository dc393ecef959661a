"""The Pareto archive that all directions share."""

from collections.abc import Callable, Sequence

import moocore
import numpy as np

from dockshift.model.arrays import Floats, Ints
from dockshift.model.plan import PlanBatch
from dockshift.search.walk import Harvest


def join(harvests: Sequence[Harvest]) -> Harvest:
    """Return the harvests' plans as one."""
    plans, estimates, objectives = zip(*harvests, strict=True)
    return Harvest(PlanBatch.join(plans), np.concatenate(estimates), np.concatenate(objectives))


def take(harvest: Harvest, rows: Ints | slice) -> Harvest:
    """Return some of the plans."""
    return Harvest(harvest.plans.take(rows), harvest.estimates[rows], harvest.objectives[rows])


def merge(harvests: Sequence[Harvest], size: int, violation: Callable[[Floats], Floats]) -> Harvest:
    """Return at most `size` non-dominated plans, by distance."""
    pooled = join(harvests)
    rows = np.lexsort(pooled.objectives.T[::-1])
    rows = rows[moocore.is_nondominated(pooled.objectives[rows])]
    while len(rows) > size:
        objectives = pooled.objectives[rows]
        rows = np.delete(rows, _least_useful(objectives, violation(objectives), len(rows) - size))
    return take(pooled, rows)


def _least_useful(objectives: Floats, violation: Floats, excess: int) -> Ints:
    """Return some of the rows that add least hypervolume. Plans past a limit go first, and the extremes last."""
    spans = np.ptp(objectives, axis=0)
    scaled = (objectives - objectives.min(axis=0)) / np.where(spans > 0, spans, 1)
    use = moocore.hv_contributions(scaled, ref=np.full(3, 1.1))
    use[violation > 0] *= 1e-6
    within = np.flatnonzero(violation == violation.min())
    use[within[objectives[within].argmin(axis=0)]] = 2, 4, 3
    # Two neighbours each add little because of the other, so only the lesser goes at a time.
    padded = np.pad(use, 1, constant_values=np.inf)
    lesser = np.flatnonzero((use <= padded[:-2]) & (use <= padded[2:]))
    return lesser[np.argsort(use[lesser], kind="stable")[: min(excess, len(use) // 8 + 1)]]
