"""Shortest drives between every two places."""

import numpy as np
from scipy.sparse.csgraph import dijkstra

from dockshift.ingest.streets.paths import shortest_parallel, sparse_graph
from dockshift.model.arrays import Bools, Floats, Ints

_CHUNK_CELLS = 8 << 20
_EXTRA_EDGES = 4  # that bypassing one node may add: a node costs Dijkstra's heap more than a few edges do


def shortest_distances(edges: Ints, lengths: Floats, anchors: Ints) -> Floats:
    """Return the metres from each of these nodes to each, along directed edges."""
    edges, lengths, anchors, nodes = _contracted(edges, lengths, anchors)
    graph = sparse_graph(edges, lengths, nodes)
    matrix = np.empty((len(anchors), len(anchors)), np.float32)
    step = _CHUNK_CELLS // nodes + 1
    for start in range(0, len(anchors), step):
        matrix[start : start + step] = dijkstra(graph, indices=anchors[start : start + step])[:, anchors]
    return matrix


def _contracted(edges: Ints, lengths: Floats, anchors: Ints) -> tuple[Ints, Floats, Ints, int]:
    """Bypass bends, dead ends and simple junctions, which leaves all distances between the other nodes as they were."""
    rng = np.random.default_rng(0)  # only breaks ties: the distances do not depend on it
    while True:
        edges, lengths = shortest_parallel(edges, lengths)
        used = np.zeros(max(edges.max(initial=0), anchors.max()) + 1, bool)
        used[edges] = True
        used[anchors] = True
        numbers = np.cumsum(used) - 1
        nodes = int(used.sum())
        edges = numbers[edges]
        anchors = numbers[anchors]
        chosen = _cheap_to_bypass(edges, anchors, rng.random(nodes))
        if chosen.sum() <= nodes / 100:
            return edges, lengths, anchors, nodes
        edges, lengths = _bypassed(edges, lengths, chosen)


def _cheap_to_bypass(edges: Ints, anchors: Ints, noise: Floats) -> Bools:
    """Choose nodes whose bypass adds few edges, no two of them neighbours."""
    origins, targets = edges.T
    leaving = np.bincount(origins, minlength=len(noise))
    entering = np.bincount(targets, minlength=len(noise))
    # A street that is driven both ways makes a bypass back to where it came from, which is dropped.
    both_ways = np.isin(targets * len(noise) + origins, origins * len(noise) + targets, assume_unique=True)
    cost = leaving * entering - leaving - entering - np.bincount(origins[both_ways], minlength=len(noise)) + noise
    cost[anchors] = np.inf
    chosen: Bools = cost < _EXTRA_EDGES + 1
    chosen[np.where(cost[origins] > cost[targets], origins, targets)] = False
    return chosen


def _bypassed(edges: Ints, lengths: Floats, chosen: Bools) -> tuple[Ints, Floats]:
    """Join every edge into a chosen node to every edge out of it. The edges are sorted by origin."""
    origins, targets = edges.T
    leaving = np.bincount(origins, minlength=len(chosen))
    entering = np.flatnonzero(chosen[targets])
    counts = leaving[targets[entering]]
    firsts = np.repeat(entering, counts)
    within = np.arange(len(firsts)) - np.repeat(np.cumsum(counts) - counts, counts)
    seconds = (np.cumsum(leaving) - leaving)[targets[firsts]] + within
    others = ~(chosen[origins] | chosen[targets])
    bypasses = np.column_stack([origins[firsts], targets[seconds]])
    return np.vstack([edges[others], bypasses]), np.append(lengths[others], lengths[firsts] + lengths[seconds])
