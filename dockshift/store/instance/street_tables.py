"""The street network that an instance folder keeps for drawing routes."""

import logging
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from dockshift.model.arrays import frozen
from dockshift.model.city.geography import Streets
from dockshift.model.errors import InputError
from dockshift.tables.reader import table_at
from dockshift.tables.table import RowBatch
from dockshift.tables.writer import write_table

_NODES = "street_nodes.parquet"
_SEGMENTS = "street_segments.parquet"
_ANCHORS = "street_anchors.parquet"
STREET_FILES = (_NODES, _SEGMENTS, _ANCHORS)
_HEADERS = {_NODES: ("lat", "lon"), _SEGMENTS: ("from", "to", "length_m"), _ANCHORS: ("place", "node")}
_MAX_ROWS = 50_000_000

logger = logging.getLogger(__name__)


def write_streets(folder: Path, streets: Streets, places: Sequence[str]) -> None:
    """Write the network, with each place's node under its id."""
    write_table(folder / _NODES, _HEADERS[_NODES], list(streets.nodes.T))
    write_table(folder / _SEGMENTS, _HEADERS[_SEGMENTS], [*streets.edges.T, streets.lengths])
    write_table(folder / _ANCHORS, _HEADERS[_ANCHORS], [places, streets.anchors])


def read_streets(folder: Path, places: Sequence[str]) -> Streets | None:
    """Return the folder's network, if it has one that reaches all these places."""
    if not any((folder / name).exists() for name in STREET_FILES):
        return None
    nodes, segments, anchors = (_read(folder / name) for name in STREET_FILES)
    node_of = dict(zip(anchors.texts("place"), anchors.numbers("node"), strict=True))
    if missing := [place for place in places if place not in node_of]:
        logger.warning("%s lacks %r, so routes will be drawn as straight lines.", folder / _ANCHORS, missing[0])
        return None
    edges = segments.matrix(["from", "to"])
    place_nodes = np.array([node_of[place] for place in places])
    if not all(((indices >= 0) & (indices < len(nodes))).all() for indices in (edges, place_nodes)):
        raise InputError(f"The street files in {folder} do not belong together. Delete them, or build it again.")
    points = nodes.matrix(["lat", "lon"])
    lengths = segments.numbers("length_m")
    return Streets(frozen(points), frozen(edges, np.int32), frozen(lengths), frozen(place_nodes, np.int32))


def _read(path: Path) -> RowBatch:
    header = _HEADERS[path.name]
    with table_at(path, header) as table:
        if tuple(table.header) != header:
            raise InputError(f"{path} should have the columns {', '.join(header)}. Build the instance again.")
        return table.whole({name: position for position, name in enumerate(header)}, _MAX_ROWS)
