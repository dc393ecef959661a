"""A plan under edit: each route is a ring of linked nodes through its truck's own depot node.

Every node stores a summary of the route on either side of it, so that an edit is priced in one pass over the lanes,
however long the route: `loads`, the load after the node, and `wanted`, the least load on arrival that avoids
every avoidable shortage from there on.
"""

from typing import NamedTuple, TypeAlias

import numpy as np

from dockshift.compiled import lanes
from dockshift.compiled.jit import inline, routine
from dockshift.compiled.lanes import LaneArray, load, store
from dockshift.compiled.records import Records, Short, record, table
from dockshift.evaluation.routes.trucks import Truck
from dockshift.model.arrays import Ints, Lengths, Order
from dockshift.operators.lns.data import VISIT, SearchData

Node: TypeAlias = int  # a station's node is its place; the trucks' depot nodes follow
Nodes: TypeAlias = Ints

UNVISITED = 0
# A node's marks since the solution was last kept. A stale summary is the first of a stretch that may be out of date.
CHANGED = 1
NEW_WANTED = 2
STALE_LOADS = 4
STALE_WANTED = 8


class Link:
    """A node's place in its route. Only a depot node has a `truck` and `minutes`."""

    after: Short
    before: Short
    depot: Short  # the route's depot node, or UNVISITED
    place: Short
    truck: Short
    leg: float  # metres to the next node
    minutes: float  # of the whole route


class Score:
    """A plan's objectives, as the lanes estimate them."""

    distance: float
    unmet: float
    unmet_high: float
    shortage: float  # the part of `unmet` that is missing from trucks
    shortage_high: float
    unvisited: float  # the part of `unmet` that is no shortage: the prizes left
    missed: int  # stations that must be visited, and are not


class _Changes:
    count: int


class _Snapshot(NamedTuple):
    nodes: Records[Link]
    loads: LaneArray
    wanted: LaneArray
    score: Score


class Solution(NamedTuple):
    """Routes that can be edited, and put back as they were last kept."""

    nodes: Records[Link]
    loads: LaneArray  # [node, block, lane]
    wanted: LaneArray
    score: Score
    kept: _Snapshot
    marks: Ints  # [node]
    changed: Nodes  # those that differ from `kept`, as many as `changes` counts
    changes: _Changes
    recounted: Nodes  # [now or kept, position] room for the stops whose shortage may differ
    first_depot: Node


def empty_solution(data: SearchData) -> Solution:
    """Return a solution that visits nothing."""
    places, blocks, _ = data.need.shape
    kinds = data.trucks["kind"]
    number_in_kind = np.arange(len(kinds)) - kinds.searchsorted(kinds)
    trucks = np.flatnonzero(number_in_kind < places - 1)  # no more could be used
    count = places + len(trucks)
    nodes = table(Link, count, place=np.append(np.arange(places), data.trucks["depot"][trucks]))
    nodes["truck"][places:] = trucks
    nodes["after"][places:] = nodes["before"][places:] = nodes["depot"][places:] = np.arange(places, count)
    missed = int((data.visit_rules == VISIT).sum())
    starts, ends = data.depot_loads.reshape(2, -1, blocks, lanes.WIDTH)[:, kinds[trucks]]

    def snapshot() -> _Snapshot:
        loads = lanes.zeros((count, blocks), data.need.dtype)
        wanted = lanes.zeros((count, blocks), data.need.dtype)
        loads[places:] = starts
        wanted[places:] = ends
        score = record(Score, unmet=data.idle[0], unmet_high=data.idle[1], unvisited=data.idle[0], missed=missed)
        return _Snapshot(nodes.copy(), loads, wanted, score)

    return Solution(
        *snapshot(),
        kept=snapshot(),
        marks=np.zeros(count, np.uint8),
        changed=np.zeros(count + 1, np.uint16),
        changes=record(_Changes),
        recounted=np.zeros((2, count + 1), np.uint16),
        first_depot=places,
    )


