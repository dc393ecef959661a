"""The schedule of a timed night: its timed routes, as their drivers will get them."""

from dataclasses import dataclass
from datetime import datetime, time
from functools import cached_property
from zoneinfo import ZoneInfo

import numpy as np

from dockshift.compiled.records import record, table
from dockshift.evaluation.base_schedule import BaseSchedule
from dockshift.evaluation.routes.itinerary import Itinerary, Route, Stop
from dockshift.evaluation.routes.trucks import Truck, trucks_of
from dockshift.model.arrays import Floats, Ints
from dockshift.model.city.instance import Instance
from dockshift.model.timed_route import TimedRoute


@dataclass(frozen=True, eq=False)
class TimedSchedule(BaseSchedule):
    """The itineraries of `run.timed_routes`. Their minutes include any waits."""

    @property
    def title(self) -> str:
        """What it is called."""
        return "timed routes"

    @property
    def instance(self) -> Instance:
        """The run's instance, whose levels are those of the status."""
        return self.run.instance

    @cached_property
    def itineraries(self) -> list[Itinerary]:
        """One for each truck that drives."""
        trucks = trucks_of(self.instance, round_trips=True)
        return [self._itinerary(route, trucks[route.truck]) for route in self._routes.values()]

    @property
    def warnings(self) -> list[str]:
        """What was odd about the shifts when they were planned."""
        return list(self.run.record["shift_notes"])

    @property
    def has_clock(self) -> bool:
        """Every timed route has times of day."""
        return True

    def time_after(self, itinerary: Itinerary, minutes: float) -> time:
        """Return what the city's clocks show then, even if they change during the shift."""
        return self._moment(itinerary, minutes).time()

    def occasion(self, itinerary: Itinerary) -> str:
        """Return when the truck starts."""
        return f"from {self._moment(itinerary, 0):%a %Y-%m-%d %H:%M}"

    def levels(self, itinerary: Itinerary) -> Ints:
        """Return the level that is expected on arrival at each stop, with the bikes that are moved there."""
        return np.array([stop.level + stop.quantity for stop in self._routes[itinerary.route.truck].stops])

    def waits(self, itinerary: Itinerary) -> Floats:
        """Return the minutes by which the truck would otherwise be early. A minute or less does not count."""
        truck = itinerary.vehicle
        stops = itinerary.stops
        free = np.append(0, stops["minutes"] + _standing_minutes(truck, stops["quantity"]))[:-1]
        driving = np.diff(stops["metres"], prepend=0) * truck.minutes_per_metre
        early = stops["minutes"] - driving - free
        return np.where(early > 1, early, 0.0)

    @cached_property
    def _routes(self) -> dict[int, TimedRoute]:
        return {route.truck: route for route in self.run.timed_routes or ()}

    def _moment(self, itinerary: Itinerary, minutes: float) -> datetime:
        assert self.instance.flows is not None
        start = self._routes[itinerary.route.truck].start
        return datetime.fromtimestamp(start + 60 * round(minutes), ZoneInfo(self.instance.flows.timezone))

    def _itinerary(self, route: TimedRoute, truck: Truck) -> Itinerary:
        stations = np.array([stop.station for stop in route.stops])
        quantities = np.array([stop.quantity for stop in route.stops])
        minutes = np.array([stop.arrival - route.start for stop in route.stops]) / 60
        places = np.pad(stations + 1, 1, constant_values=truck.depot)
        legs = self.instance.distances[places[:-1], places[1:]].astype(np.float64)
        stops = table(
            Stop,
            len(stations),
            station=stations,
            quantity=quantities,
            load_after=route.start_load - quantities.cumsum(),
            metres=legs[:-1].cumsum(),
            minutes=minutes,
        )
        whole = record(
            Route,
            truck=route.truck,
            stops=len(stops),
            start_load=route.start_load,
            metres=legs.sum(),
            minutes=minutes[-1] + _standing_minutes(truck, quantities)[-1] + legs[-1] * truck.minutes_per_metre,
        )
        return Itinerary(truck, whole, stops)


def _standing_minutes(truck: Truck, quantities: Ints) -> Floats:
    minutes: Floats = truck.minutes_per_stop + truck.minutes_per_bike * np.abs(quantities)
    return minutes
