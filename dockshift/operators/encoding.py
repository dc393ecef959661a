"""Making plans in the permutation-partition encoding, telling them apart, and repairing those that break a rule."""

import numpy as np

from dockshift.compiled.jit import inline, kernel
from dockshift.evaluation.problem import Problem
from dockshift.evaluation.routes.trucks import stop_minutes
from dockshift.model.arrays import Array, Bools, Ints, Lengths, Order, frozen
from dockshift.model.plan import PlanBatch
from dockshift.operators.required_visits import Timing, add_required_visits


def random_plans(problem: Problem, count: int, rng: np.random.Generator) -> PlanBatch:
    """Return random orders, cut at random points."""
    order = rng.permuted(problem.idle_plans(count).order, axis=1)
    cuts = np.sort(rng.integers(0, problem.stations + 1, (count, len(problem.trucks))), axis=1)
    if problem.visit_rules.visit.any():
        # Routes cannot then dwindle stop by stop, so the plans start with any number of them.
        last_cuts = cuts[np.arange(count), rng.integers(0, len(problem.trucks), count)]
        cuts = np.minimum(cuts, last_cuts[:, None])
    batch = PlanBatch(order, np.diff(cuts, prepend=0, append=problem.stations).astype(np.int32))
    repair_new(problem, batch)
    return batch


def repair(problem: Problem, batch: PlanBatch, *, sparingly: bool = False) -> None:
    """Make plans keep, in place, to the shifts and to the stations to visit and avoid. `sparingly` is `fit_shift`'s.

    Only short shifts can leave a required station unvisited.
    """
    rules = problem.visit_rules
    if rules.name_stations:
        timing = _timing(problem, sparingly)
        _skip_stops(*batch, rules.avoid, timing)
        add_required_visits(*batch, rules.visit, timing)
    fit_shift(problem, batch, sparingly=sparingly)  # a stop that made way may have been a shortcut


def repair_new(problem: Problem, batch: PlanBatch) -> None:
    """Repair plans that no search has shaped. One whose routes leave no time for a required station is begun anew."""
    repair(problem, batch)
    stuck = problem.visit_rules.missed(batch) > 0
    if stuck.any():
        batch.lengths[stuck, :-1] = 0
        batch.lengths[stuck, -1] = problem.stations
        repair(problem, batch)


def fit_shift(problem: Problem, batch: PlanBatch, *, sparingly: bool = False) -> None:
    """Leave unvisited, in place, each stop after which its truck could not be home within the shift.

    On round trips, fewer bikes are moved when time is short. `sparingly` then counts no time for handling bikes, so
    that a stop is left out only if the truck could not even drive to it and halt there.
    """
    if problem.has_shifts:
        _skip_stops(*batch, problem.visit_rules.avoid, _timing(problem, sparingly))


def _timing(problem: Problem, sparingly: bool) -> Timing:
    handled = problem.handled
    if sparingly and problem.round_trips:
        handled = frozen(np.zeros_like(handled))
    return Timing(problem.trucks, problem.distances, handled)


@kernel
def _skip_stops(order: Order, lengths: Lengths, avoid: Bools, timing: Timing) -> None:
    trucks, distances, handled = timing
    skipped = np.empty(order.shape[1], np.uint16)
    for plan in range(len(order)):
        read = kept = 0
        for number in range(len(trucks)):
            truck = trucks[number]
            minutes = 0.0
            here = truck.depot
            pace = truck.minutes_per_metre
            for station in order[plan, read : read + lengths[plan, number]]:
                done = minutes + distances[here, station + 1] * pace + stop_minutes(truck, handled[station])
                if done + distances[station + 1, truck.depot] * pace <= truck.shift_minutes and not avoid[station]:
                    order[plan, kept] = station
                    minutes = done
                    here = station + 1
                    kept += 1
                else:
                    skipped[read - kept] = station
                    lengths[plan, number] -= 1
                    lengths[plan, -1] += 1
                read += 1
        for offset in range(read - kept):
            order[plan, kept + offset] = skipped[offset]


@inline
def reverse(values: Array) -> None:
    """Reverse in place."""
    for offset in range(len(values) // 2):
        values[offset], values[-1 - offset] = values[-1 - offset], values[offset]


@kernel
def plan_hashes(order: Order, lengths: Lengths) -> Ints:
    """Return a 64-bit hash of each plan: the sum of its entries, each times a fixed random number for its position."""
    salts = np.empty(order.shape[1] + lengths.shape[1], np.uint64)
    salt = np.uint64(1)
    for at in range(len(salts)):
        salt = (salt ^ (salt >> np.uint64(29))) * np.uint64(0xBF58476D1CE4E5B9) + np.uint64(1)
        salts[at] = salt
    hashes = np.empty(len(order), np.uint64)
    for plan in range(len(order)):
        value = np.uint64(0)
        for at in range(order.shape[1]):
            value += salts[at] * np.uint64(order[plan, at])
        for at in range(lengths.shape[1]):
            value += salts[-1 - at] * np.uint64(lengths[plan, at])
        hashes[plan] = value
    return hashes
