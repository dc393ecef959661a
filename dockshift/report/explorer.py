"""The data behind a run report's front and map.

Routes are stored as stops, and the street network once. The page finds each leg's way itself, so its size does not
grow with the length of the routes.
"""

import base64
import zlib
from typing import Any

import numpy as np

from dockshift.evaluation.kernels import route_distances
from dockshift.model.arrays import Array, Floats
from dockshift.model.geography import Streets
from dockshift.report.charts import BLUE, DISTANCE, TRUCK_COLOURS, UNMET, UNMET_HIGH, VERMILION
from dockshift.report.outlook import Outlook
from dockshift.report.projection import Mercator, layout_of

TILE_SERVER = "https://tile.openstreetmap.org"

# Together these keep a page under about 10 MB.
_MOST_STOPS = 1_500_000
_MOST_STREET_BYTES = 4_000_000
_STREET_MARGIN_M = 2_000


def explorer_data(outlook: Outlook, chosen: int) -> dict[str, Any]:
    """Return what the page's script needs. `outlook` covers the whole front."""
    instance, stations = outlook.instance, outlook.instance.stations
    places, projection = layout_of(instance)
    streets = tiles = None
    if projection is not None and instance.streets is not None:
        streets = _streets(instance.streets, projection, places)
    if projection is not None and not instance.synthetic:
        tiles = {"server": TILE_SERVER, "world": projection.world_metres, "centre": projection.centre_share}
    rows = _rows_that_fit(outlook, chosen)
    return {
        "chosen": rows.tolist().index(chosen),
        "plans": _plans(outlook, rows),
        "routes": _routes(outlook, rows),
        "truck": outlook.problem.truck._asdict(),
        "stations": {"ids": stations.ids, "names": stations.names},
        "places": places.round(1).tolist(),
        "diagram": projection is None,
        "streets": streets,
        "tiles": tiles,
        "axes": {"distance": DISTANCE, "unmet": UNMET, "peak": UNMET_HIGH},
        "colours": {"trucks": TRUCK_COLOURS, "pickup": BLUE, "drop": VERMILION},
    }


def _rows_that_fit(outlook: Outlook, chosen: int) -> Array:
    """Return every plan or, if their routes would not fit in a page, evenly spaced ones and the chosen one."""
    plans, stops = outlook.batch.size, int(outlook.batch.lengths[:, :-1].sum())
    room = min(plans, plans * _MOST_STOPS // max(stops, 1))
    return np.union1d(np.linspace(0, plans - 1, room).round().astype(int), [chosen])


def _plans(outlook: Outlook, rows: Array) -> dict[str, Any]:
    objectives = outlook.run.scored.objectives
    scores = {
        "km": outlook.adaptive[:, 0] / 1000,
        "unmet": objectives[:, 1],
        "peak": objectives[:, 2],
        "adaptive": outlook.adaptive[:, 1],
        "fixed": outlook.fixed[:, 1],
    }
    trucks = (outlook.batch.lengths[rows, :-1] > 0).sum(axis=1)
    plans = {name: values[rows].round(4).tolist() for name, values in scores.items()}
    return plans | {"number": rows.tolist(), "trucks": trucks.tolist()}


def _routes(outlook: Outlook, rows: Array) -> dict[str, str | None]:
    """Return the routes of all plans end to end, and likewise their stops."""
    batch, problem = outlook.batch.take(rows), outlook.problem
    lengths = batch.lengths[:, :-1]
    used, visited = lengths > 0, np.arange(problem.stations) < lengths.sum(axis=1, keepdims=True)
    timed = outlook.instance.fleet.speed_kmh is not None
    return {
        "lengths": _packed(lengths[used]),
        "metres": _packed(route_distances(*batch, problem.distances)[used]),
        "minutes": _packed(problem.route_minutes(batch)[used]) if timed else None,
        "stations": _packed(batch.order[visited]),
        "quantities": _packed(outlook.quantities[rows][visited]),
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
    packed = {name: _packed(np.diff(values, prepend=0)) for name, values in differences.items()}
    packed |= {"lengths": _packed(10 * streets.lengths[segments]), "anchors": _packed(renumbered[streets.anchors])}
    return packed if sum(map(len, packed.values())) <= _MOST_STREET_BYTES else None


def _packed(numbers: Array) -> str:
    """Return numbers as `unpack` in assets/plans.js reads them: int32, a byte of each at a time, deflated."""
    whole = np.clip(np.round(numbers.astype(np.float64)), -(2**31), 2**31 - 1).astype("<i4")
    planes = whole.view(np.uint8).reshape(-1, 4).T.tobytes()
    return base64.b64encode(zlib.compress(planes, 3)).decode()
