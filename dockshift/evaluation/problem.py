"""An instance and its scoring settings, reduced to the arrays that a search needs."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dockshift.evaluation.measures.imbalance import mean_absolute_need
from dockshift.evaluation.measures.level_costs import LevelCosts
from dockshift.evaluation.measures.needs import Needs
from dockshift.evaluation.measures.service import Service, training_service
from dockshift.evaluation.routes.adaptive import drive_routes
from dockshift.evaluation.routes.itinerary import Itineraries, StopQuantities, drive
from dockshift.evaluation.routes.trucks import Trucks, route_distances, trucks_of
from dockshift.evaluation.visit_rules import VisitRules
from dockshift.model.arrays import Bools, CompactDistances, Distances, Floats, Quantities, frozen
from dockshift.model.city.geography import horizon
from dockshift.model.city.instance import Instance
from dockshift.model.objectives import PAPERS_THREE, Objectives
from dockshift.model.plan import PlanBatch
from dockshift.model.scores import DISTANCE, UNMET, Scores
from dockshift.model.settings import ScoringSettings

_MOST_CACHED_PLACES = 2_000  # a larger matrix fits no cache, so a second copy of it would gain nothing


@dataclass(frozen=True, eq=False)
class Problem:
    """Read-only arrays, shipped once to each node of a cluster."""

    distances: Distances
    trucks: Trucks
    service: Service
    handled: Floats  # [station] the bikes by which a stop is timed; on round trips, only an estimate
    fixed: bool  # quantities are decided the night before
    visit_rules: VisitRules
    objectives: Objectives = PAPERS_THREE
    instance: Instance | None = None  # only if there are users' objectives to read it

    @classmethod
    def of(cls, instance: Instance, settings: ScoringSettings, service: Service | None = None) -> "Problem":
        """Return the problem of scoring plans on the training scenarios, or by some other service."""
        service = service or training_service(instance, settings)
        round_trips = isinstance(service, LevelCosts)
        objectives = settings.chosen_objectives
        return cls(
            distances=instance.distances,
            trucks=trucks_of(instance, round_trips=round_trips),
            service=service,
            handled=_bikes_handled(instance, settings, service),
            fixed=round_trips or settings.fixed,
            visit_rules=VisitRules.of(instance.stations, settings),
            objectives=objectives,
            instance=instance if objectives.functions else None,
        )

    @property
    def round_trips(self) -> bool:
        """Whether trucks come home with what they left with, and a stop's time counts the bikes really moved."""
        return isinstance(self.service, LevelCosts)

    @property
    def stations(self) -> int:
        """The number of stations."""
        return len(self.handled)

    @cached_property
    def truckload(self) -> int:
        """The bikes that the largest truck holds."""
        return int(self.trucks["capacity"].max())

    @cached_property
    def compact_distances(self) -> CompactDistances:
        """The distances in 16 bits, if they are whole metres that fit. Half the size leaves more in the CPU's cache."""
        distances = self.distances
        if len(distances) > _MOST_CACHED_PLACES or distances.max() >= 2**16 or (distances != distances.round()).any():
            return distances
        return frozen(distances, np.uint16)

    @cached_property
    def has_shifts(self) -> bool:
        """Whether any route's duration is limited."""
        return bool(np.isfinite(self.trucks["shift_minutes"]).any())

    @property
    def reference_point(self) -> Floats:
        """A hypervolume reference that is known before any search, so that runs can be compared as they go.

        It is the mean distance of a random plan that visits everything, and the unmet demand of doing nothing.
        """
        legs = self.stations + min(len(self.trucks), self.stations)
        sane = self.distances <= horizon(self.distances)
        mean_leg = self.distances.sum(dtype=np.float64, where=sane) / (np.count_nonzero(sane) - len(self.distances))
        return np.maximum([legs * mean_leg, *self.service.idle], 1e-6)

    def idle_plans(self, count: int) -> PlanBatch:
        """Return `count` plans that visit nothing."""
        return PlanBatch.idle(count, self.stations, len(self.trucks))

    def score(self, batch: PlanBatch, quantities: Quantities | None = None) -> Scores:
        """Return the paper's three objectives of each plan: with these quantities if given, else by the recourse."""
        if quantities is None and self.fixed:
            quantities = self.best_quantities(batch)
        if quantities is None:
            routes = np.zeros((batch.size, 3, len(self.trucks)))
            self.score_routes(batch, batch.lengths[:, :-1] > 0, routes)
            metres: Floats = routes[:, DISTANCE]
            served = routes[:, UNMET:].sum(axis=2)
        else:
            metres = route_distances(*batch, self.trucks, self.distances)
            served = self.service.served(batch, quantities, self.trucks, self.distances)
        # Rounding makes equal scores equal to the last bit, which dominance depends on.
        unmet = np.abs(self.service.idle - served).round(6)
        return Scores(np.column_stack([metres.sum(axis=1).round(3), unmet]))

    def score_routes(self, batch: PlanBatch, marked: Bools, out: Floats) -> None:
        """Set out[plan, :, truck] to each marked route's metres, and to what it serves by the paper's rule."""
        assert isinstance(self.service, Needs)
        drive_routes(*batch, marked, self.service.lanes, self.trucks, self.compact_distances, out)

    def best_quantities(self, batch: PlanBatch) -> Quantities:
        """Return the best fixed quantities."""
        return self.service.best_quantities(batch, self.trucks, self.distances)

    def collected(self, batch: PlanBatch) -> Quantities:
        """Return the broken bikes that each stop takes away."""
        return self.service.collected(batch, self.trucks, self.distances)

    def pointless(self, batch: PlanBatch, quantities: Quantities) -> Bools:
        """Return the entries of `batch.order` at which no bike moves, and that nobody asked for."""
        pointless: Bools = (quantities == 0) & (self.collected(batch) == 0) & ~self.visit_rules.visit[batch.order]
        return pointless

    def itineraries(self, batch: PlanBatch, quantities: Quantities | None = None) -> Itineraries:
        """Return the loads, distances and times along every route. Without quantities, no bike moves."""
        if quantities is None:
            quantities = np.zeros(batch.order.shape, np.int32)
        moves = StopQuantities(drops=quantities, broken=self.collected(batch))
        handled = None if self.round_trips else self.handled
        return drive(batch, moves, self.trucks, self.distances, handled)


def _bikes_handled(instance: Instance, settings: ScoringSettings, service: Service) -> Floats:
    if isinstance(service, LevelCosts):
        return frozen(np.abs(service.wanted))
    return mean_absolute_need(instance, settings)
