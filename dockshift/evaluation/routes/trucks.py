"""The fleet as kernels read it: a record for each truck. Route i of a plan is truck i's."""

import math
from collections.abc import Sequence
from typing import TypeAlias

import numpy as np

from dockshift.compiled.jit import inline, kernel
from dockshift.compiled.records import Records, read_only, table
from dockshift.model.arrays import Distances, Floats, Lengths, Order, Place, Quantities
from dockshift.model.city.depots import depot_place
from dockshift.model.city.fleet import depot_of, kinds_of
from dockshift.model.city.instance import Instance


class Truck:
    """A truck and its crew. It leaves its depot with any load from `least_start` to `most_start`."""

    kind: int  # trucks of one kind are alike, and are listed together
    depot: Place
    capacity: int
    least_start: int
    most_start: int
    spare_bikes: int  # on a round trip, the most by which it may come home emptier; it loads just those it drops
    shift_minutes: float  # infinite without a limit
    minutes_per_metre: float  # zero without a speed
    minutes_per_stop: float
    minutes_per_bike: float


Trucks: TypeAlias = Records[Truck]


def trucks_of(instance: Instance, *, round_trips: bool) -> Trucks:
    """Return a record for each truck of an instance's fleet."""
    kinds = kinds_of(instance.fleet)
    records = table(Truck, len(kinds), kind=range(len(kinds)))
    for number, kind in enumerate(kinds):
        truck = records[number]
        place = depot_place(instance, depot_of(instance.fleet, kind))
        assert place is not None
        truck.depot = place
        truck.capacity = kind.capacity
        truck.spare_bikes = kind.spare_bikes if round_trips else 0
        if kind.start_load == "best":
            truck.least_start = 0
            truck.most_start = kind.capacity
        else:
            truck.least_start = kind.start_load
            truck.most_start = kind.start_load + kind.spare_bikes
        # The allowance keeps a route that lasts exactly one shift legal, however its sum is rounded.
        truck.shift_minutes = (kind.shift_minutes or math.inf) + 1e-9
        truck.minutes_per_metre = 60 / (1000 * kind.speed_kmh) if kind.speed_kmh else 0.0
        truck.minutes_per_stop = kind.minutes_per_stop
        truck.minutes_per_bike = kind.minutes_per_bike
    kind_of_truck = np.repeat(np.arange(len(kinds)), [kind.trucks for kind in kinds])
    return read_only(records[kind_of_truck])


@inline
def stop_minutes(truck: Truck, bikes: float) -> float:
    """Return how long a stop takes that handles so many bikes, or a truckload if that is fewer."""
    return truck.minutes_per_stop + truck.minutes_per_bike * min(bikes, truck.capacity)


@inline
def start_load(truck: Truck, quantities: Quantities | Sequence[int]) -> int:
    """Return the bikes to take from the depot: the fleet's number or, given the choice, the fewest that will do."""
    dropped = 0
    needed = truck.least_start
    for quantity in quantities:
        dropped += quantity
        needed = max(needed, dropped)
    if truck.spare_bikes:
        needed = truck.least_start + max(dropped, 0)
    return min(needed, truck.most_start)


@inline
def route_distance(stops: Order, depot: Place, distances: Distances) -> float:
    """Return the metres from a depot through the stops and back."""
    metres = 0.0
    here = np.uint32(depot)
    for stop in stops:
        there = np.uint32(stop + 1)
        metres += distances[here, there]
        here = there
    return metres + float(distances[here, depot])


@kernel
def route_distances(order: Order, lengths: Lengths, trucks: Trucks, distances: Distances) -> Floats:
    """Return metres[plan, truck]."""
    metres = np.empty((len(order), len(trucks)))
    for plan in range(len(order)):
        start = 0
        for truck in range(len(trucks)):
            end = start + lengths[plan, truck]
            metres[plan, truck] = route_distance(order[plan, start:end], trucks[truck].depot, distances)
            start = end
    return metres
