"""From a street map and some places to the distances between them."""

from dataclasses import dataclass
from os import PathLike

import numpy as np

from dockshift.ingest.streets.graphs import network_from_graph, read_graphml
from dockshift.ingest.streets.matrix import shortest_distances
from dockshift.ingest.streets.network import Network, nearest
from dockshift.model.arrays import Bools, Floats, Ints
from dockshift.model.city.geography import Streets, great_circle
from dockshift.model.errors import InputError
from dockshift.model.paths import user_path
from dockshift.tables.sources import sources

_MARGIN_M = 10_000  # streets further than this from every place are not kept
_USUAL_DETOUR = 1.4  # road over straight distance, where the map has too few places to show its own


@dataclass(frozen=True)
class Placement:
    """Where places lie on a map. The depot is the first."""

    network: Network
    places: Floats
    anchors: Ints
    metres: Floats  # from each place to its node
    outside: Bools  # beyond the map's extent
    far: Bools  # within it, but far from any street that can be driven to and from

    def distances(self, chosen: Ints) -> tuple[Floats, Streets, float]:
        """Return whole metres between the chosen places, their streets, and the detour assumed for any off the map."""
        places = self.places[chosen]
        anchors = self.anchors[chosen]
        off_map = (self.outside | self.far)[chosen]
        matrix = shortest_distances(self.network.edges, self.network.lengths, anchors)
        detour = _detour(matrix, places, np.flatnonzero(~off_map)[:500])
        for place in np.flatnonzero(off_map):
            matrix[place] = matrix[:, place] = detour * great_circle(places[place], places)
        return np.round(matrix, out=matrix), self.network.as_streets(anchors), detour


def read_network(streets: object) -> Network:
    """Return the streets in a file, told by its content, or in a NetworkX graph."""
    if not isinstance(streets, str | PathLike):
        return network_from_graph(streets, "The street graph")
    for source in sources(user_path(streets)):
        head = source.head(4096).replace(b"\0", b"")
        if b"<graphml" in head:
            with source.open() as stream:
                return read_graphml(stream, source.name)
        is_pbf = b"OSMHeader" in head[:32]
        if is_pbf or b"<osm" in head:
            from dockshift.ingest.streets.osm import read_osm

            with source.on_disk() as path:
                return read_osm(path, source.name, "pbf" if is_pbf else "osm")
    raise InputError(f"{streets} is not a street map. Give GraphML, or OpenStreetMap's .osm or .pbf.")


def place(network: Network, places: Floats, reach: float, name: str) -> Placement:
    """Snap the depot and the stations to the map. `reach` is the most metres from a place to its street."""
    if not len(network.edges):
        raise InputError(f"{name} has no street that a truck can use. Give a map of roads.")
    on_street = np.bincount(network.edges.ravel(), minlength=len(network.nodes)) > 0
    corners = network.nodes[on_street].min(axis=0), network.nodes[on_street].max(axis=0)
    beyond = great_circle(places, np.clip(places, *corners))
    network = network.part(on_street & (nearest(places, network.nodes)[1] <= _MARGIN_M + reach))
    if len(network.edges):
        network = network.strongly_connected(places, max(reach, 1000))
    if not len(network.edges):
        raise InputError(f"{name} has no streets near the stations that can be driven both to and from. Check the map.")
    network, anchors, metres = network.snap(places, reach)
    far = metres > reach
    if far[0]:
        raise InputError(
            f"The depot is {metres[0]:,.0f} m from the nearest street of {name} that a truck can reach. "
            "Check --depot, give a larger map, or raise --max-snap."
        )
    return Placement(network, places, anchors, metres, far & (beyond > 0), far & (beyond == 0))


def _detour(matrix: Floats, places: Floats, on_map: Ints) -> float:
    straight = great_circle(places[on_map, None], places[on_map])
    apart = straight > 500
    ratios = matrix[np.ix_(on_map, on_map)][apart] / straight[apart]
    if not len(ratios):
        return _USUAL_DETOUR
    return max(float(np.median(ratios)), 1.0)
