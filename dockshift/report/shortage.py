"""What a plan leaves of each station's need."""

import numpy as np

from dockshift.evaluation.kernels import Truck
from dockshift.model.arrays import Ints
from dockshift.report.itinerary import Itinerary


def unmet_by_station(need: Ints, itineraries: list[Itinerary], truck: Truck, *, fixed: bool) -> Ints:
    """Return what is left of need[station, scenario]: positive for missing bikes, negative for surplus ones."""
    left = need.astype(np.int64)
    for itinerary in itineraries:
        stations = itinerary.stations
        left[stations] -= itinerary.quantities[:, None] if fixed else _adaptive_drops(left[stations], truck)
    return left


def _adaptive_drops(need: Ints, truck: Truck) -> Ints:
    """Follow the paper's rule along a route, in every scenario at once."""
    # Run backwards from an empty truck, the same rule gives the least start load that serves most.
    load = np.zeros(need.shape[1], np.int64)
    for stop_need in need[::-1]:
        load = np.clip(load + stop_need, 0, truck.capacity)
    load = np.clip(load, truck.least_start, truck.most_start)
    drops = np.empty_like(need)
    for stop, stop_need in enumerate(need):
        drops[stop] = np.clip(stop_need, load - truck.capacity, load)
        load -= drops[stop]
    return drops
