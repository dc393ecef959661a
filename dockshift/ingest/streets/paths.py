"""The way along the streets from one place to another."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from dockshift.model.arrays import Floats, Ints
from dockshift.model.city.geography import Streets, great_circle


def street_paths(streets: Streets, legs: Sequence[tuple[int, int]]) -> list[Ints]:
    """Return the nodes on the shortest path of each leg, both ends included.

    A leg is a pair of places: 0 is the depot, and 1 + i is station i. Where no street joins them, it is just its ends.
    """
    graph = sparse_graph(streets.edges, streets.lengths, len(streets.nodes))
    ends = [(int(streets.anchors[origin]), int(streets.anchors[target])) for origin, target in legs]
    targets_of = defaultdict(set)
    for origin, target in ends:
        targets_of[origin].add(target)
    paths: dict[tuple[int, int], Ints] = {}
    for origin, wanted in targets_of.items():
        targets = list(wanted)
        # Most legs are short, so a search of the neighbourhood nearly always finds them.
        nearby = 2 * great_circle(streets.nodes[origin], streets.nodes[targets]).max() + 1000
        for limit in (nearby, np.inf):
            metres, previous = dijkstra(graph, indices=origin, limit=limit, return_predecessors=True)
            if np.isfinite(metres[targets]).all():
                break
        paths |= {(origin, target): _walk_back(previous, origin, target) for target in targets}
    return [paths[pair] for pair in ends]


def sparse_graph(edges: Ints, lengths: Floats, nodes: int) -> csr_array:
    """Return SciPy's form of a network."""
    edges, lengths = shortest_parallel(edges, lengths)
    return csr_array((lengths.astype(np.float64), tuple(edges.T.astype(np.int32))), shape=(nodes, nodes))


def shortest_parallel(edges: Ints, lengths: Floats) -> tuple[Ints, Floats]:
    """Sort edges by their ends, drop loops, and keep the shortest of those that join the same two nodes."""
    proper = np.flatnonzero(edges[:, 0] != edges[:, 1])
    keys = edges[proper, 0].astype(np.int64) << 32 | edges[proper, 1]
    order = np.argsort(keys, kind="stable")
    firsts = np.flatnonzero(np.diff(keys[order], prepend=-1))
    return edges[proper[order[firsts]]], np.minimum.reduceat(lengths[proper[order]], firsts)


def _walk_back(previous: Ints, origin: int, target: int) -> Ints:
    path = [target]
    while path[-1] != origin:
        node = int(previous[path[-1]])
        path.append(node if node >= 0 else origin)
    return np.array(path[::-1], np.int32)
