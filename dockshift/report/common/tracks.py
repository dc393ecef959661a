"""The line that a truck follows on a map."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from dockshift.evaluation.routes.itinerary import Itinerary
from dockshift.model.arrays import Floats
from dockshift.model.city.instance import Instance


def tracks_of(itineraries: Sequence[Itinerary], instance: Instance) -> list[Floats]:
    """Return each truck's way as (lat, lon) points: along the streets if there are any, else from stop to stop.

    The stations must have coordinates. A depot that has none is left out.
    """
    coordinates = instance.stations.coordinates
    points = instance.points
    streets = instance.streets
    assert coordinates is not None
    if points is None:
        return [coordinates[itinerary.stops["station"]] for itinerary in itineraries]
    if streets is None or not itineraries:
        return [points[itinerary.places] for itinerary in itineraries]
    from dockshift.ingest.streets.paths import street_paths

    legs = [list(pairwise(itinerary.places.tolist())) for itinerary in itineraries]
    paths = iter(street_paths(streets, [leg for route in legs for leg in route]))
    tracks = []
    for route in legs:
        depot, _ = route[0]
        pieces = [points[depot]]
        for _, target in route:
            pieces += [streets.nodes[next(paths)], points[target]]
        tracks.append(np.vstack(pieces))
    return tracks
