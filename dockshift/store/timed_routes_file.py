"""`timed_routes.json`: the routes of a timed night. Unlike `plans.json`, it is not for editing."""

import hashlib
import json
from collections.abc import Sequence
from pathlib import Path

from dockshift.model.city.stations import Stations
from dockshift.model.errors import InputError
from dockshift.model.timed_route import TimedRoute, TimedStop
from dockshift.tables.text import read_json

TIMED_ROUTES = "timed_routes.json"
FORMAT = 3


def timed_routes_text(routes: Sequence[TimedRoute], stations: Stations) -> str:
    """Return the file's content, in which stations go by their ids."""
    listed = []
    for route in routes:
        stops = [stop._asdict() | {"station": stations.ids[stop.station]} for stop in route.stops]
        listed.append(route._asdict() | {"stops": stops})
    return json.dumps({"format": FORMAT, "routes": listed}, indent=1, ensure_ascii=False) + "\n"


def timed_routes_digest(text: str) -> str:
    """Return the hash that `run.json` keeps of the file. Its layout does not count."""
    return _digest(json.loads(text))


def read_timed_routes(folder: Path, stations: Stations, digest: str) -> tuple[TimedRoute, ...]:
    """Read a night's routes, or refuse any but those that were planned."""
    content = read_json(folder / TIMED_ROUTES)
    if _digest(content) != digest:
        raise InputError(
            f"{folder / TIMED_ROUTES} has changed since it was planned, so its times and levels no longer hold. "
            "Restore it, or repeat `dockshift tonight --timed`."
        )
    routes = []
    for route in content["routes"]:
        stops = tuple(TimedStop(**stop | {"station": stations.index[stop["station"]]}) for stop in route["stops"])
        routes.append(TimedRoute(**route | {"stops": stops}))
    return tuple(routes)


def _digest(content: object) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()
