"""Giving an instance another fleet, whose depots it may not know yet."""

import logging
from dataclasses import replace
from functools import cache

import numpy as np

from dockshift.model.arrays import Place
from dockshift.model.city.fleet import AnyFleet, Depot, depot_of, kinds_of
from dockshift.model.city.geography import great_circle
from dockshift.model.city.instance import Instance
from dockshift.model.errors import InputError

MAX_DEPOT_KM = 200  # from a depot to the nearest station

_SAME_PLACE_M = 5

logger = logging.getLogger(__name__)


def with_fleet(instance: Instance, fleet: AnyFleet) -> Instance:
    """Return the instance with this fleet, and with distances from each of its depots."""
    for kind in kinds_of(fleet):
        depot = depot_of(fleet, kind)
        if depot is not None and depot_place(instance, depot) is None:
            instance = _with_depot(instance, depot)
    if fleet == instance.fleet:
        return instance
    return replace(instance, fleet=fleet)


def depot_place(instance: Instance, depot: Depot | None) -> Place | None:
    """Return a depot's row of the distances, if the instance has one. None stands for the instance's own depot."""
    if depot is None:
        return 0
    places = {0: instance.depot} | dict(enumerate(instance.other_depots, len(instance.stations) + 1))
    here = np.array([depot.lat, depot.lon])
    for place, point in places.items():
        if point is not None and great_circle(here, np.array(point)) < _SAME_PLACE_M:
            return place
    return None


def depot_names(instance: Instance) -> dict[Place, str]:
    """Return the name of each place that a truck is based at. The instance's own depot may have none."""
    names: dict[Place, str] = {}
    for kind in kinds_of(instance.fleet):
        depot = depot_of(instance.fleet, kind)
        place = depot_place(instance, depot)
        assert place is not None
        names[place] = depot.name if depot else names.get(place, "")
    return names


def _with_depot(instance: Instance, depot: Depot) -> Instance:
    """Add a depot. Its road distances are estimates: straight to the nearest place, and by road from there."""
    if instance.points is None:
        raise InputError(f"The depot {depot.name!r} cannot be placed, since {instance.name!r} has no coordinates.")
    point = np.array([depot.lat, depot.lon])
    metres = great_circle(point, instance.points)
    if metres.min() > 1000 * MAX_DEPOT_KM:
        raise InputError(
            f"The depot {depot.name!r} is {metres.min() / 1000:,.0f} km from the nearest station. "
            "Check that lat and lon are the right way round, with the right signs."
        )
    roads = instance.road_distances
    streets = instance.streets
    nearest = metres.argmin()
    if roads is not None:
        _warn_estimated(depot.name)
        places = np.append(np.arange(len(roads)), nearest)
        roads = roads[np.ix_(places, places)]
        roads[-1] += metres[nearest]
        roads[:, -1] += metres[nearest]
    if streets is not None:
        streets = replace(streets, anchors=np.append(streets.anchors, streets.anchors[nearest]))
    depots = (*instance.other_depots, (depot.lat, depot.lon))
    return replace(instance, other_depots=depots, road_distances=roads, streets=streets)


@cache  # once, and not for each run of a study
def _warn_estimated(name: str) -> None:
    logger.warning("Distances from the depot %r are estimates. For its street distances, build with --fleet.", name)
