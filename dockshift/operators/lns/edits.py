"""The two edits that every move is made of: removing and inserting stops.

An edit changes the loads far along its route, but most edits are soon undone, and the next ones are nearby. So an edit
updates the summaries of a few stops only, and marks where they go stale. operators/lns/summaries.py does the rest.
"""

from dockshift.compiled.jit import inline, routine
from dockshift.compiled.lanes import Lanes, load, maximum, splat
from dockshift.evaluation.routes.trucks import Truck, stop_minutes
from dockshift.model.arrays import Lengths, Order
from dockshift.operators.lns.data import VISIT, SearchData
from dockshift.operators.lns.solution import (
    CHANGED,
    NEW_WANTED,
    STALE_LOADS,
    STALE_WANTED,
    UNVISITED,
    Node,
    Nodes,
    Solution,
    after,
    before,
    depot_of,
    mark_changed,
    metres,
    truck_of,
)
from dockshift.operators.lns.summaries import carry_back, carry_forward

_UPDATED = 5  # stops on either side of an edit


@routine
def remove(data: SearchData, solution: Solution, first: Node, count: int, removed: Nodes) -> int:
    """Take out `count` stops from `first` on, or as many as its route has; list them, and return how many."""
    left = before(solution, first)
    station = first
    taken = 0
    while taken < count and station < solution.first_depot:
        right = after(solution, station)
        _count_visit(data, solution, left, station, right, -1)
        mark_changed(solution, station, CHANGED)
        solution.nodes[station].depot = UNVISITED
        removed[taken] = station
        station = right
        taken += 1
    _link(data, solution, left, station)
    _update_nearby(data, solution, left, station, 0)
    return taken


@routine
def insert(data: SearchData, solution: Solution, left: Node, stations: Nodes) -> None:
    """Put unvisited stations after the node `left`, in order."""
    origin = left
    right = after(solution, left)
    for at in range(len(stations)):
        _count_visit(data, solution, left, stations[at], right, 1)
        _link(data, solution, left, stations[at])
        solution.nodes[stations[at]].depot = depot_of(solution, left)
        left = stations[at]
    _link(data, solution, left, right)
    _update_nearby(data, solution, origin, right, len(stations))


@routine
def read_plan(data: SearchData, solution: Solution, order: Order, lengths: Lengths, scratch: Nodes) -> None:
    """Put an encoded plan into an empty solution. Each route goes to the first free truck of its own kind."""
    start = 0
    depot = solution.first_depot
    for truck, length in enumerate(lengths[:-1]):
        if length > 0:
            while truck_of(data, solution, depot).kind != data.trucks[truck].kind:
                depot += 1
            for stop in range(length):
                scratch[stop] = order[start + stop] + 1
            insert(data, solution, depot, scratch[:length])
            start += length
            depot += 1


@inline
def extra_shortage(data: SearchData, solution: Solution, left: Node, station: Node, right: Node, block: int) -> Lanes:
    """Return the shortage that `station` adds between two nodes, in one block of lanes."""
    none = splat(data.need, 0)
    lack = load(solution.wanted, right, block) - load(solution.loads, left, block)
    return maximum(lack + load(data.need, station, block), none) - maximum(lack, none)


@inline
def added_minutes(data: SearchData, truck: Truck, station: Node, detour: float) -> float:
    """Return how much longer a visit makes a route."""
    return detour * truck.minutes_per_metre + stop_minutes(truck, data.handled[station])


@inline
def _count_visit(data: SearchData, solution: Solution, left: Node, station: Node, right: Node, sign: int) -> None:
    """Add to the score, or take from it, the distance, the time and the prize of a visit between two nodes."""
    detour = metres(data, solution, left, station) + metres(data, solution, station, right)
    detour -= metres(data, solution, left, right)
    score = solution.score
    depot = depot_of(solution, left)
    score.distance += sign * detour
    score.unmet -= sign * data.prizes[0, station]
    score.unmet_high -= sign * data.prizes[1, station]
    score.unvisited -= sign * data.prizes[0, station]
    if data.visit_rules[station] == VISIT:
        score.missed -= sign
    mark_changed(solution, depot, CHANGED)
    solution.nodes[depot].minutes += sign * added_minutes(data, truck_of(data, solution, left), station, detour)


@inline
def _link(data: SearchData, solution: Solution, left: Node, right: Node) -> None:
    mark_changed(solution, left, CHANGED)
    mark_changed(solution, right, CHANGED)
    solution.nodes[left].after = right
    solution.nodes[right].before = left
    solution.nodes[left].leg = metres(data, solution, left, right)


@inline
def _update_nearby(data: SearchData, solution: Solution, left: Node, right: Node, between: int) -> None:
    """Update the summaries of the stops between two nodes, and of a few beyond them."""
    full = splat(data.need, truck_of(data, solution, left).capacity)
    for _ in range(between + _UPDATED):
        node = after(solution, left)
        if node >= solution.first_depot:
            break
        carry_forward(data, solution, left, node, full)
        mark_changed(solution, node, CHANGED)
        left = node
    mark_changed(solution, after(solution, left), STALE_LOADS)
    for _ in range(between + _UPDATED):
        node = before(solution, right)
        if node >= solution.first_depot:
            break
        carry_back(data, solution, node, right, full)
        mark_changed(solution, node, NEW_WANTED)
        right = node
    mark_changed(solution, before(solution, right), STALE_WANTED)
