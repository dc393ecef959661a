"""A problem as a choice of arcs. Place 0 is the depot. A station's arc to itself means that no truck visits it."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from dockshift.evaluation.measures.needs import Needs
from dockshift.evaluation.problem import Problem
from dockshift.model.arrays import Bools, Floats, Ints
from dockshift.model.settings import Settings

# `Problem.score` rounds to these, so a plan that is this far past a limit may still count as within it.
_METRES_ROUNDING = 1e-3
_UNMET_ROUNDING = 1e-6
_MOST_GROUPS = 8  # more give better bounds for each relaxation solved, but slower ones


class Sides(NamedTuple):
    """Each scenario twice: for the bikes that trucks lack and, with the signs turned, for the room that they lack.

    The paper's rule leaves the least of both at once, so a scenario's unmet demand is the sum of its two shortages.
    """

    need: Floats  # [place, side] cut down to a truckload
    most_after: Floats  # [place, side] the most that a truck can have on board as it leaves
    capacity: float


class Cuts(NamedTuple):
    """Inequalities: in each, the weighted arcs and the weighted shortages add up to `least` or more."""

    arcs: Floats  # [cut, from, to]
    shortages: Floats  # [cut, group]
    least: Floats


@dataclass(frozen=True, eq=False)
class Model:
    """A plan's unmet demand is `beyond_reach`, plus `skipped` where it does not stop, plus its groups' shortages."""

    distances: Floats  # [from, to]
    allowed: Bools  # [from, to]
    trucks: int
    sides: Sides
    weights: Floats  # [side]
    group: Ints  # [side] whose weighted shortages are one variable; -1 if one bike short would break `max_unmet`
    beyond_reach: float  # the mean need beyond a truckload
    skipped: Floats  # [place]
    price: float
    spare_unmet: float  # what `max_unmet` allows besides `beyond_reach`
    max_distance: float

    @classmethod
    def of(cls, problem: Problem, settings: Settings) -> "Model":
        """Return the model of a problem that `check_modelled` accepts."""
        needs = problem.service
        assert isinstance(needs, Needs)
        counts = needs.weights[0] > 0
        sides = _sides(problem, needs.need[:, counts])
        weights = np.tile(needs.weights[0, counts], 2)
        skipped = (np.maximum(sides.need, 0) * weights).sum(axis=1)
        beyond_reach = float(needs.idle[0] - skipped.sum())
        spare_unmet = _loosened(settings.max_unmet, _UNMET_ROUNDING) - beyond_reach
        may_lack = weights <= spare_unmet
        places = problem.stations + 1
        distances = problem.distances[:places, :places].astype(np.float64)
        np.fill_diagonal(distances, 0)
        return cls(
            distances=distances,
            allowed=_allowed(problem, _certain_unmet(sides, weights, skipped) <= spare_unmet),
            trucks=min(len(problem.trucks), problem.stations),
            sides=sides,
            weights=weights,
            group=np.where(may_lack, (may_lack.cumsum() - 1) % _MOST_GROUPS, -1),
            beyond_reach=beyond_reach,
            skipped=skipped,
            price=settings.price or 0.0,
            spare_unmet=spare_unmet,
            max_distance=_loosened(settings.max_distance, _METRES_ROUNDING),
        )

    @property
    def groups(self) -> int:
        """The number of variables for shortages."""
        return int(self.group.max()) + 1

    @property
    def tolerance(self) -> float:
        """The metres by which two costs may differ through the rounding of scores alone."""
        return _METRES_ROUNDING + self.price * _UNMET_ROUNDING

    @property
    def cost_step(self) -> int:
        """A number of metres that divides every plan's cost, or 0 if none is known."""
        legs = self.distances[self.allowed]
        if self.price or (legs != legs.round()).any():
            return 0
        return int(np.gcd.reduce(legs.astype(np.int64)))


def _loosened(limit: float | None, rounding: float) -> float:
    if limit is None:
        return np.inf
    return limit + rounding


def _sides(problem: Problem, need: Ints) -> Sides:
    truck = problem.trucks[0]
    capacity = float(truck.capacity)
    by_place = np.pad(need.clip(-capacity, capacity), [(1, 0), (0, 0)])
    both = np.ascontiguousarray(np.hstack([by_place, -by_place]), np.float64)
    most_after = capacity - np.maximum(both, 0)
    most_after[0] = np.repeat([truck.most_start, capacity - truck.least_start], need.shape[1])
    return Sides(both, most_after, capacity)


def _certain_unmet(sides: Sides, weights: Floats, skipped: Floats) -> Floats:
    """Return the mean unmet demand that each arc leaves at its end, whatever the rest of the plan."""
    unmet = np.array([(np.maximum(sides.need - load, 0) * weights).sum(axis=1) for load in sides.most_after])
    np.fill_diagonal(unmet, skipped)
    return unmet


def _allowed(problem: Problem, affordable: Bools) -> Bools:
    is_open = np.append(True, ~problem.visit_rules.avoid)
    allowed: Bools = np.outer(is_open, is_open)
    np.fill_diagonal(allowed, np.append(False, ~problem.visit_rules.visit))
    allowed &= affordable
    return allowed
