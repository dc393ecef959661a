"""The linear relaxation, on HiGHS.

No bound rests on HiGHS's word. Each is worked out here from its multipliers, and any multipliers give a true bound:
also those that a tolerance has spoilt, or that a time limit has left.
"""

import time
from typing import NamedTuple

import highspy
import numpy as np

from dockshift.model.arrays import Array, Bools, Floats, Ints
from dockshift.search.exact.model import Cuts, Model

Edge = tuple[int, int]  # two places, with a leg between them in either direction

# A row's `edge` is the number of the edge that it asks for, or one of these.
_CUT = -1
_LASTING = -2

_MOST_IDLE = 100  # solves for which a row may go unused
_MOST_IDLE_DENSE = 12  # the same for a group's cut, which slows each solve more
_STALE_ROWS = 20  # are removed at once
_ROUND_OFF = 1e-13  # of the terms of a sum

_ROW = np.dtype([("lower", np.float64), ("upper", np.float64), ("edge", np.int64), ("idle", np.int64)])
_OPTIONS: dict[str, bool | int | str] = {
    "output_flag": False,
    "presolve": "off",
    "solver": "simplex",
    "simplex_scale_strategy": 0,  # rows are scaled as they are added
}


class Region(NamedTuple):
    """The plans that use only the allowed arcs, and all of these edges."""

    allowed: Bools  # [from, to]
    edges: tuple[Edge, ...] = ()


class Solution(NamedTuple):
    """A region's relaxation. The bounds always hold, but `flow` and `shortages` may be of no use if HiGHS failed."""

    bound: float
    arc_bounds: Floats  # [from, to] the bound for the plans that use an arc
    flow: Floats  # [from, to]
    shortages: Floats  # [group]


