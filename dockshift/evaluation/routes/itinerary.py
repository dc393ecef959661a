"""What trucks do along their routes: loads, distances and times. Scores, dispatch and reports all read them here."""

from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np

from dockshift.compiled.jit import kernel
from dockshift.compiled.records import Count, Records, Short, table
from dockshift.evaluation.routes.trucks import Truck, Trucks, start_load, stop_minutes
from dockshift.model.arrays import Distances, Floats, Ints, Lengths, Order, Quantities
from dockshift.model.plan import PlanBatch

StopQuantities: TypeAlias = tuple[
    Quantities, Quantities
]  # the bikes dropped at each stop, and the broken ones collected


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
        routes = (self.routes[row] for row in range(len(self.routes)))
        return [Itinerary(self.trucks[one.truck], one, self.stops[one.first_stop :][: one.stops]) for one in routes]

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
    driven = Itineraries(table(Route, int(np.count_nonzero(lengths))), table(Stop, int(lengths.sum())), trucks)
    _drive(*batch, moves, distances, handled, driven)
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
    (quantities, broken), routes, stops = moves, 0, 0
    for plan in range(len(order)):
        end = 0
        for number in range(len(out.trucks)):
            start, end = end, end + lengths[plan, number]
            if start == end:
                continue
            truck, route = out.trucks[number], out.routes[routes]
            route.plan, route.truck, route.first_stop, route.stops = plan, number, stops, end - start
            route.start_load = load = start_load(truck, quantities[plan, start:end])
            here, metres, standing = truck.depot, 0.0, 0.0
            if truck.spare_bikes:
                standing = truck.minutes_per_bike * (load - truck.least_start)
            for position in range(start, end):
                station, stop = order[plan, position], out.stops[stops]
                here, metres = station + 1, metres + distances[here, station + 1]
                load -= quantities[plan, position]
                stop.station, stop.quantity, stop.load_after = station, quantities[plan, position], load
                stop.metres, stop.minutes = metres, metres * truck.minutes_per_metre + standing
                stop.broken, stops = broken[plan, position], stops + 1
                bikes = abs(stop.quantity) if handled is None else handled[station]
                standing += stop_minutes(truck, bikes) + truck.minutes_per_bike * stop.broken
            route.metres = metres + distances[here, truck.depot]
            route.minutes, routes = route.metres * truck.minutes_per_metre + standing, routes + 1
