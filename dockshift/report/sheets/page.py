"""The sheet that a driver takes along."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from markupsafe import Markup

from dockshift.evaluation.base_schedule import BaseSchedule
from dockshift.evaluation.routes.itinerary import Itinerary
from dockshift.model.arrays import Floats
from dockshift.model.city.instance import instance_notes
from dockshift.report.common.pages import asset, digest, render
from dockshift.report.common.projection import Mercator, fitted
from dockshift.report.sheets.advice import advice_for
from dockshift.report.sheets.heading import heading
from dockshift.report.sheets.stop_tables import stop_rows

_WIDTH, _HEIGHT = 300, 240  # of the sketch, in its own units
_MARGIN = 11
_LABEL_GAP = 19  # so that a stop's number covers neither another nor the depot
_SCRIPTS = ("attempt", "checklist", "navigation", "links")


class _SketchedStop(NamedTuple):
    order: int
    x: float
    y: float
    labelled: bool  # there is room to write its order


@dataclass(frozen=True)
class Sketch:
    """A route fitted to the sheet."""

    width: int
    height: int
    line: str
    stops: list[_SketchedStop]
    depot: list[float] | None


class _Sheet(NamedTuple):
    """One truck's part of the page."""

    itinerary: Itinerary
    stops: list[dict[str, str | float]]
    links: list[str | None]
    waits: list[float]  # minutes, before setting off for each stop
    key: str
    sketch: Sketch | None


def sheets_html(schedule: BaseSchedule, itineraries: Sequence[Itinerary], tracks: Sequence[Floats] | None) -> str:
    """Return a page that prints each of these trucks on sheets of its own."""
    sheets = [
        _Sheet(
            itinerary=itinerary,
            stops=stop_rows(schedule, itinerary),
            links=_links(schedule, itinerary),
            waits=schedule.waits(itinerary).tolist(),
            key=_key(schedule, itinerary),
            sketch=None if tracks is None else _sketch(schedule, itinerary, tracks[position]),
        )
        for position, itinerary in enumerate(itineraries)
    ]
    style = asset("sheets/assets/page.css")
    script = Markup("\n").join(asset(f"sheets/assets/{name}.js") for name in _SCRIPTS)
    return render(
        "sheets/page.html",
        schedule=schedule,
        notes=instance_notes(schedule.instance),
        heading=heading(schedule),
        advice=advice_for(schedule.run),
        sheets=sheets,
        style=style,
        script=script,
        digest=digest,
    )


def _key(schedule: BaseSchedule, itinerary: Itinerary) -> str:
    """Return the key under which a browser remembers the stops that are done. It differs from night to night."""
    run = schedule.run
    stops = itinerary.stops
    night = run.record.get("finished"), run.settings.get("date"), run.record["instance"]["hash"]
    work = stops["station"].tolist(), stops["quantity"].tolist()
    return digest(repr((night, schedule.title, itinerary.truck, work)))


def _links(schedule: BaseSchedule, itinerary: Itinerary) -> list[str | None]:
    """Return a link to a map app for each of a route's places."""
    instance = schedule.instance
    points = instance.points
    coordinates = instance.stations.coordinates
    if coordinates is None:
        return [None] * len(itinerary.places)
    depot = None
    if points is not None:
        depot = _navigation_link(*points[itinerary.vehicle.depot].tolist())
    stops = [_navigation_link(lat, lon) for lat, lon in coordinates[itinerary.stops["station"]].tolist()]
    return [depot, *stops, depot]


def _navigation_link(lat: float, lon: float) -> str:
    """Return the link that `navigation.js` gives to an unknown device, since a preview or a PDF runs no script."""
    return f"https://www.google.com/maps/dir/?api=1&destination={lat:.6f},{lon:.6f}&travelmode=driving"


def _sketch(schedule: BaseSchedule, itinerary: Itinerary, track: Floats) -> Sketch:
    coordinates = schedule.instance.stations.coordinates
    assert coordinates is not None
    projection = Mercator(*track[0].tolist())
    places = projection.project(np.vstack([track, coordinates[itinerary.stops["station"]]]))
    points, _ = fitted(places, (_WIDTH, _HEIGHT), _MARGIN)
    way = points[: len(track)].tolist()
    stops = points[len(track) :].tolist()
    depot = None if schedule.instance.depot is None else way[0]
    taken = [depot] if depot else []
    sketched = []
    for order, point in enumerate(stops, 1):
        labelled = all(math.dist(point, other) >= _LABEL_GAP for other in taken)
        if labelled:
            taken.append(point)
        sketched.append(_SketchedStop(order, point[0], point[1], labelled))
    return Sketch(
        width=_WIDTH,
        height=_HEIGHT,
        line=" ".join(f"{x},{y}" for x, y in way),
        stops=sketched,
        depot=depot,
    )