@inline
def after(solution: Solution, node: Node) -> Node:
    """Return the next node of the route."""
    return int(np.int64(solution.nodes[np.uint64(node)].after))


@inline
def before(solution: Solution, node: Node) -> Node:
    """Return the previous node of the route."""
    return int(np.int64(solution.nodes[np.uint64(node)].before))


@inline
def depot_of(solution: Solution, node: Node) -> Node:
    """Return the depot node of the route that a node is on, or UNVISITED."""
    return int(np.int64(solution.nodes[np.uint64(node)].depot))


@inline
def truck_of(data: SearchData, solution: Solution, node: Node) -> Truck:
    """Return the truck whose route a node is on."""
    return data.trucks[solution.nodes[solution.nodes[np.uint64(node)].depot].truck]


@inline
def metres(data: SearchData, solution: Solution, origin: Node, target: Node) -> float:
    """Return the distance between two nodes."""
    here = solution.nodes[np.uint64(origin)].place
    there = solution.nodes[np.uint64(target)].place
    return float(np.float64(data.distances[here, there]))


@inline
def mark_changed(solution: Solution, node: Node, mark: int) -> None:
    """Note that a node may differ from what was last kept."""
    # For speed there is no branch: the node is always written, but counted only if it had no mark.
    solution.changed[np.uint64(solution.changes.count)] = node
    solution.changes.count += solution.marks[np.uint64(node)] == 0
    solution.marks[np.uint64(node)] |= mark


@inline
def is_as_kept(solution: Solution) -> bool:
    """Tell whether the edits have cancelled out, as a ruin and its repair often do."""
    for at in range(solution.changes.count):
        node = solution.changed[at]
        now = solution.nodes[node]
        kept = solution.kept.nodes[node]
        if now.depot != kept.depot or (now.after != kept.after and now.depot != UNVISITED):
            return False
    return True


@routine
def keep_or_undo(solution: Solution, keep: bool) -> None:
    """Keep the edits since the last call, or undo them."""
    if keep:
        _copy_changed(solution, solution, solution.kept)
    else:
        _copy_changed(solution, solution.kept, solution)


@inline
def _copy_changed(solution: Solution, source: Solution | _Snapshot, target: Solution | _Snapshot) -> None:
    for at in range(solution.changes.count):
        node = solution.changed[at]
        target.nodes[node] = source.nodes[node]
        if solution.marks[node] & CHANGED:
            for block in range(solution.loads.shape[1]):
                store(target.loads, node, block, load(source.loads, node, block))
        if solution.marks[node] & NEW_WANTED:
            for block in range(solution.loads.shape[1]):
                store(target.wanted, node, block, load(source.wanted, node, block))
        solution.marks[node] = 0
    solution.changes.count = 0
    target.score.distance = source.score.distance
    target.score.unmet = source.score.unmet
    target.score.unmet_high = source.score.unmet_high
    target.score.shortage = source.score.shortage
    target.score.shortage_high = source.score.shortage_high
    target.score.unvisited = source.score.unvisited
    target.score.missed = source.score.missed


@inline
def fits_shifts(data: SearchData, solution: Solution) -> bool:
    """Tell whether every route ends in time."""
    if not data.has_shifts:
        return True
    for depot in range(solution.first_depot, len(solution.nodes)):
        route = solution.nodes[depot]
        if route.minutes > data.trucks[route.truck].shift_minutes:
            return False
    return True


@routine
def write_plan(solution: Solution, order: Order, lengths: Lengths) -> None:
    """Encode the solution."""
    count = 0
    for truck in range(len(lengths)):
        lengths[truck] = 0
    for depot in range(solution.first_depot, len(solution.nodes)):
        start = count
        node = after(solution, depot)
        while node != depot:
            order[count] = node - 1
            node = after(solution, node)
            count += 1
        lengths[solution.nodes[depot].truck] = count - start
    lengths[-1] = len(order) - count
    for station in range(1, solution.first_depot):
        if depot_of(solution, station) == UNVISITED:
            order[count] = station - 1
            count += 1
