"""The depots of a build: the instance's own, and any others of its fleet."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from dockshift.model.arrays import Floats
from dockshift.model.city.depots import MAX_DEPOT_KM
from dockshift.model.city.fleet import AnyFleet, Depot, MixedFleet
from dockshift.model.city.geography import great_circle
from dockshift.model.errors import InputError

if TYPE_CHECKING:
    from dockshift.ingest.streets.distances import Placement

_SAME_PLACE_M = 1


def build_depots(depot: tuple[float, float] | None, fleet: AnyFleet) -> tuple[tuple[float, float], list[Depot]]:
    """Return the instance's own depot, by default the fleet's first, and the fleet's depots that are elsewhere."""
    listed = fleet.depots if isinstance(fleet, MixedFleet) else ()
    if depot is None and not listed:
        raise InputError("Say where the trucks start: give --depot LAT,LON, or a --fleet file with [[depots]].")
    own = (listed[0].lat, listed[0].lon) if depot is None else _checked(depot)
    places = [own]
    others = []
    for one in listed:
        if great_circle(np.array([one.lat, one.lon]), np.array(places)).min() >= _SAME_PLACE_M:
            places.append((one.lat, one.lon))
            others.append(one)
    return own, others


def check_near(depots: Sequence[Depot], stations: Floats) -> None:
    """Refuse a depot that is in another part of the world than these points."""
    for depot in depots:
        km = great_circle(np.array([depot.lat, depot.lon]), stations).min() / 1000
        if km > MAX_DEPOT_KM:
            raise InputError(
                f"The depot {depot.name!r} is {km:,.0f} km from the nearest station. "
                "Check that lat and lon are the right way round, with the right signs."
            )


def check_on_the_map(depots: Sequence[Depot], placement: "Placement", reach: float) -> None:
    """Refuse a depot that is far from any street. These depots are the last of the places."""
    for depot, metres in zip(reversed(depots), placement.metres[::-1].tolist(), strict=False):
        if metres > reach:
            raise InputError(
                f"The depot {depot.name!r} is {metres:,.0f} m from the nearest street that a truck can reach. "
                "Check its lat and lon, give a larger map, or raise --max-snap."
            )


def _checked(depot: tuple[float, float]) -> tuple[float, float]:
    try:
        lat, lon = map(float, depot)
    except (TypeError, ValueError):
        lat = lon = np.nan
    if not (abs(lat) <= 90 and abs(lon) <= 180):
        raise InputError(f"The depot at {depot} should be a latitude and a longitude in degrees, like 41.4036,2.187.")
    return lat, lon
