"""The paper's measure, imbalance: in each scenario a station needs some bikes, and each over or under is unmet."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dockshift.evaluation.measures.day_costs import DayCosts
from dockshift.evaluation.routes.adaptive import NeedLanes
from dockshift.evaluation.routes.quantities import CostCurves, best_quantities, served_by_quantities
from dockshift.evaluation.routes.trucks import Trucks
from dockshift.model.arrays import Distances, Floats, Ints, Quantities, frozen
from dockshift.model.plan import PlanBatch


@dataclass(frozen=True, eq=False)
class Needs:
    """`need[station, scenario]` in bikes, and `weights[objective, scenario]` for unmet and unmet_high."""

    days: tuple[str, ...]
    need: Ints
    weights: Floats
    truckload: int  # the bikes that the largest truck holds

    @cached_property
    def idle(self) -> Floats:
        """Both objectives when no truck drives."""
        idle: Floats = (self.weights * np.abs(self.need).sum(axis=0, dtype=np.int64)).sum(axis=1)
        return idle

    @cached_property
    def by_day(self) -> DayCosts:
        """The costs on each day, where a level is the bikes dropped. A last scenario that is the peak is no day."""
        days = len(self.days)
        need = frozen(self.need[:, :days], np.int32)
        return DayCosts(
            weights=frozen(self.weights[0, :days]),
            known=frozen(np.ones(need.shape, np.bool_)),
            low=need,
            high=need,
            unavoidable=frozen(np.zeros(need.shape)),
            row_weights=frozen(np.ones(len(need))),
            surplus_weight=1.0,
        )

    @cached_property
    def idle_losses(self) -> Floats:
        """The losses by [day, station] when no truck drives."""
        return frozen(np.abs(self.need.T[: len(self.days)]), np.float64)

    @property
    def wanted(self) -> Floats:
        """The bikes that each station needs on an average day."""
        mean: Floats = np.einsum("sd,d->s", self.need, self.weights[0])
        return mean

    @cached_property
    def lanes(self) -> NeedLanes:
        """The needs as the paper's rule reads them."""
        return NeedLanes.of(self.need, self.weights, self.truckload)

    @cached_property
    def _curves(self) -> CostCurves:
        return CostCurves.of(self.need, self.weights, self.truckload)

    def best_quantities(self, batch: PlanBatch, trucks: Trucks, _distances: Distances) -> Quantities:
        """Return the best fixed quantities. A truck may come home with any load."""
        return best_quantities(*batch, self._curves, trucks)

    def collected(self, batch: PlanBatch, _trucks: Trucks, _distances: Distances) -> Quantities:
        """Return zeros: this measure knows no broken bikes."""
        return np.zeros(batch.order.shape, np.int32)

    def served(self, batch: PlanBatch, quantities: Quantities, _trucks: Trucks, _distances: Distances) -> Floats:
        """Return the fall in both objectives, by plan."""
        return served_by_quantities(batch.order, quantities, self.need, self.weights)
