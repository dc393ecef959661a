"""Which station a position means, in a log that has no ids or names."""

import numpy as np

from dockshift.ingest.stations.matching import NO_STATION, UNKNOWN
from dockshift.model.arrays import Floats, Ints
from dockshift.model.city.geography import EARTH_RADIUS_M, on_sphere

REACH_M = 100


class NearestStations:
    """Finds the station within `REACH_M` of a point, if every other is over twice as far."""

    def __init__(self, coordinates: Floats) -> None:
        from scipy.spatial import KDTree

        self._located = np.flatnonzero(np.isfinite(coordinates).all(axis=1))
        self._tree = KDTree(EARTH_RADIUS_M * on_sphere(coordinates[self._located]))

    def find(self, points: Floats) -> Ints:
        """Return each point's station, `UNKNOWN`, or `NO_STATION` where there is no point."""
        stations = np.full(len(points), NO_STATION, np.int32)
        given = np.flatnonzero(np.isfinite(points).all(axis=1) & (points != 0).any(axis=1))
        metres, nearest = self._tree.query(EARTH_RADIUS_M * on_sphere(points[given]), k=2)
        is_clear = (metres[:, 0] <= REACH_M) & (metres[:, 1] > 2 * metres[:, 0])
        stations[given] = UNKNOWN
        stations[given[is_clear]] = self._located[nearest[is_clear, 0]]
        return stations
