"""What the sheets, the tables of stops and the route files read, whether it comes from a plan or from timed routes."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from datetime import time

import numpy as np

from dockshift.evaluation.routes.itinerary import Itinerary
from dockshift.model.arrays import Floats, Ints
from dockshift.model.city.depots import depot_names
from dockshift.model.city.fleet import MixedFleet, TruckKind, depot_of, kinds_of
from dockshift.model.city.instance import Instance
from dockshift.model.results.run import Run


@dataclass(frozen=True, eq=False)
class BaseSchedule(ABC):
    """The work of a run's trucks, as their drivers will get it."""

    run: Run

    @property
    @abstractmethod
    def title(self) -> str:
        """What it is called, in the middle of a sentence."""

    @property
    @abstractmethod
    def instance(self) -> Instance:
        """The run's instance, with the run's fleet."""

    @property
    @abstractmethod
    def itineraries(self) -> list[Itinerary]:
        """One for each truck that drives."""

    @property
    @abstractmethod
    def warnings(self) -> list[str]:
        """What drivers should know about when they work."""

    @property
    @abstractmethod
    def has_clock(self) -> bool:
        """Whether any truck of the fleet has times of day."""

    @abstractmethod
    def time_after(self, itinerary: Itinerary, minutes: float) -> time | None:
        """Return the time of day so many minutes after a truck's start, if that is known."""

    @abstractmethod
    def occasion(self, itinerary: Itinerary) -> str:
        """Return which day a route is for, or "" if it is for any."""

    @abstractmethod
    def levels(self, itinerary: Itinerary) -> Ints:
        """Return the working bikes that are expected at each stop as the truck leaves."""

    def waits(self, itinerary: Itinerary) -> Floats:
        """Return the minutes to wait before setting off for each stop."""
        return np.zeros(len(itinerary.stops))

    def has_stops_to_skip(self, itinerary: Itinerary) -> bool:
        """Return whether a route has stops where no bike moves."""
        return bool((itinerary.stops["quantity"] == 0).any())

    @property
    def notes(self) -> list[str]:
        """What a reader should know about the run and its data."""
        return list(self.run.record["notes"])

    @property
    def metres(self) -> float:
        """The distance that all trucks drive."""
        return float(sum(itinerary.route.metres for itinerary in self.itineraries))

    @property
    def stop_count(self) -> int:
        """The number of stops."""
        return sum(len(itinerary.stops) for itinerary in self.itineraries)

    @property
    def collected(self) -> Ints:
        """The broken bikes taken from each station."""
        return np.zeros(len(self.instance.stations), np.int64)

    @property
    def depots(self) -> dict[int, str]:
        """The names of the depots that trucks leave from, by place. If none drives, those of the whole fleet."""
        used = {int(itinerary.vehicle.depot) for itinerary in self.itineraries}
        return {place: name for place, name in depot_names(self.instance).items() if place in used or not used}

    def kind(self, itinerary: Itinerary) -> TruckKind:
        """Return the kind of a route's truck."""
        return kinds_of(self.instance.fleet)[itinerary.vehicle.kind]

    def truck_name(self, itinerary: Itinerary) -> str:
        """Return the name that a fleet file gives a route's truck, or "" if there is no file."""
        if isinstance(self.instance.fleet, MixedFleet):
            return self.kind(itinerary).name
        return ""

    def depot_name(self, itinerary: Itinerary) -> str:
        """Return the name of a route's depot, or "" for the instance's own."""
        depot = depot_of(self.instance.fleet, self.kind(itinerary))
        return depot.name if depot else ""

    def spare_bikes(self, itinerary: Itinerary) -> int:
        """Return how many of the bikes that a truck leaves with are its depot's spares."""
        if not self.kind(itinerary).spare_bikes:
            return 0
        return int(itinerary.route.start_load - itinerary.vehicle.least_start)

    def broken_on_board(self, itinerary: Itinerary) -> list[int]:
        """Return the broken bikes on a truck after each stop."""
        return list(map(int, itinerary.stops["broken"].cumsum()))
