"""A measure as a table: what each station is expected to lose, at each level that the trucks may leave it at."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dockshift.evaluation.measures.day_costs import DayCosts
from dockshift.evaluation.routes.round_trips import HANDLING, CostTable, fill_plans
from dockshift.evaluation.routes.trucks import Trucks
from dockshift.model.arrays import Distances, Floats, Ints, Quantities, frozen
from dockshift.model.plan import PlanBatch

_PEAK_SHARE = 1e-7  # of quantities that are equally good on the average day, the better on peak days win


@dataclass(frozen=True, eq=False)
class LevelCosts:
    """`cost[objective, row, level]` is convex in the level, up to the row's docks. A level is a number of bikes.

    The first rows are the stations as they are. A station with n `broken` bikes has n extra rows after those: with one
    of them collected and its dock freed, with two, and so on.

    A cost with a `penalty` in it need not be convex. Quantities are then chosen on its lower convex hull: costs of
    9, 8, 1, 0 count as 9, 5, 1, 0. That is only the table's `steps`. Every score is read from the true cost.
    """

    days: tuple[str, ...]
    cost: Floats
    bikes: Ints  # [station]
    docks: Ints
    broken: Ints
    by_day: DayCosts | None = None  # if the costs are the means of days
    penalty: Floats | None = None  # the part of `cost` that a contract charges

    @cached_property
    def idle(self) -> Floats:
        """Both objectives when no truck drives."""
        idle: Floats = self.at(self.bikes).sum(axis=1)
        return idle

    @cached_property
    def idle_losses(self) -> Floats:
        """The losses by [day, station] when no truck drives."""
        assert self.by_day is not None
        stations = np.arange(len(self.bikes))
        return frozen(self.by_day.summed(stations, self.bikes, stations, len(stations)).T)

    @cached_property
    def table(self) -> CostTable:
        """The costs as kernels read them."""
        stations, freed = table_rows(self.broken)
        bikes = self.bikes[stations]
        docks = self.docks[stations] + freed
        steps = np.diff(self.cost[0]) + _PEAK_SHARE * np.diff(self.cost[1])
        if self.penalty is not None:
            _make_convex(steps, docks, np.flatnonzero(self.penalty[0].any(axis=1)))
        levels = np.arange(steps.shape[1])
        handling = np.where(levels < bikes[:, None], -HANDLING, HANDLING)
        steps = np.where(levels < docks[:, None], steps + handling, np.inf)
        savings = self.at(self.bikes)[:, stations, None] - self.cost
        return CostTable(
            savings=frozen(savings),
            steps=frozen(steps),
            bikes=frozen(bikes, np.int64),
            docks=frozen(docks, np.int64),
            first_extra_row=frozen(first_extra_rows(self.broken), np.int64),
        )

    @property
    def wanted(self) -> Floats:
        """The drop, or negative the pickup, that gives each station four fifths of what it can gain."""
        savings = self.table.savings[0, : len(self.bikes)]
        drops = np.arange(self.cost.shape[2]) - self.bikes[:, None]
        enough = savings >= 0.8 * savings.max(axis=1, keepdims=True)
        wanted: Floats = np.where(enough, np.abs(drops), np.inf).argmin(axis=1) - self.bikes.astype(float)
        return wanted

    def rows(self, stations: Ints, collected: Ints | int) -> Ints:
        """Return the rows of some stations, with so many of their broken bikes gone."""
        return np.where(np.asarray(collected) > 0, self.table.first_extra_row[stations] + collected - 1, stations)

    def at(self, levels: Ints, collected: Ints | None = None) -> Floats:
        """Return cost[objective, station] at one level for each station."""
        rows: Ints = np.arange(len(levels))
        if collected is not None:
            rows = self.rows(rows, collected)
        cost: Floats = self.cost[:, rows, levels]
        return cost

    def best_quantities(self, batch: PlanBatch, trucks: Trucks, distances: Distances) -> Quantities:
        """Return the best quantities that fit each shift, and bring each truck home with what it left with."""
        return fill_plans(batch, self.table, trucks, distances).drops

    def collected(self, batch: PlanBatch, trucks: Trucks, distances: Distances) -> Quantities:
        """Return the broken bikes that each stop takes away."""
        return fill_plans(batch, self.table, trucks, distances, only_broken=True).broken

    def served(self, batch: PlanBatch, quantities: Quantities, trucks: Trucks, distances: Distances) -> Floats:
        """Return the fall in both objectives, by plan."""
        collected = self.collected(batch, trucks, distances)
        busy = np.nonzero(quantities | collected)
        stations = batch.order[busy].astype(np.intp)
        rows = self.rows(stations, collected[busy])
        levels = self.bikes[stations] + quantities[busy]
        savings = self.table.savings[:, rows, levels]
        plans, _ = busy
        return np.column_stack([np.bincount(plans, weights=saved, minlength=batch.size) for saved in savings])


def _make_convex(steps: Floats, docks: Ints, rows: Ints) -> None:
    """Give some rows the slopes of their lower convex hull. Those are the nearest slopes that never fall."""
    from scipy.optimize import isotonic_regression

    for row in rows.tolist():
        steps[row, : docks[row]] = isotonic_regression(steps[row, : docks[row]]).x


def table_rows(broken: Ints) -> tuple[Ints, Ints]:
    """Return each row's station, and the docks freed there."""
    stations = np.repeat(np.arange(len(broken)), broken)
    freed = 1 + np.arange(len(stations)) - stations.searchsorted(stations)
    return np.append(np.arange(len(broken)), stations), np.append(np.zeros_like(broken), freed)


def first_extra_rows(broken: Ints) -> Ints:
    """Return where each station's rows with freed docks begin, and then the number of rows."""
    return np.cumsum(np.append(len(broken), broken))


def range_costs(low: Ints, high: Ints, shares: Floats, docks: Ints, surplus_weight: float = 1.0) -> Floats:
    """Return cost[objective, station, level], given a safe range of levels for each [station, day].

    The cost is the sum over days of share * (max(low - level, 0) + surplus_weight * max(level - high, 0)).
    Past a station's docks it stays as it is there.
    """
    stations = len(docks)
    levels = int(docks.max()) + 1

    def beyond(ends: Ints, share: Floats) -> Floats:
        """Return the sum over days of share * max(level - end, 0), which is a histogram of the ends summed twice."""
        cells = (np.arange(stations)[:, None] * levels + ends).ravel()
        mass = np.bincount(cells, np.broadcast_to(share, ends.shape).ravel(), stations * levels).reshape(stations, -1)
        return np.pad(mass.cumsum(axis=1).cumsum(axis=1)[:, :-1], [(0, 0), (1, 0)])

    costs = []
    for share in shares:
        shortage = beyond(levels - 1 - low, share)[:, ::-1]  # the same sum, with the levels counted from the top
        surplus = beyond(high, share)
        costs.append(shortage + surplus_weight * surplus)
    within_docks = np.minimum(np.arange(levels), docks[:, None])
    return np.take_along_axis(np.array(costs), within_docks[None], axis=2)
