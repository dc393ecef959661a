"""Which station a position means, in a log that has no ids or names."""

import numpy as np

from dockshift.ingest.stations.matching import NO_STATION, UNKNOWN
from dockshift.model.arrays import Floats, Ints

REACH_M = 100

_EARTH_M = 6_371_000


class NearestStations:
    """Finds the station within `REACH_M` of a point, if every other is over twice as far."""

    def __init__(self, coordinates: Floats) -> None:
        from scipy.spatial import KDTree

        self._located = np.flatnonzero(np.isfinite(coordinates).all(axis=1))
        self._tree = KDTree(_in_space(coordinates[self._located]))

    def find(self, points: Floats) -> Ints:
        """Return each point's station, `UNKNOWN`, or `NO_STATION` where there is no point."""
        stations = np.full(len(points), NO_STATION, np.int32)
        given = np.flatnonzero(np.isfinite(points).all(axis=1) & (points != 0).any(axis=1))
        metres, nearest = self._tree.query(_in_space(points[given]), k=2)
        is_clear = (metres[:, 0] <= REACH_M) & (metres[:, 1] > 2 * metres[:, 0])
        stations[given] = UNKNOWN
        stations[given[is_clear]] = self._located[nearest[is_clear, 0]]
        return stations


def _in_space(points: Floats) -> Floats:
    """Return metres from the globe's centre. Within a city, the straight line is as long as the great circle."""
    lat, lon = np.radians(points).T
    directions: Floats = np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
    return _EARTH_M * directions
