"""The data behind a run report's front and map.

Routes are stored as stops, and the street network once. The page finds each leg's way itself, so its size does not
grow with the length of the routes.
"""

import base64
import zlib
from typing import Any

import numpy as np

from dockshift.evaluation.assessment import Assessment
from dockshift.evaluation.measures.station_curves import station_curves
from dockshift.evaluation.schedule import Schedule
from dockshift.model.arrays import Array, Floats, Ints
from dockshift.model.city.depots import depot_names
from dockshift.model.city.fleet import MixedFleet, depot_of, kinds_of
from dockshift.model.city.geography import Streets
from dockshift.model.measure_words import words_of
from dockshift.model.results.front import OBJECTIVES
from dockshift.model.results.run import Run
from dockshift.model.scores import Scores
from dockshift.report.common.charts import BLUE, DISTANCE_AXIS, TRUCK_COLOURS, VERMILION
from dockshift.report.common.objective_axes import axes_of
from dockshift.report.common.projection import Mercator, layout_of

TILE_SERVER = "https://tile.openstreetmap.org"

# Together these keep a page under about 10 MB.
_MOST_STOPS = 1_100_000
_MOST_STREET_BYTES = 4_000_000
_MOST_CURVE_POINTS = 400_000
_STREET_MARGIN_M = 2_000


def explorer_data(schedule: Schedule) -> dict[str, Any]:
    """Return what the page's script needs. The schedule's assessment must cover the whole front."""
    assessment = schedule.assessment
    chosen = schedule.plan
    words = words_of(schedule.run.settings)
    instance = assessment.instance
    stations = assessment.instance.stations
    places, projection = layout_of(instance)
    streets = tiles = None
    if projection is not None and instance.streets is not None:
        streets = _streets(instance.streets, projection, places)
    if projection is not None and not instance.synthetic:
        tiles = {"server": TILE_SERVER, "world": projection.world_metres, "centre": projection.centre_share}
    rows = _rows_that_fit(assessment, chosen)
    return {
        "chosen": rows.tolist().index(chosen),
        "plans": _plans(assessment, schedule.run, rows),
        "extra": _extra_objectives(schedule.run, rows),
        "routes": _routes(assessment, rows),
        "stations": {"ids": stations.ids, "names": stations.names},
        "levels": _levels(assessment),
        "visit_rules": {"visit": schedule.required, "avoid": schedule.run.settings.get("avoid", ())},
        "depots": [{"place": place, "name": name} for place, name in depot_names(instance).items()],
        "kinds": _kinds(assessment),
        "places": places.round(1).tolist(),
        "diagram": projection is None,
        "streets": streets,
        "tiles": tiles,
        "axes": {"distance": DISTANCE_AXIS, "unmet": words.axis, "peak": words.peak_axis},
        "amount": words.amount,
        "heading": words.heading,
        "colours": {"trucks": TRUCK_COLOURS, "pickup": BLUE, "drop": VERMILION},
    }


def _rows_that_fit(assessment: Assessment, chosen: int) -> Ints:
    """Return every plan or, if their routes would not fit in a page, evenly spaced ones and the chosen one."""
    plans = assessment.batch.size
    stops = int(assessment.batch.lengths[:, :-1].sum())
    room = min(plans, plans * _MOST_STOPS // max(stops, 1))
    spaced = np.linspace(0, plans - 1, room).round().astype(int)
    return np.union1d(spaced, [chosen])


def _plans(assessment: Assessment, run: Run, rows: Ints) -> dict[str, list[float]]:
    searched = run.scored.columns
    scores = {
        "km": searched["distance_m"] / 1000,
        "unmet": searched["unmet"],
        "peak": searched["unmet_high"],
        "fixed": Scores(assessment.fixed).unmet,
        "stopSaving": assessment.mean_stop_saving,
    }
    if assessment.adaptive is not None:
        scores["adaptive"] = Scores(assessment.adaptive).unmet
    trucks = (assessment.batch.lengths[rows, :-1] > 0).sum(axis=1)
    plans = {name: values[rows].round(4).tolist() for name, values in scores.items()}
    return plans | {"number": rows.tolist(), "trucks": trucks.tolist()}


def _extra_objectives(run: Run, rows: Ints) -> list[dict[str, object]]:
    """Return the run's objectives beyond the paper's three, as stored: a user's function is never run again."""
    return [
        {"label": axis.label, "values": (run.scored.columns[axis.column][rows] / axis.unit).tolist()}
        for axis in axes_of(run.settings)
        if axis.column not in OBJECTIVES
    ]


def _routes(assessment: Assessment, rows: Ints) -> dict[str, str | None]:
    """Return the routes of all plans end to end, and likewise their stops."""
    driven = assessment.problem.itineraries(assessment.batch.take(rows), assessment.quantities[rows])
    routes, stops, trucks = driven
    timed = assessment.instance.fleet.speed_kmh is not None
    return {
        "trucks": _packed(routes["truck"]),
        "capacities": _packed(trucks["capacity"][routes["truck"]]),
        "kinds": _packed(trucks["kind"][routes["truck"]]),
        "depots": _packed(trucks["depot"][routes["truck"]]),
        "outOfTime": _packed(assessment.out_of_time(driven, len(rows))),
        "startLoads": _packed(routes["start_load"]),
        "lengths": _packed(routes["stops"]),
        "metres": _packed(routes["metres"]),
        "minutes": _packed(routes["minutes"]) if timed else None,
        "stations": _packed(stops["station"]),
        "quantities": _packed(stops["quantity"]),
        "loads": _packed(stops["load_after"]),
        "broken": _packed(stops["broken"]),
    }


def _kinds(assessment: Assessment) -> list[dict[str, str]]:
    fleet = assessment.instance.fleet
    kinds = []
    for kind in kinds_of(fleet):
        name = kind.name if isinstance(fleet, MixedFleet) else ""
        depot = depot_of(fleet, kind)
        kinds.append({"name": name, "depot": depot.name if depot else ""})
    return kinds


def _levels(assessment: Assessment) -> dict[str, str | None]:
    """Return tonight's stations, and their losses by level on the training days. Fractions are in thousandths."""
    stations = assessment.instance.stations
    curves = station_curves(assessment.scorer.train.service, stations, _MOST_CURVE_POINTS)
    weights = None
    if assessment.problem.round_trips and stations.weights is not None:
        weights = _packed(1000 * stations.weights)
    losses = np.minimum(1000 * curves.losses, 2**31 - 1).round()
    return {
        "bikes": _packed(stations.bikes),
        "broken": None if stations.broken is None else _packed(stations.broken),
        "weights": weights,
        "lengths": _packed(curves.lengths),
        "moreRows": _packed(curves.more_rows),
        "levels": _packed(np.diff(curves.levels, prepend=0)),
        "losses": _packed(np.diff(losses, prepend=0)),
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
    if sum(map(len, packed.values())) > _MOST_STREET_BYTES:
        return None
    return packed


def _packed(numbers: Array) -> str:
    """Return numbers as `unpack` in assets/plans.js reads them: int32, a byte of each at a time, deflated."""
    whole = np.clip(np.round(numbers.astype(np.float64)), -(2**31), 2**31 - 1).astype("<i4")
    planes = whole.view(np.uint8).reshape(-1, 4).T.tobytes()
    return base64.b64encode(zlib.compress(planes, 3)).decode()
