"""The paper's equations in plain Python, one line each. The kernels are tested, and timed, against this."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from dockshift.model.city.fleet import kinds_of
from dockshift.model.city.instance import Instance
from dockshift.model.city.scenarios import Scenarios

Routes = Sequence[Sequence[int]]


class PlainScorer:
    """A slow evaluator on lists. Routes hold station positions."""

    def __init__(self, instance: Instance, scenarios: Scenarios, percentile: float = 90) -> None:
        (self.fleet,) = kinds_of(instance.fleet)
        self.distances: list[list[float]] = instance.distances.tolist()
        self.bikes: list[int] = instance.stations.bikes.tolist()
        self.docks: list[int] = instance.stations.capacity.tolist()
        self.demand: list[list[int]] = scenarios.demand.tolist()
        self.weights: list[float] = scenarios.probabilities.tolist()
        intensity = [sum(abs(change) for change in day) for day in self.demand]
        threshold = np.quantile(intensity, percentile / 100)
        self.high = [day for day, value in enumerate(intensity) if value >= threshold]

    def objectives(self, routes: Routes, quantities: Routes | None = None) -> tuple[float, float, float]:
        """Return (distance_m, unmet, unmet_high), with fixed `quantities` or under the paper's rule."""
        unmet = [self.unmet(routes, day, quantities) for day in self.demand]
        distance = sum(self.route_distance(route) for route in routes)
        mean = sum(weight * bikes for weight, bikes in zip(self.weights, unmet, strict=True))
        high_weight = sum(self.weights[day] for day in self.high)
        mean_high = sum(self.weights[day] * unmet[day] for day in self.high) / high_weight
        return distance, mean, mean_high

    def route_distance(self, route: Sequence[int]) -> float:
        """Return the metres from the depot along a route and back; zero for an unused truck."""
        if not route:
            return 0.0
        places = [0, *(station + 1 for station in route), 0]
        return sum(self.distances[here][there] for here, there in pairwise(places))

    def unmet(self, routes: Routes, demand: Sequence[int], quantities: Routes | None = None) -> int:
        """Return one scenario's unmet demand, over visited and unvisited stations."""
        targets = [
            min(docks, max(0, bikes + change))
            for bikes, docks, change in zip(self.bikes, self.docks, demand, strict=True)
        ]
        inventory = list(self.bikes)
        for number, route in enumerate(routes):
            if quantities is None:
                transfers: Sequence[int] = self._transfers(route, targets)
            else:
                transfers = quantities[number]
            for station, transfer in zip(route, transfers, strict=True):
                inventory[station] += transfer
        return sum(abs(target - bikes) for target, bikes in zip(targets, inventory, strict=True))

    def _transfers(self, route: Sequence[int], targets: Sequence[int]) -> list[int]:
        if self.fleet.start_load != "best":
            return self._drive(route, targets, self.fleet.start_load)
        choices = (self._drive(route, targets, load) for load in range(self.fleet.capacity + 1))
        return max(choices, key=lambda transfers: sum(map(abs, transfers)))

    def _drive(self, route: Sequence[int], targets: Sequence[int], load: int) -> list[int]:
        """Return each stop's transfer: the feasible one closest to the desired change."""
        transfers = []
        for station in route:
            bikes = self.bikes[station]
            lowest = -min(self.fleet.capacity - load, bikes)
            highest = min(load, self.docks[station] - bikes)
            transfer = min(highest, max(lowest, targets[station] - bikes))
            transfers.append(transfer)
            load -= transfer
        return transfers
