"""Multi-objective ruin and recreate: walkers spread along the front, and share one archive between rounds.

With 20 to 999 stations, a few walkers shape the front by long walks for a third of the budget, and then all fill it in.
A walker that falls well behind goes on from the archive's best plan for its direction.
"""

import math

import numpy as np

from dockshift.compiled.streams import draw_seed
from dockshift.evaluation.indicators.quality import front_rows
from dockshift.model.arrays import Floats, State
from dockshift.model.plan import PlanBatch
from dockshift.model.scores import UNMET
from dockshift.operators.lns.candidate import MoveOptions
from dockshift.operators.lns.data import search_data
from dockshift.operators.lns.pricing import Direction
from dockshift.search.archive import Archive
from dockshift.search.base import Context, Search
from dockshift.search.directions import MIDDLE_BLEND, Scale, adjusted_prices, choose_directions, costs
from dockshift.search.lns.walk import Walk, WalkOptions, walk
from dockshift.search.pacing import even_shares, scout_count, walk_length, walker_count
from dockshift.search.paying import metres_worth_driving
from dockshift.search.tours.population import TourPopulation

_FIRST_TEMPERATURE = 1.2  # in legs
_LAST_TEMPERATURE = 0.03
_PATIENCE = 0.7  # temperatures per stop that a walker may lag behind the archive: about what annealing explains
_THINNED = 0.08  # of a walker's stops, after each walk
_SHORT_WALK = 50  # iterations
_TRIAL_WALK = 200  # iterations, until the clock has shown what a round takes
# In cities of so many stations, a few scouts with longer walks shape the front. In larger ones they would leave holes.
_SCOUTED = range(20, 1_000)
_STOPS_REMOVED = 0.65  # of `removals`. Unvisited stations nearby make up the rest

# Shares of the budget.
_POLISH_FROM = 0.35  # every walk starts from the archive
_POLISH_LIMITED_FROM = 0.7  # the same, with max_unmet
_RESTART_UNTIL = 0.7
_TIDY_FROM = 0.9  # plans far out at the end of the front are dropped, if they serve hardly more
_BREED_FROM = 0.12  # earlier walks start a population
_BREED_UNTIL = 0.92  # later walks polish its best


