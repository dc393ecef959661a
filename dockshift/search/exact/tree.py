"""Branch and cut, always on the region with the lowest bound.

A region is closed only if its bound reaches the best plan's cost, or if it holds a single plan, which is then scored.
"""

import heapq
from dataclasses import dataclass, field

import numpy as np

from dockshift.model.arrays import Array, Floats
from dockshift.search.exact.best_plan import BestPlan
from dockshift.search.exact.branching import WHOLE, Pseudocosts, merit, splits_of
from dockshift.search.exact.model import Model
from dockshift.search.exact.relaxation import Edge, Region, Relaxation, Solution
from dockshift.search.exact.shortages import shortage_cuts
from dockshift.search.exact.subtours import subtour_cuts

_TRIALS = 4  # splits whose halves are solved before one is chosen
_LEAST_RISE = 0.05  # of the gap: a round of cuts that closes less is slow
_ROOT_LEAST_RISE = 0.002
_SLOW_ROUNDS = 2  # a region is split after so many
_ROOT_SLOW_ROUNDS = 10


@dataclass(order=True)
class _Node:
    """An open region. Its arcs are packed into bits, since very many may wait."""

    bound: float
    arcs: Array = field(compare=False)
    edges: tuple[Edge, ...] = field(compare=False)

    @classmethod
    def of(cls, bound: float, region: Region) -> "_Node":
        return cls(bound, np.packbits(region.allowed, axis=1), region.edges)

    @property
    def region(self) -> Region:
        return Region(np.unpackbits(self.arcs, axis=1, count=len(self.arcs)).astype(np.bool_), self.edges)


class Tree:
    """The regions that may still hold a better plan than the best."""

    def __init__(self, model: Model, best: BestPlan, rng: np.random.Generator) -> None:
        self._model = model
        self._best = best
        self._rng = rng
        self._cost_step = model.cost_step
        self._relaxation = Relaxation(model)
        self._pseudocosts = Pseudocosts()
        self._current: _Node | None = _Node.of(0.0, Region(model.allowed))
        self._waiting: list[_Node] = []
        self._is_root = True
        self._last_bound = -np.inf  # of the current region's last relaxation
        self._slow_rounds = 0

    @property
    def bound(self) -> float:
        """What no plan costs less than. Once nothing is open, it is the best plan's cost, which may be infinite."""
        if self._current is None:
            return self._best.cost
        lowest = min([self._current, *self._waiting[:1]]).bound
        bound = max(lowest - self._model.tolerance, 0.0)
        if self._cost_step:
            bound = self._cost_step * np.ceil(bound / self._cost_step)
        return float(min(bound, self._best.cost))

    @property
    def _cutoff(self) -> float:
        """A region with a bound above this holds no better plan."""
        tolerance = self._model.tolerance
        return self._best.cost - max(self._cost_step - tolerance, tolerance)

    def advance(self, deadline: float) -> None:
        """Solve the current region's relaxation, and then close the region, cut it or split it."""
        node = self._current
        assert node is not None
        region = node.region
        self._relaxation.tidy()
        solution = self._relaxation.solve(region, self._best.cost, deadline)
        is_whole = bool(np.abs(solution.flow - solution.flow.round()).max() < WHOLE)
        if is_whole and solution.bound < self._cutoff:
            self._offer(solution.flow)
        bound = max(node.bound, solution.bound)
        region = Region(region.allowed & (solution.arc_bounds < self._cutoff), region.edges)
        choices = region.allowed[1:].sum(axis=1)
        if bound >= self._cutoff or choices.min() == 0:
            self._next()
        elif choices.max() == 1:
            self._offer(region.allowed.astype(np.float64))
            self._next()
        else:
            if not self._waiting:
                self._relaxation.keep(region.allowed)
            if self._is_worth_cutting(solution, is_whole=is_whole) and self._cut(solution):
                self._current = _Node.of(bound, region)
            else:
                self._split(region, solution, bound, deadline)
                self._next()

    def _offer(self, flow: Floats) -> None:
        if (flow[1:].max(axis=1) > 0).all():  # else HiGHS has failed
            self._best.offer_arcs(flow.argmax(axis=1))

    def _is_worth_cutting(self, solution: Solution, *, is_whole: bool) -> bool:
        gap = min(self._best.cost, 1.1 * solution.bound) - solution.bound
        least_rise = _ROOT_LEAST_RISE if self._is_root else _LEAST_RISE
        if solution.bound - self._last_bound <= least_rise * abs(gap):
            self._slow_rounds += 1
        self._last_bound = solution.bound
        return self._slow_rounds < (_ROOT_SLOW_ROUNDS if self._is_root or is_whole else _SLOW_ROUNDS)

    def _cut(self, solution: Solution) -> bool:
        """Add the cuts that a solution breaks, and return whether there were any."""
        subtours = subtour_cuts(solution.flow, self._model.groups)
        shortages = shortage_cuts(self._model, solution.flow, solution.shortages, self._rng)
        self._relaxation.add(subtours)
        self._relaxation.add(shortages)
        return len(subtours.least) + len(shortages.least) > 0

    def _split(self, region: Region, solution: Solution, bound: float, deadline: float) -> None:
        """Try the most promising splits, and open the halves of the best."""
        best: list[_Node] = []
        best_merit = -1.0
        most_rise = min(self._best.cost - solution.bound, abs(solution.bound))
        for split in self._pseudocosts.ranked(splits_of(region, solution.flow), solution.flow)[:_TRIALS]:
            halves = split.halves(region)
            bounds = np.array([self._relaxation.solve(half, self._best.cost, deadline).bound for half in halves])
            rises = (bounds - solution.bound).clip(0, most_rise)
            self._pseudocosts.note(split, solution.flow, rises)
            closes_a_half = bounds.max() >= self._cutoff
            if closes_a_half or merit(rises) > best_merit:
                best = [_Node.of(max(bound, own), half) for own, half in zip(bounds.tolist(), halves, strict=True)]
                best_merit = merit(rises)
            if closes_a_half:
                break
        for node in best:
            if node.bound < self._cutoff:
                heapq.heappush(self._waiting, node)

    def _next(self) -> None:
        self._is_root = False
        self._last_bound = -np.inf
        self._slow_rounds = 0
        self._current = None
        if self._waiting and self._waiting[0].bound < self._cutoff:
            self._current = heapq.heappop(self._waiting)
