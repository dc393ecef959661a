"""One walk: ruin and recreate in one direction, accepted by annealing. It is a pure function of its task."""

from typing import NamedTuple

import numpy as np

from dockshift.compiled.jit import inline, kernel, routine
from dockshift.compiled.references import by_reference
from dockshift.compiled.streams import Stream, below, exponential, seeded_stream, uniform
from dockshift.evaluation.problem import Problem
from dockshift.model.arrays import Floats
from dockshift.model.plan import PlanBatch
from dockshift.operators.lns.candidate import MoveOptions, Scratch, propose, visit_all
from dockshift.operators.lns.data import SearchData, search_data
from dockshift.operators.lns.edits import read_plan
from dockshift.operators.lns.exact import ExactScorer, keep_scores, rescore
from dockshift.operators.lns.pricing import Direction, Prices, cost
from dockshift.operators.lns.ruin import remove_weakest
from dockshift.operators.lns.segments import scramble
from dockshift.operators.lns.solution import Solution, empty_solution, fits_shifts, is_as_kept, keep_or_undo, write_plan
from dockshift.operators.lns.summaries import update_score, update_wanted
from dockshift.search.archive import Archive
from dockshift.search.lns.local_front import LocalFront, offer

_SLOTS = 1024
_LONGEST_SCRAMBLE = 8
_TINY = 8  # stations. So few plans can nearly all be seen by roaming among them


class WalkOptions(NamedTuple):
    """How long and how boldly to walk."""

    iterations: int
    temperature: float  # metres
    moves: MoveOptions
    thinning: int = 0  # stops to take off the last plan, one by one, to fill in the front behind it
    build: bool = False  # first insert every station
    screen: bool = True  # trust the lanes to rule a candidate out


class Walk(NamedTuple):
    """A task."""

    start: PlanBatch  # of one plan
    direction: Direction
    options: WalkOptions
    known: Floats  # the archive's non-dominated estimates, by distance
    seed: int


def walk(problem: Problem, task: Walk) -> Archive:
    """Return the plan where the walk ended, and then the plans that it added to the known front."""
    data = search_data(problem, task.options.moves.neighbours)
    solution = empty_solution(data)
    prices = Prices.of(data, task.direction)
    front = LocalFront.of(task.known, _SLOTS, problem.stations, len(problem.trucks))
    plan = PlanBatch.join([task.start])  # a copy, to write into
    walker = _Walker(data, solution, prices, plan, front, Scratch.of(solution))
    estimate = _start(walker, ExactScorer.of(problem, solution), task.options, seeded_stream(task.seed))
    found, estimates = front.new()
    plans = PlanBatch.join([plan, found])
    return Archive(plans, np.vstack([estimate, estimates]), problem.score(plans).matrix)


class _Walker(NamedTuple):
    data: SearchData
    solution: Solution
    prices: Prices
    plan: PlanBatch
    front: LocalFront
    scratch: Scratch


@kernel
def _start(walker: _Walker, exact: ExactScorer | None, options: WalkOptions, stream: Stream) -> tuple[float, ...]:
    return _walk(by_reference(walker), by_reference(exact), options, stream)


@routine
def _walk(walker: _Walker, exact: ExactScorer | None, options: WalkOptions, stream: Stream) -> tuple[float, ...]:
    """Walk, write the last plan into `walker.plan`, and return the lanes' estimate of its objectives."""
    data = walker.data
    solution = walker.solution
    plan = walker.plan
    read_plan(data, solution, plan.order[0], plan.lengths[0], walker.scratch.pool)
    _offer_if_legal(data, solution, walker.front, exact)
    if options.build:
        visit_all(data, solution, walker.prices, options.moves, walker.scratch, stream)
        _offer_if_legal(data, solution, walker.front, exact)
    _keep_or_undo(data, solution, exact, True)
    _anneal(walker, exact, options, stream)
    write_plan(solution, plan.order[0], plan.lengths[0])
    estimate = (solution.score.distance, solution.score.unmet, solution.score.unmet_high)
    _thin(walker, exact, options.thinning, stream)
    return estimate


@inline
def _anneal(walker: _Walker, exact: ExactScorer | None, options: WalkOptions, stream: Stream) -> None:
    """Make a candidate in each iteration, offer it to the front, and keep it or undo it."""
    data = walker.data
    solution = walker.solution
    prices = walker.prices
    current = cost(prices.direction, solution.score)
    is_tiny = solution.first_depot <= _TINY + 1
    for iteration in range(options.iterations):
        roaming = is_tiny and iteration < options.iterations // 2
        # Random moves pay only where plans are few, so their chance falls with the number of stations.
        at_random = roaming or uniform(stream) * solution.first_depot < 2
        if at_random:
            for _ in range(1 + below(stream, _LONGEST_SCRAMBLE)):
                _offer_if_legal(data, solution, walker.front, exact)
                scramble(data, solution, walker.scratch.pool, stream)
        else:
            _propose_change(walker, options.moves, stream)
        if not solution.changes.count:
            continue
        allowed = current + options.temperature * exponential(stream)
        screened = exact is not None and options.screen and not at_random
        if screened and _is_hopeless(data, solution, prices, allowed + options.temperature):
            keep_or_undo(solution, False)
            continue
        legal = _offer_if_legal(data, solution, walker.front, exact)
        candidate = cost(prices.direction, solution.score)
        accepted = legal and (roaming or candidate <= allowed)
        if accepted:
            current = candidate
        _keep_or_undo(data, solution, exact, accepted)


@inline
def _propose_change(walker: _Walker, moves: MoveOptions, stream: Stream) -> None:
    """Propose candidates until one differs from the solution as it was kept, or the tries run out."""
    for _ in range(moves.tries):
        propose(walker.data, walker.solution, walker.prices, moves, walker.scratch, stream)
        if not is_as_kept(walker.solution):
            return
        keep_or_undo(walker.solution, False)


@inline
def _thin(walker: _Walker, exact: ExactScorer | None, stops: int, stream: Stream) -> None:
    """Take off the weakest stops one by one, and offer the plans on the way to the front."""
    spacing = 1 + 2 * stops // _SLOTS  # a long thinning must not use up the slots
    for removed in range(stops):
        remove_weakest(walker.data, walker.solution, walker.prices, walker.scratch.pool, stream)
        if removed % spacing == 0:
            _offer_if_legal(walker.data, walker.solution, walker.front, exact)
            _keep_or_undo(walker.data, walker.solution, exact, True)


@inline
def _is_hopeless(data: SearchData, solution: Solution, prices: Prices, limit: float) -> bool:
    """Tell whether the lanes' estimate rules a candidate out, which spares working out its quantities."""
    update_score(data, solution)
    return cost(prices.direction, solution.score) > limit


@routine
def _offer_if_legal(data: SearchData, solution: Solution, front: LocalFront, exact: ExactScorer | None) -> bool:
    update_score(data, solution)
    if exact is not None:
        rescore(data, solution, exact)
    legal = fits_shifts(data, solution)
    if legal and not solution.score.missed:
        offer(front, solution)
    return legal


@inline
def _keep_or_undo(data: SearchData, solution: Solution, exact: ExactScorer | None, keep: bool) -> None:
    if keep:
        update_wanted(data, solution)
        if exact is not None:
            keep_scores(exact)
    keep_or_undo(solution, keep)
