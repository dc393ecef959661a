"""The Pareto archive that all directions share."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import moocore
import numpy as np

from dockshift.evaluation.indicators.quality import front_rows
from dockshift.model.arrays import Floats, Ints
from dockshift.model.plan import PlanBatch
from dockshift.model.results.front import scaled_to_range
from dockshift.model.scores import DISTANCE, UNMET, UNMET_HIGH, Scores

HOLE = 0.0125  # a stretch without a plan, as a share of the front's distance, that is worth filling
_SLIGHT = 0.01  # of an objective's range
_DENSE = 200  # plans. In a smaller front, a hole may be a stretch where no plan exists


class Archive(NamedTuple):
    """Plans, with the lanes' estimates of their scores and the problem's exact scores."""

    plans: PlanBatch
    estimates: Floats
    objectives: Floats

    @classmethod
    def join(cls, archives: Sequence["Archive"]) -> "Archive":
        """Return the archives' plans in one."""
        plans, estimates, objectives = zip(*archives, strict=True)
        return cls(PlanBatch.join(plans), np.concatenate(estimates), np.concatenate(objectives))

    def take(self, rows: Ints | slice) -> "Archive":
        """Return some of the plans."""
        return Archive(self.plans.take(rows), self.estimates[rows], self.objectives[rows])

    def best(self, size: int, violation: Callable[[Floats], Floats], price: float | None = None) -> "Archive":
        """Return at most `size` non-dominated plans, by distance. The cheapest at `price` is among them."""
        rows = front_rows(self.objectives)
        while len(rows) > size:
            objectives = self.objectives[rows]
            rows = np.delete(rows, _least_useful(objectives, violation(objectives), len(rows) - size, price))
        return self.take(rows)

    def without_stragglers(self) -> "Archive":
        """Drop the plans past a wide hole, if they serve hardly more than those before it."""
        scaled = scaled_to_range(self.objectives)
        least_so_far = np.minimum.accumulate(scaled[:-1, [UNMET, UNMET_HIGH]])
        little_left = (least_so_far <= _SLIGHT).all(axis=1)
        holes = np.flatnonzero(little_left & (np.diff(scaled[:, DISTANCE]) > 2 * HOLE))
        if len(holes) and len(scaled) >= _DENSE:
            return self.take(slice(holes[0] + 1))
        return self


def _least_useful(objectives: Floats, violation: Floats, excess: int, price: float | None) -> Ints:
    """Return some of the rows that add least hypervolume. Plans past a limit go first, and the extremes last."""
    scaled = scaled_to_range(objectives)
    use = moocore.hv_contributions(scaled, ref=np.full(3, 1.1))
    use[violation > 0] *= 1e-6
    within = np.flatnonzero(violation == violation.min())
    extremes = within[objectives[within].argmin(axis=0)]
    use[extremes] = 4, 3, 2  # no plan adds as much: the box holds 1.1 ** 3
    if price is not None:
        use[within[Scores(objectives[within]).priced(price).argmin()]] = 5
    opens_hole = np.pad(scaled[2:, DISTANCE] - scaled[:-2, DISTANCE] > HOLE, 1) & (violation == 0)
    if len(use) >= _DENSE:  # in a sparser front, nearly every plan's loss would open one
        use[opens_hole] += 2
    # Two neighbours each add little because of the other, so only the lesser goes at a time.
    padded = np.pad(use, 1, constant_values=np.inf)
    lesser = np.flatnonzero((use <= padded[:-2]) & (use <= padded[2:]) & (use < 2))
    if not len(lesser):
        lesser = use.argmin(0, keepdims=True)
    count = min(excess, len(use) // 8 + 1)
    least: Ints = lesser[np.argsort(use[lesser], kind="stable")[:count]]
    return least
