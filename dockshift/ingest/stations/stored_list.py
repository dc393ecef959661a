"""The station list as `build.json` keeps it, so that a later log is matched to stations as the build's was."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from pydantic import Field

from dockshift.ingest.stations.station_list import StationList
from dockshift.model.city.stations import Stations
from dockshift.model.errors import InputError
from dockshift.model.validated import Validated


class _Stored(Validated):
    ids: list[str] = Field(default_factory=list)
    names: list[str] = Field(default_factory=list)
    lat: list[float | None] = Field(default_factory=list)
    lon: list[float | None] = Field(default_factory=list)
    id_title: str = "station_id"
    ids_are_chosen: bool = False
    other_ids: dict[str, list[str]] = Field(default_factory=dict)
    aliases: list[tuple[str, str, int]] = Field(default_factory=list)


def as_stored(listed: StationList) -> dict[str, object]:
    """Return all that matching uses. Dropped stations stay, or their trips might be matched to others."""
    lat, lon = ([value if np.isfinite(value) else None for value in row] for row in listed.coordinates.T.tolist())
    return {
        "ids": listed.ids,
        "names": listed.names,
        "id_title": listed.id_title,
        "ids_are_chosen": listed.ids_are_chosen,
        "other_ids": listed.other_ids,
        "lat": lat,
        "lon": lon,
        "aliases": [[label, name, int(at)] for (label, name), at in listed.aliases.items()],
    }


def from_stored(values: Mapping[str, Any], stations: Stations, system: str | None) -> StationList:
    """Return the stored list, and after it any of these stations that it lacks."""
    stored = _Stored(**values)
    lengths = {len(stored.lat), len(stored.lon), *map(len, (stored.ids, stored.names, *stored.other_ids.values()))}
    if len(lengths) > 1 or not all(0 <= at < len(stored.ids) for _, _, at in stored.aliases):
        raise InputError("its lists do not belong together. Build the instance again.")
    more = sorted(stations.index[station] for station in set(stations.ids) - set(stored.ids))
    points = np.full((len(more), 2), np.nan)
    if stations.coordinates is not None:
        points = stations.coordinates[more]
    return StationList(
        ids=stored.ids + [stations.ids[at] for at in more],
        names=stored.names + [stations.names[at] for at in more],
        coordinates=np.vstack([np.array([stored.lat, stored.lon], float).T, points]),
        capacity=np.full(len(stored.ids) + len(more), np.nan),
        id_title=stored.id_title,
        ids_are_chosen=stored.ids_are_chosen,
        other_ids={title: ids + [""] * len(more) for title, ids in stored.other_ids.items()},
        aliases={(label, name): at for label, name, at in stored.aliases},
        system=system,
    )
