"""The gaps between stops where a station might go.

Whether a gap is kept cannot be predicted, and a wrongly predicted branch is slow. So, for speed, each gap is written in
any case, and `count += test` keeps it or lets the next one overwrite it.
"""

from typing import NamedTuple

import numpy as np

from dockshift.compiled.jit import inline
from dockshift.compiled.streams import Stream, below
from dockshift.model.arrays import Bools, Floats
from dockshift.operators.lns.data import SearchData
from dockshift.operators.lns.solution import UNVISITED, Node, Nodes, Solution, after, before, depot_of, truck_of


class Gaps(NamedTuple):
    """Where a station might go: after each node of `lefts`, at the cost of a detour."""

    lefts: Nodes
    detours: Floats
    depots: Nodes  # of the routes whose ends are tried
    listed: Bools  # [node]

    @classmethod
    def of(cls, solution: Solution) -> "Gaps":
        """Return room for the gaps of any one station."""
        room = 2 * len(solution.nodes) + 2
        return cls(np.empty(room, np.uint16), np.empty(room), np.empty(room, np.uint16), np.zeros(room, np.bool_))


@inline
def list_depots(data: SearchData, solution: Solution, gaps: Gaps, routes: int, stream: Stream) -> int:
    """List the depot nodes of so many routes, and of a spare truck of each kind. Return their count."""
    count = 0
    spare_kind = -1
    trucks = len(solution.nodes) - solution.first_depot
    depot = solution.first_depot + below(stream, trucks)
    for _ in range(trucks):
        depot += 1
        if depot == len(solution.nodes):
            depot = solution.first_depot
        gaps.depots[count] = depot
        if after(solution, depot) != depot:
            count += routes > 0
            routes -= 1
        else:
            kind = truck_of(data, solution, depot).kind
            count += kind != spare_kind
            spare_kind = kind
    return count


@inline
def list_gaps(data: SearchData, solution: Solution, station: Node, neighbours: int, gaps: Gaps, depots: int) -> int:
    """List the gaps beside the nearest stops and beside the listed depots. Return their count."""
    count = _list_beside_neighbours(data, solution, station, neighbours, gaps)
    if count == 0:  # no neighbour is visited, so every stop is tried
        for stop in range(1, solution.first_depot):
            gaps.lefts[count] = stop
            count += depot_of(solution, stop) != UNVISITED
    for at in range(depots):
        depot = gaps.depots[at]
        gaps.lefts[count] = depot
        count += 1
        gaps.lefts[count] = before(solution, depot)
        count += before(solution, depot) != depot  # an empty route has only one gap
    place = np.uint64(station)
    for gap in range(count):
        left = solution.nodes[gaps.lefts[gap]]
        there = data.distances[left.place, place]
        back = data.distances[place, solution.nodes[left.after].place]
        gaps.detours[gap] = np.float64(there) + back - left.leg
    return count


@inline
def _list_beside_neighbours(data: SearchData, solution: Solution, station: Node, neighbours: int, gaps: Gaps) -> int:
    found = 0
    for rank in range(data.nearest.shape[1]):
        neighbour = data.nearest[np.uint64(station), rank]
        gaps.lefts[np.uint64(found)] = neighbour
        found += solution.nodes[neighbour].depot != UNVISITED
        if found >= neighbours:
            break
    for at in range(found):
        gaps.listed[gaps.lefts[at]] = True
    count = found
    for at in range(found):
        previous = solution.nodes[gaps.lefts[at]].before
        gaps.lefts[np.uint64(count)] = previous
        count += not gaps.listed[previous]
    for at in range(found):
        gaps.listed[gaps.lefts[at]] = False
    return count


@inline
def keep_near(gaps: Gaps, count: int, limit: float, slack: float) -> int:
    """Keep the gaps whose detour is within `slack` of the least, and of `limit`. Return their count."""
    for gap in range(count):
        limit = min(limit, gaps.detours[gap])
    kept = 0
    for gap in range(count):
        gaps.lefts[np.uint64(kept)] = gaps.lefts[gap]
        gaps.detours[np.uint64(kept)] = gaps.detours[gap]
        kept += gaps.detours[gap] <= limit + slack
    return kept
