"""Distances on the globe, and the street network that routes are drawn on."""

from dataclasses import dataclass

import numpy as np

from dockshift.model.arrays import Floats, Ints

EARTH_RADIUS_M = 6_371_009


@dataclass(frozen=True, eq=False)
class Streets:
    """A directed network of straight street segments."""

    nodes: Floats  # (lat, lon) of each node
    edges: Ints  # (from node, to node) of each segment
    lengths: Floats  # metres of each segment
    anchors: Ints  # the node of the depot, then of each station


def great_circle(origins: Floats, targets: Floats) -> Floats:
    """Return the metres between (lat, lon) points, broadcasting over all axes but the last."""
    start, end = np.radians(origins), np.radians(targets)
    half = np.sin((end - start) / 2) ** 2
    haversine = half[..., 0] + np.cos(start[..., 0]) * np.cos(end[..., 0]) * half[..., 1]
    metres: Floats = 2 * EARTH_RADIUS_M * np.arcsin(np.sqrt(np.minimum(haversine, 1)))
    return metres


def great_circle_matrix(points: Floats) -> Floats:
    """Return the metres between every two (lat, lon) points, a row at a time to keep memory small."""
    matrix = np.empty((len(points), len(points)), np.float32)
    for row, point in enumerate(points):
        matrix[row] = great_circle(point, points)
    matrix.flags.writeable = False
    return matrix


def horizon(distances: Floats) -> float:
    """Return the longest plausible distance in metres. A longer one is a mistake, or stands for "unreachable"."""
    typical = float(np.median(round_trips(distances)))
    return 20 * typical if typical else np.inf


def round_trips(distances: Floats) -> Floats:
    """Return the metres from the depot to each station and back."""
    return distances[0, 1:] + distances[1:, 0]


def on_sphere(points: Floats) -> Floats:
    """Return (lat, lon) points as unit vectors, whose straight distances rank as great-circle distances do."""
    lat, lon = np.radians(points).T
    return np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
