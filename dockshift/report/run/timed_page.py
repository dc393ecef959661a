"""The report of a timed night: the answer, the map and the stops."""

from itertools import cycle
from typing import Any, NamedTuple

import numpy as np

from dockshift.compiled.records import table
from dockshift.evaluation.routes.itinerary import Itineraries, Itinerary, Route, Stop
from dockshift.evaluation.routes.trucks import trucks_of
from dockshift.evaluation.timed_schedule import TimedSchedule
from dockshift.model.results.run import Run
from dockshift.report.common.charts import TRUCK_COLOURS
from dockshift.report.common.pages import render
from dockshift.report.run.map_data import map_data
from dockshift.report.sheets.stop_tables import stop_rows


class _Truck(NamedTuple):
    """One truck's part of the page."""

    itinerary: Itinerary
    stops: list[dict[str, str | float]]
    colour: str


def timed_html(run: Run, facts: dict[str, object]) -> str:
    """Return the page. `facts` are what the report of any run says."""
    schedule = TimedSchedule(run)
    trucks = [
        _Truck(itinerary, stop_rows(schedule, itinerary), colour)
        for itinerary, colour in zip(schedule.itineraries, cycle(TRUCK_COLOURS))
    ]
    explorer = _map(schedule, trucks)
    return render("run/timed_page.html", run=run, **facts, schedule=schedule, trucks=trucks, explorer=explorer)


def _map(schedule: TimedSchedule, trucks: list[_Truck]) -> dict[str, Any]:
    stations = schedule.instance.stations
    return map_data(schedule, _without_waits(schedule)) | {
        "plans": {"trucks": [len(trucks)]},
        "arrivals": {truck.itinerary.truck: [stop["arrival_time"] for stop in truck.stops] for truck in trucks},
        "bikes": stations.bikes.tolist(),
        "docks": stations.capacity.tolist(),
    }


def _without_waits(schedule: TimedSchedule) -> Itineraries:
    """Return the routes end to end. Their minutes leave out the waits, which a detour could use."""
    itineraries = schedule.itineraries
    routes = table(Route, len(itineraries))
    for row, itinerary in enumerate(itineraries):
        routes[row] = itinerary.route
        routes[row].minutes -= schedule.waits(itinerary).sum()
    stops: Any = np.concatenate([table(Stop, 0), *(itinerary.stops for itinerary in itineraries)])
    return Itineraries(routes, stops, trucks_of(schedule.instance, round_trips=True))
