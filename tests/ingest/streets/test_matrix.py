from itertools import pairwise

import networkx
import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from dockshift.ingest.streets.matrix import shortest_distances
from dockshift.ingest.streets.paths import street_paths
from dockshift.model.city.geography import Streets

NODES = st.integers(0, 29)


@given(st.lists(st.tuples(NODES, NODES, st.integers(0, 900)), max_size=60), st.lists(NODES, min_size=1, max_size=6))
def test_distances_and_paths_equal_networkx(extra, anchors):
    streets = [(node, (node + 1) % 30, 500) for node in range(30)] + extra
    graph = networkx.MultiDiGraph()
    graph.add_weighted_edges_from(streets)
    expected = [[networkx.dijkstra_path_length(graph, origin, target) for target in anchors] for origin in anchors]
    edges, lengths = np.array(streets)[:, :2], np.array(streets, float)[:, 2]
    assert shortest_distances(edges, lengths, np.array(anchors)).tolist() == expected

    legs = list(pairwise([*range(len(anchors)), 0]))
    paths = street_paths(Streets(np.zeros((30, 2)), edges, lengths, np.array(anchors)), legs)
    for (origin, target), path in zip(legs, paths, strict=True):
        assert (path[0], path[-1]) == (anchors[origin], anchors[target])
        assert networkx.path_weight(graph, path.tolist(), "weight") == expected[origin][target]
