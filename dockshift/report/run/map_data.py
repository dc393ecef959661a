"""The data behind the map of a run or of a timed night.

Routes are stored as stops, and the street network once. The page finds each leg's way itself, so its size does not
grow with the length of the routes.
"""

from typing import Any

import numpy as np

from dockshift.evaluation.base_schedule import BaseSchedule
from dockshift.evaluation.routes.itinerary import Itineraries
from dockshift.evaluation.visit_rules import ids_to_visit
from dockshift.model.arrays import Floats
from dockshift.model.city.depots import depot_names
from dockshift.model.city.geography import Streets
from dockshift.report.common.charts import BLUE, TRUCK_COLOURS, VERMILION
from dockshift.report.common.projection import Mercator, layout_of
from dockshift.report.run.detours import kinds_data, legs_data
from dockshift.report.run.packing import packed

TILE_SERVER = "https://tile.openstreetmap.org"

_MOST_STREET_BYTES = 4_000_000
_STREET_MARGIN_M = 2_000


def map_data(schedule: BaseSchedule, driven: Itineraries) -> dict[str, Any]:
    """Return the city and some routes, among which are the schedule's."""
    instance = schedule.instance
    settings = schedule.run.settings
    places, projection = layout_of(instance)
    streets = tiles = None
    if projection is not None and instance.streets is not None:
        streets = _streets(instance.streets, projection, places)
    if projection is not None and not instance.synthetic:
        tiles = {"server": TILE_SERVER, "world": projection.world_metres, "centre": projection.centre_share}
    return {
        "routes": _routes(driven, timed=instance.fleet.speed_kmh is not None),
        "stations": {"ids": instance.stations.ids, "names": instance.stations.names},
        "rules": {
            "visit": ids_to_visit(instance.stations, settings),
            "avoid": settings.get("avoid", ()),
            "leastStop": settings.get("min_stop_saving", 0),
            "leastTruck": settings.get("min_truck_saving", 0),
        },
        "depots": [{"place": place, "name": name} for place, name in depot_names(instance).items()],
        "kinds": kinds_data(schedule, driven.trucks),
        "legs": legs_data(schedule, driven),
        "places": places.round(1).tolist(),
        "diagram": projection is None,
        "streets": streets,
        "tiles": tiles,
        "colours": {"trucks": TRUCK_COLOURS, "pickup": BLUE, "drop": VERMILION},
    }


def _routes(driven: Itineraries, *, timed: bool) -> dict[str, str | None]:
    """Return the routes end to end, and likewise their stops."""
    routes, stops, trucks = driven
    return {
        "trucks": packed(routes["truck"]),
        "kinds": packed(trucks["kind"][routes["truck"]]),
        "startLoads": packed(routes["start_load"]),
        "lengths": packed(routes["stops"]),
        "metres": packed(routes["metres"]),
        "milliminutes": packed(1000 * routes["minutes"]) if timed else None,
        "stations": packed(stops["station"]),
        "quantities": packed(stops["quantity"]),
        "loads": packed(stops["load_after"]),
        "broken": packed(stops["broken"]),
    }


def _streets(streets: Streets, projection: Mercator, places: Floats) -> dict[str, str] | None:
    """Return the streets around the stations, in decimetres, or None if even those are too many for a page."""
    nodes = projection.project(streets.nodes)
    low, high = places.min(axis=0) - _STREET_MARGIN_M, places.max(axis=0) + _STREET_MARGIN_M
    kept = ((low <= nodes) & (nodes <= high)).all(axis=1)
    kept[streets.anchors] = True
    renumbered = kept.cumsum() - 1
    segments = np.flatnonzero(kept[streets.edges].all(axis=1))
    segments = segments[np.argsort(streets.edges[segments, 0], kind="stable")]
    origins, targets = renumbered[streets.edges[segments]].T
    east, north = (10 * nodes[kept]).round().T
    # Neighbours in these lists are close, so their differences are small and compress well.
    differences = {"east": east, "north": north, "origins": origins, "targets": targets}
    columns = {name: packed(np.diff(values, prepend=0)) for name, values in differences.items()}
    columns |= {"lengths": packed(10 * streets.lengths[segments]), "anchors": packed(renumbered[streets.anchors])}
    if sum(map(len, columns.values())) > _MOST_STREET_BYTES:
        return None
    return columns
