"""Moving whole stretches of route, which one stop at a time cannot do."""

import numpy as np

from dockshift.compiled.jit import inline, routine
from dockshift.compiled.streams import Stream, below, uniform
from dockshift.operators.encoding import reverse
from dockshift.operators.lns.data import AVOID, SearchData
from dockshift.operators.lns.edits import insert, remove
from dockshift.operators.lns.solution import UNVISITED, Node, Nodes, Solution, after, before, depot_of, metres

_BACKWARDS = 0.4  # the chance that a stretch is reversed
_AT_ROUTE_END = 0.7  # the chance that a random route is cut after its last stop, and not at its start
_NEIGHBOURS = 7
_SHORTEST_STRETCH = 4  # stops. Ruin and recreate move fewer just as well


@routine
def move_segment(
    data: SearchData, solution: Solution, first: Node, slack: float, scratch: Nodes, stream: Stream
) -> bool:
    """Move a stretch that begins at `first` next to one of its neighbours, forwards or reversed.

    The stretch's length is the one that drives least. Return False if even that adds more than `slack` metres.
    """
    neighbour = _draw_neighbour(data, solution, first, stream)
    backwards = uniform(stream) < _BACKWARDS
    origin = before(solution, first)
    left = before(solution, neighbour) if backwards else neighbour
    if neighbour == UNVISITED or left == origin:
        return False
    right = after(solution, left)
    length = 0
    lowest = slack
    last = first
    turned = 0.0  # what reversing the stretch adds
    for count in range(1, len(scratch)):
        following = after(solution, last)
        change = -solution.nodes[origin].leg - solution.nodes[last].leg
        if last == left:  # the stretch has reached the gap: it can only be reversed where it is
            change += metres(data, solution, origin, last) + turned + metres(data, solution, first, right)
            if backwards and count > 1 and change < lowest:
                length = count
                left = origin
            break
        head = last if backwards else first
        tail = first if backwards else last
        change += metres(data, solution, origin, following) - solution.nodes[left].leg + turned
        if change < lowest and count >= _SHORTEST_STRETCH:  # most lengths lose before their new legs are looked up
            change += metres(data, solution, left, head) + metres(data, solution, tail, right)
            if change < lowest:
                length = count
                lowest = change
        if following >= solution.first_depot:
            break
        if backwards:
            turned += metres(data, solution, following, last) - solution.nodes[last].leg
        last = following
    if length:
        taken = remove(data, solution, first, length, scratch)
        stretch = scratch[:taken]
        if backwards:
            reverse(stretch)
        insert(data, solution, left, stretch)
    return length > 0


@routine
def exchange_tails(
    data: SearchData, solution: Solution, first: Node, slack: float, scratch: Nodes, stream: Stream
) -> bool:
    """Exchange the rest of a route, from `first` on, with another's: after a neighbour, its depot or its last stop.

    With a spare truck this splits a route, and at a route's end it joins two.
    """
    other = _draw_neighbour(data, solution, first, stream)
    if other == UNVISITED or depot_of(solution, other) == depot_of(solution, first):
        other = solution.first_depot + below(stream, len(solution.nodes) - solution.first_depot)
        if uniform(stream) < _AT_ROUTE_END:
            other = before(solution, other)
    origin = before(solution, first)
    second = after(solution, other)
    change = metres(data, solution, origin, second) + metres(data, solution, other, first)
    change -= solution.nodes[origin].leg + solution.nodes[other].leg
    if change >= slack or depot_of(solution, other) == depot_of(solution, first):
        return False
    split = remove(data, solution, first, len(scratch), scratch)
    end = split + remove(data, solution, second, len(scratch), scratch[split:])
    insert(data, solution, other, scratch[:split])
    insert(data, solution, origin, scratch[split:end])
    return True


@routine
def scramble(data: SearchData, solution: Solution, scratch: Nodes, stream: Stream) -> None:
    """Drop, add or move one station at random. Some plans of a front are the best in no direction; this finds them."""
    station = 1 + below(stream, solution.first_depot - 1)
    if depot_of(solution, station) != UNVISITED:
        remove(data, solution, station, 1, scratch)
    left = 1 + below(stream, len(solution.nodes) - 1)
    if depot_of(solution, left) != UNVISITED and data.visit_rules[station] != AVOID:
        scratch[0] = station
        insert(data, solution, left, scratch[:1])


@inline
def _draw_neighbour(data: SearchData, solution: Solution, station: Node, stream: Stream) -> Node:
    """Return one of the nearest visited stations, or UNVISITED if there is none."""
    chosen = UNVISITED
    skips = below(stream, _NEIGHBOURS)
    for neighbour in data.nearest[station]:
        if depot_of(solution, neighbour) != UNVISITED:
            chosen = int(np.int64(neighbour))
            skips -= 1
            if skips < 0:
                break
    return chosen