class Relaxation:
    """One linear programme for all regions, so that each solve starts from the last. Cuts hold in every region."""

    def __init__(self, model: Model) -> None:
        self._model = model
        self._places = len(model.distances)
        self._arcs = np.flatnonzero(model.allowed)  # the first columns; the groups' shortages follow
        costs = model.distances + model.price * np.diag(model.skipped)
        self._costs = np.append(costs.flat[self._arcs], np.full(model.groups, model.price))
        self._upper = np.append(np.ones(len(self._arcs)), np.full(model.groups, model.skipped.sum()))
        self._unit = max(float(np.median(self._costs)), 1.0) if len(self._costs) else 1.0  # HiGHS's, in metres
        self._matrix = np.empty((0, len(self._costs)))
        self._rows = np.empty(0, _ROW)
        self._highs = highspy.Highs()  # type: ignore[no-untyped-call]
        for name, value in _OPTIONS.items():
            self._highs.setOptionValue(name, value)
        self._highs.addVars(len(self._costs), np.zeros(len(self._costs)), self._upper)
        self._highs.changeColsCost(len(self._costs), _indices(np.arange(len(self._costs))), self._costs / self._unit)
        self._add_visits()
        self._add_limits()

    def add(self, cuts: Cuts) -> None:
        """Add cuts. One arc enters each station, so taking a number off all of those only makes a cut sparser."""
        if not len(cuts.least):
            return
        usual = np.sort(cuts.arcs, axis=1)[:, self._places // 2]
        usual[:, 0] = 0
        self._add(Cuts(cuts.arcs - usual[:, None], cuts.shortages, cuts.least - usual.sum(axis=1)), _CUT)

    def keep(self, allowed: Bools) -> None:
        """Remove all other arcs for good."""
        kept = np.append(allowed.flat[self._arcs], np.ones(self._model.groups, np.bool_))
        if kept.all():
            return
        self._highs.deleteCols(int((~kept).sum()), _indices(np.flatnonzero(~kept)))
        self._arcs = self._arcs[kept[: len(self._arcs)]]
        self._costs = self._costs[kept]
        self._upper = self._upper[kept]
        self._matrix = self._matrix[:, kept]

    def solve(self, region: Region, cutoff: float, deadline: float) -> Solution:
        """Solve a region's relaxation, but give up once its bound passes `cutoff`, or `perf_counter` the deadline."""
        highs = self._highs
        constant = self._model.price * self._model.beyond_reach
        self._enter(region)
        highs.setOptionValue("objective_bound", (cutoff - constant) / self._unit)
        highs.setOptionValue("time_limit", highs.getRunTime() + max(deadline - time.perf_counter(), 0.0))
        highs.run()
        found = highs.getSolution()
        multipliers = _finite(found.row_dual, len(self._rows)) * self._unit
        values = _finite(found.col_value, len(self._costs))
        bound, reduced_costs = self._lagrangian(self._costs, multipliers)
        bound += constant
        if highs.getModelStatus() == highspy.HighsModelStatus.kInfeasible and self._is_empty():
            bound = np.inf
        self._rows["idle"] = np.where(multipliers == 0, self._rows["idle"] + 1, 0)
        return Solution(
            bound=bound,
            arc_bounds=bound + self._by_arc(np.maximum(reduced_costs, 0)),
            flow=self._by_arc(values.clip(0, self._upper)),
            shortages=values[len(self._arcs) :],
        )

    def tidy(self) -> None:
        """Remove the rows that have long gone unused."""
        is_dense = self._matrix[:, len(self._arcs) :].any(axis=1)
        most_idle = np.where(is_dense, _MOST_IDLE_DENSE, _MOST_IDLE)
        stale = (self._rows["idle"] > most_idle) & (self._rows["edge"] != _LASTING)
        if stale.sum() < _STALE_ROWS:
            return
        stale &= [status == highspy.HighsBasisStatus.kBasic for status in self._highs.getBasis().row_status]
        self._highs.deleteRows(int(stale.sum()), _indices(np.flatnonzero(stale)))
        self._rows = self._rows[~stale]
        self._matrix = self._matrix[~stale]

    def _add_visits(self) -> None:
        """Have one arc leave each station, and one enter it."""
        stations = np.eye(self._places)[1:]
        leaving = np.repeat(stations[:, :, None], self._places, axis=2)
        arcs = np.concatenate([leaving, leaving.swapaxes(1, 2)])
        self._add(Cuts(arcs, np.zeros((len(arcs), self._model.groups)), np.ones(len(arcs))), _LASTING, upper=1.0)

    def _add_limits(self) -> None:
        """Limit the trucks, the distance and the unmet demand."""
        model = self._model
        departures = np.zeros_like(model.distances)
        departures[0] = 1
        arcs = np.array([departures, model.distances, np.diag(model.skipped)])
        shortages = np.outer([0, 0, 1], np.ones(model.groups))
        most = np.array([model.trucks, model.max_distance, model.spare_unmet])
        given = np.isfinite(most)
        self._add(Cuts(-arcs[given], -shortages[given], -most[given]), _LASTING)

    def _add(self, cuts: Cuts, edge: int, upper: float = np.inf) -> None:
        count = len(cuts.least)
        matrix = np.hstack([cuts.arcs.reshape(count, -1)[:, self._arcs], cuts.shortages])
        scale = np.abs(matrix).max(axis=1, initial=0)
        scale[scale == 0] = 1
        matrix /= scale[:, None]
        rows = np.zeros(count, _ROW)
        rows["lower"] = cuts.least / scale
        rows["upper"] = upper
        rows["edge"] = edge
        row, column = matrix.nonzero()
        starts = _indices(row.searchsorted(np.arange(count)))
        bounds = rows["lower"].copy(), rows["upper"].copy()
        self._highs.addRows(count, *bounds, len(row), starts, _indices(column), matrix[row, column])
        self._rows = np.concatenate([self._rows, rows])
        self._matrix = np.concatenate([self._matrix, matrix])

    def _enter(self, region: Region) -> None:
        """Set the bounds of the arcs, and of the rows that ask for an edge."""
        allowed = region.allowed.flat[self._arcs]
        changed = np.flatnonzero(self._upper[: len(allowed)] != allowed)
        self._upper[changed] = allowed[changed]
        self._highs.changeColsBounds(len(changed), _indices(changed), np.zeros(len(changed)), self._upper[changed])
        wanted = {here * self._places + there for here, there in region.edges}
        for edge in sorted(wanted.difference(self._rows["edge"].tolist())):
            here, there = divmod(edge, self._places)
            arcs = np.zeros((1, self._places, self._places))
            arcs[0, here, there] = arcs[0, there, here] = 1
            self._add(Cuts(arcs, np.zeros((1, self._model.groups)), np.ones(1)), edge)
        rows = np.flatnonzero(self._rows["edge"] >= 0)
        lower = np.array([edge in wanted for edge in self._rows["edge"][rows].tolist()], np.float64)
        for row in rows[lower != self._rows["lower"][rows]].tolist():
            self._rows["lower"][row] = 1 - self._rows["lower"][row]
            self._highs.changeRowBounds(row, self._rows["lower"][row], np.inf)

    def _lagrangian(self, costs: Floats, multipliers: Floats) -> tuple[float, Floats]:
        """Return the least cost if rows are priced and not enforced, and each column's cost at those prices."""
        is_equation = self._rows["upper"] == self._rows["lower"]
        used = np.flatnonzero((multipliers > 0) | (is_equation & (multipliers < 0)))
        multipliers = multipliers[used]
        reduced_costs = costs - np.einsum("r,rc->c", multipliers, self._matrix[used])
        terms = np.append(multipliers * self._rows["lower"][used], np.minimum(reduced_costs, 0) * self._upper)
        round_off = _ROUND_OFF * (np.abs(terms).sum() + self._places * np.abs(multipliers).sum())
        return float(terms.sum() - round_off), reduced_costs

    def _is_empty(self) -> bool:
        """Check HiGHS's proof that the region has no solution: a bound above zero where nothing costs anything."""
        _, _, ray = self._highs.getDualRay()  # type: ignore[attr-defined]  # the stubs lack it
        bound, _ = self._lagrangian(np.zeros_like(self._costs), _finite(ray, len(self._rows)))
        return bound > 0

    def _by_arc(self, columns: Floats) -> Floats:
        table = np.zeros((self._places, self._places))
        table.flat[self._arcs] = columns[: len(self._arcs)]
        return table


def _indices(positions: Ints) -> Array:
    return positions.astype(np.int32)


def _finite(values: list[float] | Floats, count: int) -> Floats:
    """Return HiGHS's values, or zeros if it has none to give."""
    array = np.array(values, np.float64)
    if len(array) == count and np.isfinite(array).all():
        return array
    return np.zeros(count)
