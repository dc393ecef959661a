"""Streets from a NetworkX graph as OSMnx makes them, or from its GraphML."""

import re
from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import IO, Any
from xml.etree.ElementTree import ParseError

import numpy as np

from dockshift.ingest.streets.access import WAY_TAGS, allows_stopping, is_blocked, is_drivable
from dockshift.ingest.streets.network import Network
from dockshift.model.arrays import Floats
from dockshift.model.city.geography import great_circle
from dockshift.model.errors import InputError

_Point = tuple[float, float]  # x and y


def read_graphml(stream: IO[bytes], name: str) -> Network:
    """Return the streets in a GraphML file."""
    import networkx

    try:
        graph = networkx.read_graphml(stream, force_multigraph=True)
    except (ParseError, networkx.NetworkXError, KeyError, ValueError) as error:
        raise InputError(f"{name} is truncated, or is not valid GraphML ({error}). Save it again.") from None
    return network_from_graph(graph, name)


def network_from_graph(graph: Any, name: str) -> Network:
    """Return the streets that a truck can use. Nodes need x and y, and edges may have a length and a geometry."""
    try:
        points, segments, lengths = _segments(graph)
    except (KeyError, ValueError, TypeError):
        raise InputError(f"{name}: nodes need numbers x and y, and lengths must be numbers.") from None
    nodes = _in_degrees(np.array(points).reshape(-1, 2), graph.graph.get("crs"), name)
    origins, targets, streets, stopping = np.array(segments, int).reshape(-1, 4).T
    spans = great_circle(nodes[origins], nodes[targets]) + 1e-9
    # A street's own length, where it has one, is shared among its segments.
    scale = np.array(lengths) / np.bincount(streets, spans, len(lengths))
    if (scale < 0).any() or np.isinf(scale).any():
        raise InputError(f"{name} has an edge whose length is negative or infinite. Give metres.")
    metres = spans * np.nan_to_num(scale, nan=1)[streets]
    mapped = np.arange(len(nodes)) < len(graph)
    return Network(nodes, np.column_stack([origins, targets]), metres, stopping == 1, mapped)


def _segments(graph: Any) -> tuple[list[_Point], list[tuple[int, int, int, bool]], list[float]]:
    """Return the points, the segments (ends, street, whether to stop there) and the streets' lengths."""
    numbers = {node: number for number, node in enumerate(graph)}
    points = [_point(data) for _, data in graph.nodes(data=True)]
    blocked = {node for node, data in graph.nodes(data=True) if "barrier" in data and is_blocked(_node_tags(data))}
    segments: list[tuple[int, int, int, bool]] = []
    lengths: list[float] = []
    shapes: dict[tuple[_Point, ...], range] = {}  # so that both directions of a street share their points
    for origin, target, data in (graph if graph.is_directed() else graph.to_directed(as_view=True)).edges(data=True):
        variants = list(_tag_variants(data))
        if origin in blocked or target in blocked or not all(map(is_drivable, variants)):
            continue
        shape = _bends(data.get("geometry"), points[numbers[origin]], points[numbers[target]])
        bends = shapes.get(shape[::-1], range(0))[::-1]
        if len(bends) != len(shape):
            bends = shapes[shape] = range(len(points), len(points) + len(shape))
            points += shape
        stopping = any(map(allows_stopping, variants))
        path = pairwise([numbers[origin], *bends, numbers[target]])
        segments += [(start, end, len(lengths), stopping) for start, end in path]
        lengths.append(float(data.get("length", "nan")))
    return points, segments, lengths


def _point(data: Mapping[str, Any]) -> _Point:
    return (float(data["x"]), float(data["y"])) if "x" in data else (float(data["lon"]), float(data["lat"]))


def _node_tags(data: Mapping[str, Any]) -> dict[str, str]:
    """Return the tags that a node has. In a graph that has been through a table, the others are there as NaN."""
    return {key: str(value) for key, value in data.items() if str(value) not in ("", "nan", "None", "<NA>")}


def _tag_variants(data: Mapping[str, Any]) -> Iterator[dict[str, str]]:
    """Yield an edge's tags, once for each value where OSMnx has merged several ways into it."""
    values = {}
    for key in data.keys() & WAY_TAGS:
        text = str(data[key])
        values[key] = re.findall(r"'([^']*)'", text) or [text] if text.startswith("[") else [text]
    for at in range(max(map(len, values.values()), default=1)):
        yield {key: options[at % len(options)] for key, options in values.items()}


def _bends(geometry: Any, start: _Point, end: _Point) -> tuple[_Point, ...]:
    """Return the inner points of a line, from its start."""
    if geometry is None:
        return ()
    if isinstance(geometry, str):
        line = [(float(x), float(y)) for x, y in re.findall(r"[(,]\s*([^\s(),]+) ([^\s(),]+)", geometry)]
    else:
        line = [(x, y) for x, y, *_ in geometry.coords]
    if line and line[0] == end != start:
        line.reverse()
    return tuple(line[1:-1])


def _in_degrees(points: Floats, crs: Any, name: str) -> Floats:
    """Return (lat, lon) from the x and y of a graph that may be projected."""
    x, y = points.T
    if crs and "4326" not in str(crs):
        from pyproj import Transformer
        from pyproj.exceptions import ProjError

        try:
            x, y = Transformer.from_crs(crs, "EPSG:4326", always_xy=True).transform(x, y)
        except ProjError:
            raise InputError(f"{name} has the unknown crs {str(crs)[:40]!r}. Save it unprojected.") from None
    nodes = np.column_stack([y, x])
    if not (np.abs(nodes) <= (90, 180)).all():
        raise InputError(f"{name} has nodes whose x and y are not degrees. Save it unprojected, or with its crs.")
    return nodes
