"""One candidate plan: perhaps a long move, then a ruin and a repair around one station."""

from typing import NamedTuple

import numpy as np

from dockshift.compiled.jit import inline, routine
from dockshift.compiled.streams import Stream, below, exponential, uniform
from dockshift.model.arrays import Floats
from dockshift.operators.lns.data import SearchData
from dockshift.operators.lns.gaps import Gaps
from dockshift.operators.lns.pricing import Prices
from dockshift.operators.lns.recreate import RepairOptions, recreate, sort_pool
from dockshift.operators.lns.ruin import draw_stop, prune, ruin
from dockshift.operators.lns.segments import exchange_tails, move_segment
from dockshift.operators.lns.solution import UNVISITED, Node, Nodes, Solution, depot_of

# Chances per candidate.
_LONG_MOVE = 0.35
_TAILS = 0.12  # that a long move exchanges tails
_NO_REPAIR = 0.1  # after a long move
_ANYWHERE = 0.2  # that the ruin may centre on an unvisited station, to open a new district
_BLINK = 0.01  # that a repair overlooks a gap

_LONG_MOVE_TRIES = 6
_SLACK = 0.4  # legs that a long move may add, on average
_OVERTIME = 10.0  # minutes by which a repair typically overfills a shift, where quantities can give way


class MoveOptions(NamedTuple):
    """How much of a plan a candidate may change."""

    removals: int  # on average
    neighbours: int
    route_ends: int = 2  # routes at whose ends an insertion is tried, too
    least_share: float = 0.5  # of a shortage that a repair counts
    tries: int = 1  # for a candidate that differs: a repair often just undoes its ruin


class Scratch(NamedTuple):
    """Room to work in, since a candidate allocates nothing."""

    pool: Nodes
    keys: Floats
    gaps: Gaps

    @classmethod
    def of(cls, solution: Solution) -> "Scratch":
        """Return room enough for any candidate."""
        places = solution.first_depot
        return cls(np.empty(places, np.int64), np.empty(places), Gaps.of(solution))


@routine
def visit_all(
    data: SearchData, solution: Solution, prices: Prices, moves: MoveOptions, scratch: Scratch, stream: Stream
) -> None:
    """Insert every station that fits, whatever it costs."""
    pool = scratch.pool[:-1]
    for at in range(len(pool)):
        pool[at] = at + 1
    sort_pool(data, prices, pool, scratch.keys, stream)
    options = RepairOptions(
        moves.neighbours,
        moves.route_ends,
        tolerance=np.inf,
        blink=0.0,
        shortage_share=1.0,
        minute_value=0.0,
        overtime=0.0,
    )
    recreate(data, solution, prices, pool, options, scratch.gaps, stream)


@routine
def propose(
    data: SearchData, solution: Solution, prices: Prices, moves: MoveOptions, scratch: Scratch, stream: Stream
) -> None:
    """Edit the solution into a candidate."""
    centre = _draw_centre(solution, stream)
    if uniform(stream) < _LONG_MOVE:
        moved = _long_move(data, solution, prices.direction.price, scratch.pool, stream)
        if moved:
            if uniform(stream) < _NO_REPAIR:
                return
            centre = moved
    size = 1 + int(moves.removals * exponential(stream))
    pooled = ruin(data, solution, centre, size, scratch.pool, stream)
    pool = scratch.pool[:pooled]
    sort_pool(data, prices, pool, scratch.keys, stream)
    # The tolerance has a heavy tail: usually under a leg, and now and then enough to reach a distant cluster.
    tolerance = 0.8 * data.leg * (1 / (1 - uniform(stream)) - 1)
    shortage_share = moves.least_share + (1 - moves.least_share) * uniform(stream)
    minute_value = overtime = 0.0
    if data.minute_value > 0:  # both are only guesses, so they vary, and the exact score decides
        minute_value = 1.5 * data.minute_value * uniform(stream)
        overtime = _OVERTIME * (exponential(stream) - 0.3)
    options = RepairOptions(
        moves.neighbours, moves.route_ends, tolerance, _BLINK, shortage_share, minute_value, overtime
    )
    recreate(data, solution, prices, pool, options, scratch.gaps, stream)
    prune(data, solution, prices, pool)
    greedy = RepairOptions(
        moves.neighbours,
        moves.route_ends,
        tolerance=0.0,
        blink=0.0,
        shortage_share=1.0,
        minute_value=minute_value,
        overtime=overtime,
    )
    recreate(data, solution, prices, pool, greedy, scratch.gaps, stream)


@inline
def _draw_centre(solution: Solution, stream: Stream) -> Node:
    if uniform(stream) < _ANYWHERE:
        return 1 + below(stream, solution.first_depot - 1)
    return draw_stop(solution, stream)


@inline
def _long_move(data: SearchData, solution: Solution, price: float, pool: Nodes, stream: Stream) -> Node:
    """Move a stretch of route for little extra distance, and return its first station, or 0 if none was found."""
    for _ in range(_LONG_MOVE_TRIES):
        first = draw_stop(solution, stream)
        slack = _SLACK * data.leg * exponential(stream)
        if depot_of(solution, first) == UNVISITED:
            break
        if uniform(stream) >= _TAILS:
            moved = move_segment(data, solution, first, slack, pool, stream)
        else:  # another truck is a long detour, but it may serve more bikes
            moved = exchange_tails(data, solution, first, slack + price * uniform(stream), pool, stream)
        if moved:
            return first
    return 0
