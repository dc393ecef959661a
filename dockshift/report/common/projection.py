"""Places on a flat map, in metres east and north of its centre."""

from dataclasses import dataclass

import numpy as np

from dockshift.model.arrays import Floats
from dockshift.model.city.geography import EARTH_RADIUS_M
from dockshift.model.city.instance import Instance

_MOST_LATITUDE = 85.0  # where the Mercator map of web tiles ends
_LANDMARKS = 200


@dataclass(frozen=True)
class Mercator:
    """The projection of web map tiles, scaled so that a unit is one metre at the centre."""

    lat: float
    lon: float

    @property
    def world_metres(self) -> float:
        """The width of the whole world's map."""
        return float(2 * np.pi * EARTH_RADIUS_M * np.cos(np.radians(min(abs(self.lat), _MOST_LATITUDE))))

    @property
    def centre_share(self) -> tuple[float, float]:
        """Where the centre lies on the world's map, from 0 to 1, counted from its top left corner."""
        return 0.5 + self.lon / 360, 0.5 - float(_northing(np.array(self.lat)))

    def project(self, points: Floats) -> Floats:
        """Return (east, north) for each (lat, lon)."""
        east = ((points[:, 1] - self.lon + 180) % 360 - 180) / 360
        return self.world_metres * np.column_stack([east, _northing(points[:, 0]) - _northing(np.array(self.lat))])


def layout_of(instance: Instance) -> tuple[Floats, Mercator | None]:
    """Return (east, north) of the depot and the stations, and their projection unless they are only a diagram."""
    points = instance.points
    if points is None:
        return _diagram(instance.distances), None
    projection = Mercator(*points[0].tolist())
    return projection.project(points), projection


def fitted(places: Floats, size: tuple[int, int], margin: int) -> tuple[Floats, float]:
    """Return (east, north) as points of a drawing, counted from its top left, and the drawing's units in a metre."""
    places = places * [1, -1]  # down the drawing is south
    room = np.array(size)
    extent = np.maximum(np.ptp(places, axis=0), 1)
    scale = float(((room - 2 * margin) / extent).min())
    centre = (places.min(axis=0) + places.max(axis=0)) / 2
    return ((places - centre) * scale + room / 2).round(1), scale


def _northing(lat: Floats) -> Floats:
    northing: Floats = np.arcsinh(np.tan(np.radians(np.clip(lat, -_MOST_LATITUDE, _MOST_LATITUDE)))) / (2 * np.pi)
    return northing


def _diagram(distances: Floats) -> Floats:
    """Lay places out so that gaps resemble distances: classical scaling of some, and the rest placed from those."""
    landmarks = np.linspace(0, len(distances) - 1, min(len(distances), _LANDMARKS)).astype(int)
    # The shorter direction, because a forbidden leg is often written as a huge distance.
    squares = np.minimum(distances[:, landmarks], distances[landmarks].T).astype(np.float64) ** 2
    centred = squares - squares[landmarks].mean(axis=0)
    centred -= centred.mean(axis=1, keepdims=True)
    values, vectors = np.linalg.eigh(-centred[landmarks] / 2)
    places: Floats = -centred / 2 @ vectors[:, [-1, -2]] / np.sqrt(np.maximum(values[[-1, -2]], 1.0))
    places -= places[0].copy()
    return places
