"""A street map as arrays, and where on it each place is served from."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from dockshift.ingest.streets.paths import shortest_parallel, sparse_graph
from dockshift.model.arrays import Bools, Floats, Ints
from dockshift.model.city.geography import Streets, great_circle, on_sphere

_LONGEST_SEGMENT_M = 200


@dataclass(frozen=True)
class Network:
    """Directed straight segments that a truck can drive."""

    nodes: Floats  # (lat, lon)
    edges: Ints
    lengths: Floats  # metres
    stopping: Bools  # of each segment: a station can be served from it
    mapped: Bools  # of each node: it is one of the map's own, rather than a point in the shape of a street

    def part(self, kept: Bools) -> "Network":
        """Return the network among these nodes."""
        inside = kept[self.edges].all(axis=1)
        numbers = np.cumsum(kept) - 1
        edges = numbers[self.edges[inside]]
        return Network(self.nodes[kept], edges, self.lengths[inside], self.stopping[inside], self.mapped[kept])

    def strongly_connected(self, places: Floats, reach: float) -> "Network":
        """Return the largest part in which every node can be driven to and from, of those near the places."""
        graph = sparse_graph(self.edges, self.lengths, len(self.nodes))
        labels = connected_components(graph, connection="strong")[1]
        near = nearest(places, self.nodes)[1] <= reach
        return self.part(labels == np.bincount(labels[near] if near.any() else labels).argmax())

    def snap(self, places: Floats, reach: float) -> tuple["Network", Ints, Floats]:
        """Return the network, each place's node on it, and the metres to that node.

        A place takes the nearest of the map's own nodes, or if none is within reach, a point along a street.
        """
        anchors, metres = self._nearest_stop(places, self.mapped)
        far = metres > reach
        if not far.any():
            return self, anchors, metres
        network = self._subdivided(places[far], reach)
        anchors[far], metres[far] = network._nearest_stop(places[far], np.ones(len(network.nodes), bool))
        return network, anchors, metres

    def as_streets(self, anchors: Ints) -> Streets:
        """Return what an instance keeps, rounded to a centimetre so that it packs well."""
        edges, lengths = shortest_parallel(self.edges, self.lengths)
        return Streets(self.nodes.round(7), edges.astype(np.int32), lengths.round(2), anchors.astype(np.int32))

    def _nearest_stop(self, places: Floats, among: Bools) -> tuple[Ints, Floats]:
        stops = np.zeros(len(self.nodes), bool)
        stops[self.edges[self.stopping]] = True
        stops &= among
        candidates = np.flatnonzero(stops if stops.any() else among)
        found, metres = nearest(self.nodes[candidates], places)
        return candidates[found], metres

    def _subdivided(self, places: Floats, reach: float) -> "Network":
        """Halve the long segments that pass near these places, until each has nodes beside them."""
        ends = self.nodes[self.edges]
        middles = ends.mean(axis=1)
        spans = great_circle(ends[:, 0], ends[:, 1])
        long = np.flatnonzero(spans > min(_LONGEST_SEGMENT_M, reach / 2))
        long = long[nearest(places, middles[long])[1] < spans[long] / 2 + reach]
        if not len(long):
            return self
        # Both directions of a street share the new node.
        _, first, pair = np.unique(np.sort(self.edges[long]), axis=0, return_index=True, return_inverse=True)
        new = len(self.nodes) + pair.ravel()
        edges = self.edges.copy()
        lengths = self.lengths.copy()
        edges[long, 1] = new
        lengths[long] = lengths[long] / 2
        return Network(
            np.vstack([self.nodes, middles[long[first]]]),
            np.vstack([edges, np.column_stack([new, self.edges[long, 1]])]),
            np.append(lengths, lengths[long]),
            np.append(self.stopping, self.stopping[long]),
            np.append(self.mapped, np.zeros(len(first), bool)),
        )._subdivided(places, reach)


def nearest(candidates: Floats, points: Floats) -> tuple[Ints, Floats]:
    """Return the nearest candidate to each (lat, lon) point, and the metres to it."""
    found = KDTree(on_sphere(candidates)).query(on_sphere(points))[1]
    return found, great_circle(points, candidates[found])
