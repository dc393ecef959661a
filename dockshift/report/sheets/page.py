"""The sheet that a driver takes along."""

import base64
import hashlib
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dockshift.evaluation.routes.itinerary import Itinerary
from dockshift.evaluation.schedule import Schedule
from dockshift.model.arrays import Floats
from dockshift.model.city.instance import instance_notes
from dockshift.report.common.pages import asset, render
from dockshift.report.common.projection import Mercator, fitted
from dockshift.report.sheets.stop_tables import stop_rows

_SIZE = (720, 290)  # of the sketch, in its own units
_MARGIN = 18
_LABEL_GAP = 17


@dataclass(frozen=True)
class Sketch:
    """A route fitted to the sheet. `stops` holds (order, x, y, whether there is room to write the order)."""

    width: int
    height: int
    line: str
    stops: list[tuple[int, float, float, bool]]
    depot: list[float] | None


def sheets_html(schedule: Schedule, itineraries: Sequence[Itinerary], tracks: Sequence[Floats] | None) -> str:
    """Return a page that prints each of these trucks on sheets of its own."""
    sheets = [
        {
            "itinerary": itinerary,
            "stops": stop_rows(schedule, itinerary),
            "links": _links(schedule, itinerary),
            "key": _key(schedule, itinerary),
            "sketch": None if tracks is None else _sketch(schedule, itinerary, tracks[position]),
        }
        for position, itinerary in enumerate(itineraries)
    ]
    style, script = asset("sheets/assets/page.css"), asset("sheets/assets/checklist.js")
    notes = instance_notes(schedule.instance)
    return render(
        "sheets/page.html", schedule=schedule, notes=notes, sheets=sheets, style=style, script=script, digest=_digest
    )


def _digest(text: str) -> str:
    """Return a hash as a Content-Security-Policy spells it."""
    return "sha256-" + base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()


def _key(schedule: Schedule, itinerary: Itinerary) -> str:
    """Return the key under which a browser remembers the stops that are done. It differs from night to night."""
    run, stops = schedule.run, itinerary.stops
    night = run.record.get("finished"), run.settings.get("date"), run.record["instance"]["hash"]
    return _digest(repr((night, schedule.plan, itinerary.truck, stops["station"].tolist(), stops["quantity"].tolist())))


def _links(schedule: Schedule, itinerary: Itinerary) -> list[str | None]:
    """Return a `geo:` link for each of a route's places. Android drops a pin only if the point is also the query."""
    instance = schedule.instance
    points, coordinates = instance.points, instance.stations.coordinates
    if coordinates is None:
        return [None] * len(itinerary.places)
    depot = None if points is None else points[itinerary.vehicle.depot].tolist()
    places = [depot, *coordinates[itinerary.stops["station"]].tolist(), depot]
    return [place and "geo:{0:.6f},{1:.6f}?q={0:.6f},{1:.6f}".format(*place) for place in places]


def _sketch(schedule: Schedule, itinerary: Itinerary, track: Floats) -> Sketch:
    coordinates = schedule.instance.stations.coordinates
    assert coordinates is not None
    points = Mercator(*track[0].tolist()).project(np.vstack([track, coordinates[itinerary.stops["station"]]]))
    points = fitted(points, _SIZE, _MARGIN)[0]
    way, stops = points[: len(track)].tolist(), points[len(track) :]
    labelled = np.zeros(len(stops), bool)
    for stop, point in enumerate(stops):
        labelled[stop] = (np.linalg.norm(stops[labelled] - point, axis=1) >= _LABEL_GAP).all()
    return Sketch(
        width=_SIZE[0],
        height=_SIZE[1],
        line=" ".join(f"{x},{y}" for x, y in way),
        stops=[(stop + 1, x, y, bool(labelled[stop])) for stop, (x, y) in enumerate(stops.tolist())],
        depot=None if schedule.instance.depot is None else way[0],
    )
