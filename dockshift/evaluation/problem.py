"""An instance and its scoring settings, reduced to the arrays that a search needs."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from dockshift.evaluation.kernels import Truck, route_distances, served_demand
from dockshift.evaluation.needs import Needs, needs_from_scenarios
from dockshift.evaluation.quantities import best_quantities, served_by_quantities
from dockshift.model.arrays import Array, Floats, Ints, frozen
from dockshift.model.geography import horizon
from dockshift.model.instance import Instance
from dockshift.model.plan import PlanBatch
from dockshift.model.scenarios import Scenarios
from dockshift.model.settings import ScoringSettings


class Shift(NamedTuple):
    """What a route's duration is made of, and its limit."""

    minutes: float  # infinite without a limit
    minutes_per_metre: float
    stop_minutes: Array  # [station]

    @classmethod
    def of(cls, instance: Instance) -> "Shift":
        """Return the fleet's times. A stop handles the station's mean absolute need, at most a truckload."""
        fleet, train = instance.fleet, instance.train
        mean_need = np.einsum("d,ds->s", train.probabilities, np.abs(instance.need(train.demand)))
        stop_minutes = fleet.minutes_per_stop + fleet.minutes_per_bike * np.minimum(mean_need, fleet.capacity)
        pace = 60 / (1000 * fleet.speed_kmh) if fleet.speed_kmh else 0.0
        # The allowance keeps a route that lasts exactly one shift legal, however its sum is rounded.
        return cls((fleet.shift_minutes or math.inf) + 1e-9, pace, frozen(stop_minutes, np.float64))


@dataclass(frozen=True, eq=False)
class Problem:
    """Read-only arrays, shipped once to each node of a cluster."""

    distances: Floats  # metres; the depot is 0 and station i is i + 1
    trucks: int
    truck: Truck
    shift: Shift
    needs: Needs
    fixed: bool  # quantities are decided the night before

    @classmethod
    def of(cls, instance: Instance, scenarios: Scenarios, settings: ScoringSettings) -> "Problem":
        """Return the problem of scoring plans for `instance` on `scenarios`."""
        fleet, needs = instance.fleet, needs_from_scenarios(instance, scenarios, settings)
        fixed = settings.recourse == "fixed"
        return cls(instance.distances, fleet.trucks, Truck.of(fleet), Shift.of(instance), needs, fixed)

    @property
    def stations(self) -> int:
        """The number of stations."""
        return len(self.distances) - 1

    @property
    def reference_point(self) -> Floats:
        """A hypervolume reference that is known before any search, so that runs can be compared as they go.

        It is the mean distance of a random plan that visits everything, and the unmet demand of doing nothing.
        """
        legs = self.stations + min(self.trucks, self.stations)
        sane = self.distances <= horizon(self.distances)
        mean_leg = self.distances.sum(dtype=np.float64, where=sane) / (np.count_nonzero(sane) - len(self.distances))
        return np.maximum([legs * mean_leg, *self.needs.idle], 1e-6)

    def score(self, batch: PlanBatch, quantities: Ints | None = None) -> Floats:
        """Return (distance_m, unmet, unmet_high) per plan: with these quantities if given, else by the recourse."""
        needs = self.needs
        if quantities is None and self.fixed:
            quantities = self.best_quantities(batch)
        if quantities is None:
            served = served_demand(*batch, needs.packed, self.truck)
        else:
            served = served_by_quantities(batch.order, quantities, needs.need, needs.weights)
        objectives = np.empty((batch.size, 3))
        # Rounding makes equal scores equal to the last bit, which dominance depends on.
        objectives[:, 0] = route_distances(*batch, self.distances).sum(axis=1).round(3)
        objectives[:, 1:] = np.abs(needs.idle - served).round(6)
        return objectives

    def best_quantities(self, batch: PlanBatch) -> Ints:
        """Return the best fixed quantities, aligned with `batch.order`."""
        return best_quantities(*batch, self.needs.curves, self.truck)

    def route_minutes(self, batch: PlanBatch) -> Floats:
        """Return minutes[plan, truck]."""
        elapsed = np.pad(self.shift.stop_minutes[batch.order].cumsum(axis=1), [(0, 0), (1, 0)])
        handling = np.diff(np.take_along_axis(elapsed, batch.lengths[:, :-1].cumsum(axis=1), axis=1), prepend=0)
        minutes: Floats = route_distances(*batch, self.distances) * self.shift.minutes_per_metre + handling
        return minutes
