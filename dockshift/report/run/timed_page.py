"""The report of a timed night: the answer, the map and the stops."""

from itertools import cycle
from typing import NamedTuple

import numpy as np

from dockshift.evaluation.routes.itinerary import Itinerary
from dockshift.evaluation.timed_schedule import TimedSchedule
from dockshift.model.results.run import Run
from dockshift.report.common.charts import TRUCK_COLOURS
from dockshift.report.common.pages import render
from dockshift.report.common.projection import fitted, layout_of
from dockshift.report.common.tracks import tracks_of
from dockshift.report.sheets.stop_tables import stop_rows

_WIDTH, _HEIGHT = 900, 560  # of the map, in its own units
_MARGIN = 20


class _Truck(NamedTuple):
    """One truck's part of the page."""

    itinerary: Itinerary
    stops: list[dict[str, str | float]]
    colour: str
    way: list[list[float]]  # on the map


def timed_html(run: Run, listed_settings: dict[str, object]) -> str:
    """Return the page."""
    schedule = TimedSchedule(run)
    itineraries = schedule.itineraries
    places, projection = layout_of(run.instance)
    if projection is None:
        ways = [places[itinerary.places] for itinerary in itineraries]
    else:
        ways = [projection.project(track) for track in tracks_of(itineraries, run.instance)]
    lines = [places, *ways]
    points, _ = fitted(np.vstack(lines), (_WIDTH, _HEIGHT), _MARGIN)
    places, *ways = np.split(points, np.cumsum([len(line) for line in lines])[:-1])
    trucks = [
        _Truck(itinerary, stop_rows(schedule, itinerary), colour, way.tolist())
        for itinerary, way, colour in zip(itineraries, ways, cycle(TRUCK_COLOURS))
    ]
    return render(
        "run/timed_page.html",
        run=run,
        schedule=schedule,
        trucks=trucks,
        places=places.tolist(),
        size=(_WIDTH, _HEIGHT),
        listed_settings=listed_settings,
    )