class Lns(Search):
    """Step 0 builds a rough front. In each later step, every walker takes one walk and their plans are merged.

    If the problem allows a `TourPopulation`, most steps breed that instead.
    """

    plans: PlanBatch
    objectives: Floats
    _estimates: Floats
    _walkers: Archive

    def __init__(self, context: Context) -> None:
        self._context = context
        settings = context.settings
        self._settings = settings
        scale = Scale.of(search_data(context.problem, settings.neighbours))
        self._scale = scale._replace(top_price=min(scale.top_price, metres_worth_driving(context)))
        budgets = [budget for budget in (settings.iterations, settings.evaluations) if budget]
        self._moves = min(budgets, default=0)  # 0: time alone
        self._prices = np.full(walker_count(settings, self._moves), 10 * self._scale.price)
        self._population = TourPopulation.of(context, self._scale)
        self._walk_length = _TRIAL_WALK
        self._fraction = 0.0
        if self._moves:
            self._walk_length = walk_length(self._moves / len(self._prices))
            if settings.seconds is not None:  # the clock is read only between rounds
                self._walk_length = min(self._walk_length, _SHORT_WALK)
        self._count_steps()

    def least_cost(self, step: int) -> int:
        """Return the cost of one move, and at first of the start plans."""
        if step == 0:
            return 1 + self._context.start.size
        return 1

    def advance(self, step: int, fraction: float) -> int:
        """Take one round."""
        context = self._context
        rng = self._context.rng(step)
        if not self._moves and step > 1:
            self._pace(fraction)
        self._fraction = fraction
        if step == 0:
            given = context.problem.score(context.start).matrix
            archive = Archive(context.start, given, given)
        else:
            archive = Archive(self.plans, self._estimates, self.objectives)
        starts = self.least_cost(step) - 1
        progress = (fraction - _BREED_FROM) / (_BREED_UNTIL - _BREED_FROM)
        iterations = self.allowed - starts
        if self._population and 0 < progress < 1:
            iterations = min(len(self._prices) * self._walk_length, iterations)
            found = [self._population.evolve(iterations, progress, rng)]
        else:
            tasks = self._walks(step, rng) if step else self._first_walks(rng)
            tasks = _shortened(tasks, iterations)
            found = self._take(tasks)
            iterations = sum(task.options.iterations for task in tasks)
        self._merge(Archive.join([archive, *found]))
        return starts + iterations

    def _take(self, tasks: list[Walk]) -> list[Archive]:
        """Take the walks, note where they end, and return what each found."""
        found = self._context.evaluator.map(walk, tasks)
        ends = Archive.join([plans.take(slice(1)) for plans in found])
        self._walkers = ends.take(np.arange(len(self._prices)) % len(tasks))
        if self._population:
            self._population.admit(ends)
        return found

    def _merge(self, archive: Archive) -> None:
        """Make the best of these plans the archive."""
        context = self._context
        settings = self._settings
        missed = context.problem.visit_rules.missed(archive.plans)
        if missed.any():
            archive = archive.take(np.flatnonzero(missed == missed.min()))
        archive = archive.best(settings.max_plans, context.violation, settings.price)
        keeps_far_end = settings.focus == "service" or settings.max_unmet is not None or settings.price is not None
        if self._fraction > _TIDY_FROM and not keeps_far_end:
            archive = archive.without_stragglers()
        self.plans, self._estimates, self.objectives = archive

    def state(self) -> State:
        """Return the archive's estimates, the walkers, the length of a walk and any population."""
        walkers = self._walkers
        state = {
            "estimates": self._estimates,
            "walker_order": walkers.plans.order,
            "walker_lengths": walkers.plans.lengths,
            "walker_estimates": walkers.estimates,
            "walker_objectives": walkers.objectives,
            "prices": self._prices,
            "stride": np.array(self._walk_length),
            "fraction": np.array(self._fraction),
        }
        if self._population:
            state |= self._population.state()
        return state

    def restore(self, state: State) -> None:
        """Take up what `state` returned."""
        plans = PlanBatch(state["walker_order"], state["walker_lengths"])
        self._walkers = Archive(plans, state["walker_estimates"], state["walker_objectives"])
        self._estimates = state["estimates"]
        self._prices = state["prices"]
        self._walk_length = int(state["stride"])
        self._fraction = float(state["fraction"])
        if self._population and "tours" in state:
            self._population.restore(state)
        elif self._population:  # a checkpoint from before there were populations
            self._population.admit(self._walkers)
        self._count_steps()

    def _count_steps(self) -> None:
        iterations = self._settings.iterations
        if iterations is None:
            self.steps = None
        else:
            per_round = len(self._prices) * self._walk_length
            self.steps = 1 + math.ceil(iterations / per_round)

    def _pace(self, fraction: float) -> None:
        """Judge the whole budget by the share of the time that the last round took."""
        iterations = len(self._prices) * self._walk_length / max(fraction - self._fraction, 1e-9)
        count = walker_count(self._settings, iterations)
        rows = np.arange(count) % len(self._prices)
        self._prices = self._prices[rows]
        self._walkers = self._walkers.take(rows)
        # The driver stops once a round like the last would overrun, so the last rounds shrink to use the time.
        left = math.ceil((1 - fraction) * iterations / count)
        self._walk_length = min(walk_length(iterations / count), 8 * self._walk_length, 1 + left * 2 // 5)

    def _options(self) -> WalkOptions:
        settings = self._settings
        leg = self._scale.leg
        legs = settings.temperature * _FIRST_TEMPERATURE * (_LAST_TEMPERATURE / _FIRST_TEMPERATURE) ** self._fraction
        moves = MoveOptions(round(_STOPS_REMOVED * settings.removals), settings.neighbours)
        if settings.max_unmet == 0:  # loads must fit exactly, so few candidates differ and fewer still are any good
            moves = moves._replace(removals=settings.removals, route_ends=6, least_share=0.0, tries=8)
        # The lanes cannot see what a shorter route would do with its time, which matters most to the fullest plan.
        screen = settings.focus == "front" or not self._context.problem.has_shifts
        return WalkOptions(self._walk_length, legs * leg, moves, screen=screen)

    def _first_walks(self, rng: np.random.Generator) -> list[Walk]:
        """Visit every station, then thin the plan down to nothing."""
        problem = self._context.problem
        idle = problem.idle_plans(1)
        options = self._options()._replace(build=True, thinning=problem.stations)
        prices = (3 * self._scale.price, 10 * self._scale.price)
        return [
            Walk(idle, Direction(price, MIDDLE_BLEND), options, np.empty((0, 3)), draw_seed(rng)) for price in prices
        ]

    def _walks(self, step: int, rng: np.random.Generator) -> list[Walk]:
        """Send each walker on from its own plan or, if it has fallen behind, from the archive's best for it."""
        known = self._estimates[front_rows(self._estimates)]
        options = self._options()
        limit = self._settings.max_unmet
        polish_from = _POLISH_FROM if limit is None else _POLISH_LIMITED_FROM
        polish = self._fraction > polish_from
        if limit is not None:
            within = self._walkers.objectives[:, UNMET] <= limit
            reached = bool(self.objectives[:, UNMET].min() <= limit)
            self._prices = adjusted_prices(self._prices, within, self._scale, reached=reached)
        jitter = rng if polish else None
        prices = self._prices
        if limit is None and not polish and self._context.problem.stations in _SCOUTED:
            prices = prices[: scout_count(len(prices))]
            options = options._replace(iterations=options.iterations * len(self._prices) // len(prices))
        directions = choose_directions(self._settings, self.objectives, known, prices, self._scale, jitter)
        tasks = []
        for number, direction in enumerate(directions):
            own = self._walkers.take(slice(number, number + 1))
            stops = int(own.plans.lengths[0, :-1].sum())
            archived = costs(direction, self._estimates)
            temperature = options.temperature * (1 + direction.price * self._scale.metre_value)
            lag = costs(direction, own.estimates)[0] - archived.min()
            start = own.plans
            if step == 1 or polish or lag > _PATIENCE * temperature * stops:
                start = self.plans.take(archived.argmin(0, keepdims=True))
            thinning = 0
            if not direction.unvisited_penalty:
                thinning = 2 + min(int(_THINNED * stops), options.iterations // 3)
            own_options = options._replace(temperature=temperature, thinning=thinning)
            # Short tours lie in basins that no walk leaves, so every other walker that seeks one begins afresh.
            if not direction.price and number % 2 and self._fraction < _RESTART_UNTIL:
                start = self._context.problem.idle_plans(1)
                own_options = own_options._replace(build=True)
            tasks.append(Walk(start, direction, own_options, known, draw_seed(rng)))
        return tasks


def _shortened(tasks: list[Walk], iterations: int) -> list[Walk]:
    """Return the walks, each cut to its share of the iterations that are left."""
    return [
        task._replace(options=task.options._replace(iterations=min(task.options.iterations, share)))
        for task, share in zip(tasks, even_shares(iterations, len(tasks)), strict=True)
    ]
