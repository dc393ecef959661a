"""Routes for other tools: GeoJSON for maps, and GPX for a truck's navigator."""

import json
from collections.abc import Sequence
from typing import Any

from dockshift.evaluation.routes.itinerary import Itinerary
from dockshift.evaluation.schedule import Schedule
from dockshift.model.arrays import Floats
from dockshift.report.common.pages import STREETS_CREDIT, render
from dockshift.report.sheets.stop_tables import stop_rows

_DECIMALS = 7  # of a degree: about a centimetre


def geojson(schedule: Schedule, tracks: Sequence[Floats]) -> str:
    """Return a feature collection: a line for each truck, a point for each stop, and one for each depot in use."""
    instance = schedule.instance
    coordinates = instance.stations.coordinates
    assert coordinates is not None
    features = []
    for itinerary, track in zip(schedule.itineraries, tracks, strict=True):
        route = {"truck": itinerary.truck, "start_load": int(itinerary.route.start_load)}
        route |= {"spare_bikes": schedule.spare_bikes(itinerary)}
        names = {"truck_name": schedule.kind(itinerary).name, "depot": schedule.depot_name(itinerary)}
        route_totals = {"stops": len(itinerary.stops), "distance_m": round(float(itinerary.route.metres), 1)}
        minutes = {"minutes": round(float(itinerary.route.minutes), 2)} if itinerary.timed else {}
        if len(track) > 1:
            features.append(_feature("LineString", _lon_lat(track), "route", route | route_totals | minutes | names))
        points = _lon_lat(coordinates[itinerary.stops["station"]])
        features += [
            _feature("Point", at, "stop", row) for at, row in zip(points, stop_rows(schedule, itinerary), strict=True)
        ]
    if (places := instance.points) is not None:
        features += [
            _feature("Point", _lon_lat(places[place]), "depot", {"name": name} if name else {})
            for place, name in schedule.depots.items()
        ]
    about = {"name": f"{instance.name}, plan {schedule.plan}", "notes": schedule.notes}
    credit = {} if instance.streets is None else {"attribution": f"Streets {STREETS_CREDIT}"}
    return json.dumps({"type": "FeatureCollection", **about, **credit, "features": features}, ensure_ascii=False) + "\n"


def gpx(schedule: Schedule, itinerary: Itinerary, track: Floats) -> str:
    """Return one truck's GPX 1.1: its stops as a route and, if the streets are known, the way as a track."""
    instance = schedule.instance
    assert instance.stations.coordinates is not None
    points = instance.stations.coordinates[itinerary.stops["station"]].tolist()
    return render(
        "sheets/route.gpx",
        schedule=schedule,
        itinerary=itinerary,
        depot=None if instance.points is None else instance.points[itinerary.vehicle.depot].tolist(),
        stops=list(zip(stop_rows(schedule, itinerary), points, strict=True)),
        track=[] if instance.streets is None else track.tolist(),
    )


def _lon_lat(points: Floats) -> Any:
    return points[..., ::-1].round(_DECIMALS).tolist()


def _feature(shape: str, coordinates: Any, kind: str, properties: dict[str, Any]) -> dict[str, Any]:
    geometry = {"type": shape, "coordinates": coordinates}
    return {"type": "Feature", "geometry": geometry, "properties": {"kind": kind, **properties}}
