"""Routes for other tools: GeoJSON for maps, and GPX for a truck's navigator."""

import json
from collections.abc import Mapping, Sequence

from dockshift.evaluation.base_schedule import BaseSchedule
from dockshift.evaluation.routes.itinerary import Itinerary
from dockshift.model.arrays import Floats
from dockshift.report.common.pages import STREETS_CREDIT, render
from dockshift.report.sheets.advice import advice_for
from dockshift.report.sheets.heading import heading
from dockshift.report.sheets.stop_tables import stop_rows

_DECIMALS = 7  # of a degree: about a centimetre


def geojson(schedule: BaseSchedule, tracks: Sequence[Floats]) -> str:
    """Return a feature collection: a line for each truck, a point for each stop, and one for each depot in use."""
    instance = schedule.instance
    coordinates = instance.stations.coordinates
    assert coordinates is not None
    features = []
    for itinerary, track in zip(schedule.itineraries, tracks, strict=True):
        if len(track) > 1:
            features.append(_feature("LineString", track, "route", _route_properties(schedule, itinerary)))
        points = coordinates[itinerary.stops["station"]]
        for point, row in zip(points, stop_rows(schedule, itinerary), strict=True):
            features.append(_feature("Point", point, "stop", row))
    places = instance.points
    if places is not None:
        for place, name in schedule.depots.items():
            features.append(_feature("Point", places[place], "depot", {"name": name} if name else {}))
    about = {"type": "FeatureCollection", "name": heading(schedule), "notes": schedule.notes}
    if instance.streets is not None:
        about["attribution"] = f"Streets {STREETS_CREDIT}"
    return json.dumps({**about, "features": features}, ensure_ascii=False) + "\n"


def gpx(schedule: BaseSchedule, itinerary: Itinerary, track: Floats) -> str:
    """Return one truck's GPX 1.1: its stops as a route and, if the streets are known, the way as a track."""
    instance = schedule.instance
    assert instance.stations.coordinates is not None
    points = instance.stations.coordinates[itinerary.stops["station"]].tolist()
    depot = None
    if instance.points is not None:
        depot = instance.points[itinerary.vehicle.depot].tolist()
    return render(
        "sheets/route.gpx",
        schedule=schedule,
        itinerary=itinerary,
        heading=heading(schedule),
        advice=advice_for(schedule.run),
        depot=depot,
        stops=list(zip(stop_rows(schedule, itinerary), points, strict=True)),
        track=[] if instance.streets is None else track.tolist(),
    )


def _route_properties(schedule: BaseSchedule, itinerary: Itinerary) -> dict[str, object]:
    route = itinerary.route
    properties: dict[str, object] = {
        "truck": itinerary.truck,
        "start_load": int(route.start_load),
        "spare_bikes": schedule.spare_bikes(itinerary),
        "stops": len(itinerary.stops),
        "distance_m": round(float(route.metres), 1),
    }
    if itinerary.timed:
        properties["minutes"] = round(float(route.minutes), 2)
    properties["truck_name"] = schedule.kind(itinerary).name
    properties["depot"] = schedule.depot_name(itinerary)
    return properties


def _feature(shape: str, lat_lon: Floats, kind: str, properties: Mapping[str, object]) -> dict[str, object]:
    lon_lat = lat_lon[..., ::-1].round(_DECIMALS)
    geometry = {"type": shape, "coordinates": lon_lat.tolist()}
    return {"type": "Feature", "geometry": geometry, "properties": {"kind": kind, **properties}}
