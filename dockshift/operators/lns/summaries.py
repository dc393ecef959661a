"""Bringing the summaries of an edited solution up to date, and with them its score.

Each stop stores, for each lane, the load after it and the load that the rest of its route wants. So an insertion or a
removal is priced in one pass over the lanes, whatever the route's length.
"""

import numpy as np

from dockshift.compiled.jit import inline, routine
from dockshift.compiled.lanes import (
    LaneArray,
    Lanes,
    any_set,
    as_floats,
    load,
    maximum,
    minimum,
    splat,
    store,
    total,
    widened,
)
from dockshift.operators.lns.data import SearchData
from dockshift.operators.lns.solution import (
    CHANGED,
    NEW_WANTED,
    STALE_LOADS,
    STALE_WANTED,
    UNVISITED,
    Node,
    Solution,
    after,
    before,
    depot_of,
    mark_changed,
    truck_of,
)


@routine
def update_score(data: SearchData, solution: Solution) -> None:
    """Make the loads exact, and with them the shortages and the score."""
    for at in range(solution.changes.count):
        node = int(np.int64(solution.changed[at]))
        if solution.marks[node] & STALE_LOADS and depot_of(solution, node) != UNVISITED:
            full = splat(data.need, truck_of(data, solution, node).capacity)
            while node < solution.first_depot:
                mark_changed(solution, node, CHANGED)
                solution.marks[node] &= ~STALE_LOADS
                if not carry_forward(data, solution, before(solution, node), node, full):
                    break  # past a stop whose load is unchanged, no other can change
                node = after(solution, node)
    score = solution.score
    more, more_high = _added_shortage(data, solution)
    shortage = solution.kept.score.shortage + more
    shortage_high = solution.kept.score.shortage_high + more_high
    score.unmet += shortage - score.shortage
    score.unmet_high += shortage_high - score.shortage_high
    score.shortage = shortage
    score.shortage_high = shortage_high


@inline
def _added_shortage(data: SearchData, solution: Solution) -> tuple[float, float]:
    """Return each objective's shortage at the changed stops, less what they had when the solution was last kept."""
    kept = solution.kept
    stops = solution.recounted
    none = splat(data.need, 0)
    # List the changed stations that are visited now, and those that were visited then.
    # For speed there is no branch: each node is written to both lists, but counted only where it belongs.
    now = then = np.uint64(0)
    for at in range(solution.changes.count):
        node = solution.changed[at]
        is_changed_station = (node < solution.first_depot) & (solution.marks[node] & CHANGED)
        stops[0, now] = node
        stops[1, then] = node
        now += np.uint64(is_changed_station & (solution.nodes[node].depot != UNVISITED))
        then += np.uint64(is_changed_station & (kept.nodes[node].depot != UNVISITED))
    mean = high = splat(data.weights, 0)
    for block in range(data.need.shape[1]):
        more = widened(none)
        for at in range(now):
            arriving = load(solution.loads, solution.nodes[stops[0, at]].before, block)
            more += widened(maximum(load(data.need, stops[0, at], block) - arriving, none))
        for at in range(then):
            arriving = load(kept.loads, kept.nodes[stops[1, at]].before, block)
            more -= widened(maximum(load(data.need, stops[1, at], block) - arriving, none))
        mean += as_floats(more) * load(data.weights, 0, block)
        high += as_floats(more) * load(data.weights, 1, block)
    return float(total(mean)), float(total(high))


@routine
def update_wanted(data: SearchData, solution: Solution) -> None:
    """Make the wanted loads exact. Only a solution that is kept needs them."""
    for at in range(solution.changes.count):
        node = int(np.int64(solution.changed[at]))
        if solution.marks[node] & STALE_WANTED and depot_of(solution, node) != UNVISITED:
            full = splat(data.need, truck_of(data, solution, node).capacity)
            while node < solution.first_depot:
                mark_changed(solution, node, NEW_WANTED)
                solution.marks[node] &= ~STALE_WANTED
                if not carry_back(data, solution, node, after(solution, node), full):
                    break
                node = before(solution, node)


@inline
def carry_forward(data: SearchData, solution: Solution, left: Node, station: Node, full: Lanes) -> bool:
    """Work out the load after a stop from that before it, and tell whether it changed."""
    change = splat(data.need, 0)
    for block in range(data.need.shape[1]):
        bikes = load(solution.loads, left, block) - load(data.need, station, block)
        change |= _store_clamped(solution.loads, station, block, bikes, full)
    return bool(any_set(change))


@inline
def carry_back(data: SearchData, solution: Solution, station: Node, right: Node, full: Lanes) -> bool:
    """Work out the load wanted at a stop from that wanted at the next, and tell whether it changed."""
    change = splat(data.need, 0)
    for block in range(data.need.shape[1]):
        bikes = load(solution.wanted, right, block) + load(data.need, station, block)
        change |= _store_clamped(solution.wanted, station, block, bikes, full)
    return bool(any_set(change))


@inline
def _store_clamped(summary: LaneArray, node: Node, block: int, bikes: Lanes, full: Lanes) -> Lanes:
    bikes = minimum(maximum(bikes, splat(summary, 0)), full)
    change = bikes - load(summary, node, block)
    store(summary, node, block, bikes)
    return change
