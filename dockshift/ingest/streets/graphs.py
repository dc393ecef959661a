"""Streets from a NetworkX graph as OSMnx makes them, or from its GraphML.

A graph keeps its own directions, and one with no tags is taken as it is.
"""

import re
from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import IO, Any, NamedTuple
from xml.etree.ElementTree import ParseError

import numpy as np

from dockshift.ingest.streets.access import WAY_TAGS, allows_stopping, is_blocked, is_drivable
from dockshift.ingest.streets.network import Network
from dockshift.model.arrays import Floats
from dockshift.model.city.geography import great_circle
from dockshift.model.errors import InputError

_Point = tuple[float, float]  # x and y


class _Segments(NamedTuple):
    """A graph's streets, cut at their bends into straight segments."""

    points: list[_Point]  # the graph's nodes, and then the bends
    ends: list[tuple[int, int]]  # by segment: the points that it runs from and to
    street: list[int]  # by segment
    stopping: list[bool]  # by street: a station can be served from it
    lengths: list[float]  # by street, in metres, or NaN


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
        segments = _segments(graph)
    except (KeyError, ValueError, TypeError):
        raise InputError(f"{name}: nodes need numbers x and y, and lengths must be numbers.") from None
    nodes = _in_degrees(np.array(segments.points).reshape(-1, 2), graph.graph.get("crs"), name)
    edges = np.array(segments.ends, int).reshape(-1, 2)
    streets = np.array(segments.street, int)
    spans = great_circle(nodes[edges[:, 0]], nodes[edges[:, 1]]) + 1e-9
    # A street's own length, where it has one, is shared among its segments.
    scale = np.array(segments.lengths) / np.bincount(streets, spans, len(segments.lengths))
    if (scale < 0).any() or np.isinf(scale).any():
        raise InputError(f"{name} has an edge whose length is negative or infinite. Give metres.")
    metres = spans * np.nan_to_num(scale, nan=1)[streets]
    mapped = np.arange(len(nodes)) < len(graph)
    return Network(nodes, edges, metres, np.array(segments.stopping, bool)[streets], mapped)


def _segments(graph: Any) -> _Segments:
    numbers = {node: number for number, node in enumerate(graph)}
    points = [_point(data) for _, data in graph.nodes(data=True)]
    blocked = {node for node, data in graph.nodes(data=True) if "barrier" in data and is_blocked(_node_tags(data))}
    segments = _Segments(points, ends=[], street=[], stopping=[], lengths=[])
    shapes: dict[tuple[_Point, ...], range] = {}  # so that both directions of a street share their points
    if not graph.is_directed():
        graph = graph.to_directed(as_view=True)
    for origin, target, data in graph.edges(data=True):
        variants = list(_tag_variants(data))
        if origin in blocked or target in blocked or not all(map(is_drivable, variants)):
            continue
        shape = _bends(data.get("geometry"), points[numbers[origin]], points[numbers[target]])
        bends = shapes.get(shape[::-1], range(0))[::-1]
        if len(bends) != len(shape):
            bends = shapes[shape] = range(len(points), len(points) + len(shape))
            points.extend(shape)
        segments.ends.extend(pairwise([numbers[origin], *bends, numbers[target]]))
        segments.street.extend([len(segments.lengths)] * (len(bends) + 1))
        segments.stopping.append(any(map(allows_stopping, variants)))
        segments.lengths.append(float(data.get("length", "nan")))
    return segments


def _point(data: Mapping[str, Any]) -> _Point:
    if "x" in data:
        return float(data["x"]), float(data["y"])
    return float(data["lon"]), float(data["lat"])


def _node_tags(data: Mapping[str, object]) -> dict[str, str]:
    """Return the tags that a node has. In a graph that has been through a table, the others are there as NaN."""
    return {key: str(value) for key, value in data.items() if str(value) not in ("", "nan", "None", "<NA>")}


def _tag_variants(data: Mapping[str, object]) -> Iterator[dict[str, str]]:
    """Yield an edge's tags, once for each value where OSMnx has merged several ways into it."""
    values = {}
    for key in data.keys() & WAY_TAGS:
        text = str(data[key])
        listed = []
        if text.startswith("["):
            listed = re.findall(r"'([^']*)'", text)
        values[key] = listed or [text]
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


def _in_degrees(points: Floats, crs: object, name: str) -> Floats:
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
