"""Streets from OpenStreetMap's own data: XML and PBF files, and the JSON of an Overpass server."""

from array import array
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import osmium

from dockshift.ingest.streets.access import ROADS, allows_stopping, directions, is_blocked, is_drivable
from dockshift.ingest.streets.network import Network
from dockshift.model.arrays import Bools, Floats, Ints
from dockshift.model.city.geography import great_circle
from dockshift.model.errors import InputError

_Point = tuple[float, float]  # lat and lon
_Way = tuple[Mapping[str, str], Iterable[tuple[int, _Point]]]  # its tags, and the id and place of each node
_NOWHERE = (np.nan, np.nan)
_ALONG, _AGAINST, _STOPPING = range(3)  # the flags of the segment from a way's node to its next


def read_osm(path: Path, name: str, kind: str) -> Network:
    """Return the streets that a truck can use. `kind` is osm or pbf."""
    roads = osmium.filter.TagFilter(*(("highway", road) for road in ROADS))
    barriers = osmium.filter.KeyFilter("barrier")
    try:
        file = osmium.io.File(str(path), kind)
        # Nodes are read first and by themselves, because Overpass and editors may write them after the ways.
        locations = osmium.NodeLocationsForWays(osmium.index.create_map("flex_mem"))
        locations.ignore_errors()
        drafts = {}
        if kind == "osm":
            drafts = _draft_points(file)
        nodes = osmium.FileProcessor(file, osmium.osm.NODE).with_filter(locations).with_filter(barriers)
        blocked = [node.id for node in nodes if is_blocked(dict(node.tags))]
        ways = osmium.FileProcessor(file, osmium.osm.WAY).with_filter(roads).with_filter(locations)
        return _network(((dict(way.tags), _located(way, drafts)) for way in ways), blocked)
    except (RuntimeError, ValueError, osmium.InvalidLocationError) as error:
        raise InputError(f"{name} is truncated or damaged ({error}). Download it again.") from None


def network_from_elements(elements: Sequence[Mapping[str, Any]]) -> Network:
    """Return the streets that a truck can use, from the nodes and ways of an Overpass answer."""
    nodes = [element for element in elements if element["type"] == "node"]
    points = {node["id"]: (node["lat"], node["lon"]) for node in nodes}
    ways = (
        (way["tags"], ((node, points.get(node, _NOWHERE)) for node in way["nodes"]))
        for way in elements
        if way["type"] == "way" and "highway" in way.get("tags", ())
    )
    return _network(ways, [node["id"] for node in nodes if is_blocked(node.get("tags", {}))])


def _located(way: Any, drafts: Mapping[int, _Point]) -> Iterable[tuple[int, _Point]]:
    for node in way.nodes:
        at = node.location
        if at.valid():
            yield node.ref, (at.lat, at.lon)
        else:
            yield node.ref, drafts.get(node.ref, _NOWHERE)


def _draft_points(file: osmium.io.File) -> dict[int, _Point]:
    """Return the nodes that an editor has not uploaded. Their ids are negative, which osmium's index does not take."""
    points = {}
    for node in osmium.FileProcessor(file, osmium.osm.NODE):
        assert isinstance(node, osmium.osm.Node)
        if node.id >= 0:
            break  # they come first
        points[node.id] = (node.location.lat, node.location.lon)
    return points


def _network(ways: Iterable[_Way], blocked: Sequence[int]) -> Network:
    # For each node of each way, in order.
    ids = array("q")
    points = array("d")
    flags = array("b")
    for tags, nodes in ways:
        if is_drivable(tags) and len(path := list(nodes)) > 1:
            for node, point in path:
                ids.append(node)
                points.extend(point)
            flags.extend([*directions(tags), allows_stopping(tags)] * (len(path) - 1) + [False] * 3)
    coordinates: Floats = np.array(points).reshape(-1, 2)
    coordinates[np.isin(ids, blocked)] = np.nan
    return _joined(np.array(ids), coordinates, np.array(flags, bool).reshape(-1, 3))


def _joined(ids: Ints, points: Floats, flags: Bools) -> Network:
    """Join each node of a way to the next. A node that is a barrier, or is cut from the extract, joins nothing."""
    known = ~np.isnan(points[:, 0])
    _, first, numbers = np.unique(ids, return_index=True, return_inverse=True)
    joins = known[:-1] & known[1:]
    along = np.flatnonzero(flags[:-1, _ALONG] & joins)
    against = np.flatnonzero(flags[:-1, _AGAINST] & joins)
    origins = np.append(along, against + 1)
    targets = np.append(along + 1, against)
    edges = np.column_stack([numbers[origins], numbers[targets]])
    lengths = great_circle(points[origins], points[targets])
    stopping = flags[np.append(along, against), _STOPPING]
    return Network(points[first], edges, lengths, stopping, np.ones(len(first), bool)).part(known[first])
