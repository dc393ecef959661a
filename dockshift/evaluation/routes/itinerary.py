"""What trucks do along their routes: loads, distances and times. Scores, dispatch and reports all read them here."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from dockshift.compiled.jit import kernel
from dockshift.compiled.records import Count, Records, Short, table
from dockshift.evaluation.routes.trucks import Truck, Trucks, start_load, stop_minutes
from dockshift.model.arrays import Distances, Floats, Ints, Lengths, Order, Quantities
from dockshift.model.plan import PlanBatch


class StopQuantities(NamedTuple):
    """What is moved at each stop, by [plan, position]."""

    drops: Quantities  # working bikes, negative for a pickup
    broken: Quantities  # bikes collected


class Route:
    """A truck's whole night. Its stops are `first_stop` and those after it."""

    plan: int
    truck: int
    first_stop: int
    stops: int
    start_load: int
    metres: float
    minutes: float


class Stop:
    """A visit. `metres` and `minutes` are those of the arrival, counted from the depot."""

    station: Short
    quantity: Count
    broken: Count  # bikes collected
    load_after: Count  # working bikes
    metres: float
    minutes: float


@dataclass(frozen=True, eq=False)
class Itinerary:
    """One truck's route, with its stops."""

    vehicle: Truck
    route: Route
    stops: Records[Stop]

    @property
    def truck(self) -> int:
        """The truck's number, from 1."""
        return int(self.route.truck) + 1

    @property
    def timed(self) -> bool:
        """Whether times are known, which takes a speed."""
        return bool(self.vehicle.minutes_per_metre)

    @property
    def places(self) -> Ints:
        """The depot, each station's place, and the depot again."""
        return np.pad(self.stops["station"].astype(int) + 1, 1, constant_values=self.vehicle.depot)


class Itineraries(NamedTuple):
    """The routes of many plans end to end, and likewise their stops. A truck that stays at home has no route."""

    routes: Records[Route]
    stops: Records[Stop]
    trucks: Trucks

    def each(self) -> list[Itinerary]:
        """Return the routes one by one."""
        itineraries = []
        for row in range(len(self.routes)):
            route = self.routes[row]
            stops = self.stops[route.first_stop : route.first_stop + route.stops]
            itineraries.append(Itinerary(self.trucks[route.truck], route, stops))
        return itineraries

    def longest_minutes(self, plans: int) -> Floats:
        """Return how long each plan's longest route lasts."""
        longest = np.zeros(plans)
        np.maximum.at(longest, self.routes["plan"], self.routes["minutes"])
        return longest


def drive(
    batch: PlanBatch, moves: StopQuantities, trucks: Trucks, distances: Distances, handled: Floats | None
) -> Itineraries:
    """Drive every route of a batch. A stop takes the time for `handled[station]` bikes, or else for those it moves."""
    lengths = batch.lengths[:, :-1]
    routes = table(Route, int(np.count_nonzero(lengths)))
    stops = table(Stop, int(lengths.sum()))
    driven = Itineraries(routes, stops, trucks)
    _drive(batch.order, batch.lengths, moves, distances, handled, driven)
    return driven


@kernel
def _drive(
    order: Order,
    lengths: Lengths,
    moves: StopQuantities,
    distances: Distances,
    handled: Floats | None,
    out: Itineraries,
) -> None:
    route_count = 0
    stop_count = 0
    for plan in range(len(order)):
        end = 0
        for number in range(len(out.trucks)):
            start, end = end, end + lengths[plan, number]
            if start == end:
                continue
            truck = out.trucks[number]
            load = start_load(truck, moves.drops[plan, start:end])

            route = out.routes[route_count]
            route_count += 1
            route.plan = plan
            route.truck = number
            route.first_stop = stop_count
            route.stops = end - start
            route.start_load = load

            here = truck.depot
            metres = 0.0
            standing_minutes = 0.0
            if truck.spare_bikes:
                standing_minutes = truck.minutes_per_bike * (load - truck.least_start)
            for position in range(start, end):
                station = order[plan, position]
                metres += distances[here, station + 1]
                here = station + 1
                load -= moves.drops[plan, position]

                stop = out.stops[stop_count]
                stop_count += 1
                stop.station = station
                stop.quantity = moves.drops[plan, position]
                stop.broken = moves.broken[plan, position]
                stop.load_after = load
                stop.metres = metres
                stop.minutes = metres * truck.minutes_per_metre + standing_minutes

                bikes = abs(stop.quantity) if handled is None else handled[station]
                standing_minutes += stop_minutes(truck, bikes) + truck.minutes_per_bike * stop.broken
            route.metres = metres + distances[here, truck.depot]
            route.minutes = route.metres * truck.minutes_per_metre + standing_minutes
