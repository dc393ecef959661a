"""One walk: ruin and recreate in one direction, accepted by annealing. It is a pure function of its task."""

import math
from typing import NamedTuple

import numpy as np

from dockshift.evaluation.jit import kernel, routine
from dockshift.evaluation.problem import Problem
from dockshift.model.arrays import Array, Floats
from dockshift.model.plan import PlanBatch
from dockshift.operators.chance import below, stream, uniform
from dockshift.operators.pricing import Direction, Prices, cost
from dockshift.operators.recreate import Mood, arrange, gap_buffer, recreate
from dockshift.operators.ruin import draw_stop, prune, ruin, thin
from dockshift.operators.segments import exchange_tails, move_segment, scramble
from dockshift.operators.terrain import Terrain, terrain_of
from dockshift.operators.tours import UNVISITED, Tours, depot_of, empty_tours, fits_shift, read_plan, settle, write_plan
from dockshift.search.finds import Finds, offer

_SLOTS = 1024
KNOBS = np.array([0.3, 1.0, 0.5, 0.05, 1.0, 0.5, 1.0, 0.3, 0.05, 0, 0, 0])


class Pace(NamedTuple):
    """How long and how boldly to walk."""

    iterations: int
    temperature: float  # metres
    leg: float  # metres between neighbouring stations: the scale of a detour
    removals: int
    neighbours: int
    thinning: int  # stops to take off the last plan, one by one, to fill in the front behind it
    build: bool  # first insert every station


class Walk(NamedTuple):
    """A task."""

    start: PlanBatch  # of one plan
    direction: Direction
    pace: Pace
    known: Floats  # the archive's estimates
    seed: int


class Harvest(NamedTuple):
    """Plans, with the terrain's estimates of their scores and the problem's exact scores."""

    plans: PlanBatch
    estimates: Floats
    objectives: Floats


class _Buffers(NamedTuple):
    pool: Array
    keys: Array
    gaps: Array
    knobs: Array


def walk(problem: Problem, task: Walk) -> Harvest:
    """Return the plan where the walk ended, and then its finds."""
    terrain = terrain_of(problem, task.pace.neighbours)
    tours = empty_tours(terrain, problem.trucks)
    finds = Finds.beyond(task.known, _SLOTS, problem.stations, problem.trucks)
    plan = PlanBatch(task.start.order.copy(), np.zeros_like(task.start.lengths))
    buffers = _Buffers(np.empty(problem.stations + 1, np.int64), np.empty(problem.stations), gap_buffer(terrain), KNOBS)
    start = PlanBatch(plan.order, task.start.lengths.copy())
    estimate = _walk(
        terrain, tours, Prices.of(terrain, task.direction), task.pace, start, plan, finds, buffers, task.seed
    )
    found, estimates = finds.new()
    plans = PlanBatch.join([plan, found])
    return Harvest(plans, np.vstack([estimate, estimates]), problem.score(plans))


@kernel
def _walk(
    terrain: Terrain,
    tours: Tours,
    prices: Prices,
    pace: Pace,
    start: PlanBatch,
    end: PlanBatch,
    finds: Finds,
    buffers: _Buffers,
    seed: int,
) -> tuple[float, float, float]:
    state = stream(seed)
    read_plan(terrain, tours, start.order[0], start.lengths[0], buffers.pool)
    offer(finds, tours)
    if pace.build:
        pool = buffers.pool[:-1]
        for at in range(len(pool)):
            pool[at] = at + 1
        arrange(terrain, prices, pool, buffers.keys, state)
        recreate(terrain, tours, prices, pool, Mood(pace.neighbours, np.inf, 0.0, 1.0), buffers.gaps, state)
        offer(finds, tours)
    settle(tours, np.bool_(True))
    current = cost(prices.direction, tours.score)
    for _ in range(pace.iterations):
        threshold = current - pace.temperature * math.log(1 - uniform(state))
        if uniform(state) * tours.first_depot < 2:  # it pays only where the plans are few
            for _ in range(1 + below(state, 8)):
                scramble(terrain, tours, buffers.pool, state)
                if fits_shift(terrain, tours):
                    offer(finds, tours)
        else:
            _change(terrain, tours, prices, pace, buffers, state)
        accepted = False
        if fits_shift(terrain, tours):
            offer(finds, tours)
            candidate = cost(prices.direction, tours.score)
            if candidate <= threshold:
                accepted, current = True, candidate
        settle(tours, accepted)
    write_plan(tours, end.order[0], end.lengths[0])
    estimate = (tours.score[0], tours.score[1], tours.score[2])
    for removed in range(pace.thinning):
        if not thin(terrain, tours, prices, buffers.pool, state):
            break
        if removed % (1 + 2 * pace.thinning // _SLOTS) == 0 and fits_shift(terrain, tours):
            offer(finds, tours)
    return estimate


@routine
def _change(terrain: Terrain, tours: Tours, prices: Prices, pace: Pace, buffers: _Buffers, state: Array) -> None:
    """Make one candidate."""
    knobs = buffers.knobs
    if uniform(state) < knobs[0]:
        for _ in range(8):
            first = draw_stop(tours, state)
            if depot_of(tours, first) == UNVISITED:
                break
            slack = knobs[1] * pace.leg * -math.log(1 - uniform(state))
            if uniform(state) < knobs[7]:
                moved = exchange_tails(
                    terrain, tours, first, slack + prices.direction.price * uniform(state), buffers.pool, state
                )
            else:
                moved = move_segment(terrain, tours, first, slack, buffers.pool, state)
            if moved:
                if uniform(state) < knobs[2]:
                    return
                break
        centre = first
    else:
        centre = 1 + below(state, tours.first_depot - 1) if uniform(state) < knobs[3] else draw_stop(tours, state)
    pool = buffers.pool[: ruin(terrain, tours, centre, 1 + int(-pace.removals * math.log(1 - uniform(state))), buffers.pool, state)]
    arrange(terrain, prices, pool, buffers.keys, state)
    allowance = knobs[4] * pace.leg * (1 / (1 - uniform(state)) - 1)
    blink = 0.5 if uniform(state) < knobs[8] else 0.01
    mood = Mood(pace.neighbours, allowance, blink, 1 - knobs[5] * uniform(state))
    recreate(terrain, tours, prices, pool, mood, buffers.gaps, state)
    prune(terrain, tours, prices, pool)
    if uniform(state) < knobs[6]:
        recreate(terrain, tours, prices, pool, Mood(pace.neighbours, 0.0, 0.0, 1.0), buffers.gaps, state)
