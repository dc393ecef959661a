"""Multi-objective ruin and recreate: walkers spread along the front, and share one archive between rounds."""

import math

import moocore
import numpy as np

from dockshift.evaluation.evaluator import score_batch
from dockshift.model.arrays import Floats
from dockshift.model.plan import PlanBatch
from dockshift.operators.chance import draw_seed
from dockshift.operators.pricing import Direction
from dockshift.operators.terrain import terrain_of
from dockshift.search import archive
from dockshift.search.base import Context, State
from dockshift.search.directions import P, Scale, costs, spread_along
from dockshift.search.walk import Harvest, Pace, Walk, walk


class Lns:
    """Step 0 builds a rough front. In each later step, every walker takes one walk and the finds are merged."""

    plans: PlanBatch
    objectives: Floats

    def __init__(self, context: Context) -> None:
        self._context = context
        self._settings = settings = context.settings
        self._scale = Scale.of(terrain_of(context.problem, settings.neighbours))
        self._prices = np.full(settings.directions, 10 * self._scale.price)
        self._stride, self._fraction = 10, 0.0
        self.steps = None
        if settings.iterations is not None:
            each = math.ceil(settings.iterations / settings.directions)
            self._stride = _stride(each)
            self.steps = 1 + math.ceil(each / self._stride)

    def advance(self, step: int, fraction: float) -> int:
        """Take one round."""
        rng = self._context.rng(step)
        if self._settings.seconds is not None and step > 1:
            self._stride = min(_stride(self._stride / max(fraction - self._fraction, 1e-9)), 8 * self._stride)
        self._fraction = fraction
        tasks = self._first_walks(rng) if step == 0 else self._walks(step, rng)
        harvests = self._context.evaluator.map(walk, tasks)
        ends = archive.join([archive.take(harvest, slice(1)) for harvest in harvests])
        self._walkers = ends if step else archive.take(ends, np.zeros(self._settings.directions, int))
        merged = archive.merge([self._archive() if step else self._given(), *harvests], self._settings.max_plans, self._context.violation)
        self.plans, self._estimates, self.objectives = merged
        return sum(task.pace.iterations for task in tasks)

    def state(self) -> State:
        """Return the archive's estimates, the walkers and the pace."""
        walkers = self._walkers
        return {
            "estimates": self._estimates,
            "walker_order": walkers.plans.order,
            "walker_lengths": walkers.plans.lengths,
            "walker_estimates": walkers.estimates,
            "walker_objectives": walkers.objectives,
            "prices": self._prices,
            "stride": np.array(self._stride),
            "fraction": np.array(self._fraction),
        }

    def restore(self, state: State) -> None:
        """Take up what `state` returned."""
        plans = PlanBatch(state["walker_order"], state["walker_lengths"])
        self._walkers = Harvest(plans, state["walker_estimates"], state["walker_objectives"])
        self._estimates, self._prices = state["estimates"], state["prices"]
        self._stride, self._fraction = int(state["stride"]), float(state["fraction"])

    def _archive(self) -> Harvest:
        return Harvest(self.plans, self._estimates, self.objectives)

    def _given(self) -> Harvest:
        objectives = score_batch(self._context.evaluator, self._context.start)
        return Harvest(self._context.start, objectives, objectives)

    def _pace(self) -> Pace:
        settings, leg = self._settings, self._scale.leg
        temperature = leg * settings.temperature * P["t0"] * (P["t1"] / P["t0"]) ** self._fraction
        return Pace(self._stride, temperature, leg, settings.removals, settings.neighbours, 0, False)

    def _first_walks(self, rng: np.random.Generator) -> list[Walk]:
        """Visit every station, then thin the plan down to nothing."""
        problem = self._context.problem
        idle = PlanBatch.idle(1, problem.stations, problem.trucks)
        pace = self._pace()._replace(iterations=min(self._stride, 100), build=True, thinning=problem.stations)
        prices = (3 * self._scale.price, self._scale.top_price)
        return [Walk(idle, Direction(price, 0.3), pace, np.empty((0, 3)), draw_seed(rng)) for price in prices]

    def _walks(self, step: int, rng: np.random.Generator) -> list[Walk]:
        known = self._estimates[np.lexsort(self._estimates.T[::-1])]
        known = known[moocore.is_nondominated(known)]
        polish = self._fraction > P["polish"]
        tasks = []
        for number, direction in enumerate(self._directions(known, rng if polish else None)):
            pace = self._pace()
            chaser = direction.blend == 0
            pace = pace._replace(temperature=pace.temperature * (P["ct"] if chaser else max(1, direction.price / self._scale.price / 3) ** P["tp"]))
            own = archive.take(self._walkers, slice(number, number + 1))
            stops = self._context.problem.stations - int(own.plans.lengths[0, -1])
            archived = costs(direction, self._estimates)
            behind = costs(direction, own.estimates)[0] - archived.min()
            lost = step == 1 or polish or behind > P["cadopt" if chaser else "adopt"] * pace.temperature * stops
            start = self.plans.take(archived.argmin(keepdims=True)) if lost else own.plans
            tasks.append(Walk(start, direction, pace._replace(thinning=int(2 + P["thin"] * stops)), known, draw_seed(rng)))
        return tasks

    def _directions(self, known: Floats, rng: np.random.Generator | None) -> list[Direction]:
        settings, distances = self._settings, self.objectives[:, 0]
        count, longest = settings.directions, distances[-1]
        end = longest if settings.max_distance is None else min(settings.max_distance, longest)
        start, chasers = 0.0, 0
        if settings.max_unmet is not None:
            start = distances[self.objectives[:, 1] <= settings.max_unmet].min(initial=np.inf)
            chasers = count if start >= end else math.ceil(count / 4)
            over = self._walkers.objectives[:, 1] > settings.max_unmet
            self._prices = np.clip(self._prices * np.where(over, P["up"], 1 / P["down"]), self._scale.price / 100, 1e3 * self._scale.top_price)
        directions = [Direction(price, 0.0, zeal=P['zeal'] * self._scale.top_price / price) for price in self._prices[:chasers].tolist()]
        if chasers < count and rng is None and (settings.max_distance is None or longest < settings.max_distance):
            directions.append(Direction(self._scale.top_price, 0.3))
        if len(directions) < count:
            directions += spread_along(known, (start, end), count - len(directions), self._scale, rng)
        return directions


def _stride(iterations: float) -> int:
    """Return a walk's length, given all of one walker's iterations."""
    rounds = np.clip(iterations / 150, 8, P["rounds"])
    return min(math.ceil(iterations / rounds), 2000)
