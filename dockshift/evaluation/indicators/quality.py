"""Quality indicators of fronts. A front is an array with a row of objectives per plan, all minimised."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import moocore
import numpy as np

from dockshift.evaluation.indicators.igd import igd_plus
from dockshift.model.arrays import Floats, Ints
from dockshift.model.results.front import OBJECTIVES, scaled_to_range

_REFERENCE_POINT = 1.1  # in each scaled objective


def front_rows(objectives: Floats) -> Ints:
    """Return the rows that no other dominates, by the first objective. Of equal rows, the first is kept."""
    if not len(objectives):
        return np.empty(0, np.intp)
    rows = np.lexsort(objectives.T[::-1])
    rows = rows[np.append(True, np.diff(objectives[rows], axis=0).any(axis=1))]
    kept: Ints = rows[moocore.is_nondominated(objectives[rows])]
    return kept


def unbeaten_rows(front: Floats, others: Floats) -> Ints:
    """Return the rows of a front that none of the others dominates. To equal one of them is enough."""
    rows = front_rows(np.concatenate([front, others]))
    return rows[rows < len(front)]


class Pool:
    """The non-dominated rows of fronts that come one at a time. Of equal rows, the first is kept.

    Rows wait until they outnumber those kept, so each is sorted only a few times, however large the pool grows.
    A row has `width` columns, of which only the `judged` ones count, if those are given.
    """

    def __init__(self, labels: int = 0, *, width: int = len(OBJECTIVES), judged: list[int] | None = None) -> None:
        self._judged = judged or slice(None)
        self._fronts: list[Floats] = [np.empty((0, width))]
        self._labels: list[Ints] = [np.empty((0, labels), np.int64)]
        self._waiting = 0

    def add(self, front: Floats, labels: Ints | None = None) -> None:
        """Take a front, and any whole numbers that say where each of its rows came from."""
        self._fronts.append(front)
        if labels is None:
            labels = np.empty((len(front), 0), np.int64)
        self._labels.append(labels)
        self._waiting += len(front)
        if self._waiting > len(self._fronts[0]):
            self.merged()

    def merged(self) -> tuple[Floats, Ints]:
        """Return the pooled front, by its first objective, and its rows' labels."""
        objectives = np.concatenate(self._fronts)
        rows = front_rows(objectives[:, self._judged])
        self._fronts = [objectives[rows]]
        self._labels = [np.concatenate(self._labels)[rows]]
        self._waiting = 0
        return self._fronts[0], self._labels[0]


@dataclass(frozen=True, eq=False)
class Reference:
    """What fronts are measured against: a front, and the values of each objective that count as 0 and as 1."""

    front: Floats
    low: Floats
    high: Floats

    @classmethod
    def of(cls, fronts: Iterable[Floats], objectives: int = len(OBJECTIVES)) -> "Reference":
        """Pool the fronts that are to be compared, without holding them all."""
        pool = Pool(width=objectives)
        low, high = np.full(objectives, np.inf), np.full(objectives, -np.inf)
        for front in filter(len, fronts):
            low, high = np.minimum(low, front.min(axis=0)), np.maximum(high, front.max(axis=0))
            pool.add(front)
        pooled, _ = pool.merged()
        return cls(pooled, low, high)

    def scaled(self, front: Floats) -> Floats:
        """Return the objectives from 0 at their least to 1 at their most. One that never varies is 0."""
        return scaled_to_range(front, np.array([self.low, self.high]))

    def rhv(self, front: Floats) -> float:
        """Return a front's hypervolume, as a share of the reference front's."""
        if not len(front):
            return 0.0
        return self._hypervolume(front) / self.volume

    def indicators(self, front: Floats) -> dict[str, float]:
        """Return rhv, igd_plus, gd_plus, spread and nds. An empty front has no distances, so those are NaN."""
        if not len(front):
            return {"rhv": 0.0, "igd_plus": math.nan, "gd_plus": math.nan, "spread": math.nan, "nds": 0}
        points = self.scaled(front)
        best = self._best
        return {
            "rhv": self.rhv(front),
            "igd_plus": igd_plus(points, best),
            "gd_plus": igd_plus(-best, -points),  # GD+ is IGD+ with roles and signs exchanged
            "spread": float(np.linalg.norm(points - points.mean(axis=0), axis=1).mean()),
            "nds": len(front),
        }

    def contribution(self, front: Floats) -> int:
        """Return how many of a front's points the reference does not dominate. Several fronts may have the same one."""
        return len(unbeaten_rows(front, self.front))

    @cached_property
    def _best(self) -> Floats:
        return self.scaled(self.front)

    @cached_property
    def volume(self) -> float:
        """The hypervolume of the reference front."""
        return self._hypervolume(self.front)

    def _hypervolume(self, front: Floats) -> float:
        return float(moocore.hypervolume(self.scaled(front), ref=np.full(len(self.low), _REFERENCE_POINT)))
