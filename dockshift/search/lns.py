"""Multi-objective ruin and recreate: walkers spread along the front, sharing one archive between rounds."""

import math

import moocore
import numpy as np

from dockshift.model.arrays import Floats
from dockshift.model.plan import PlanBatch
from dockshift.operators.chance import draw_seed
from dockshift.operators.pricing import Direction
from dockshift.operators.terrain import terrain_of
from dockshift.search import archive
from dockshift.search.base import Context, State
from dockshift.search.walk import Harvest, Pace, Walk, walk

P = dict(
    t0=0.5, t1=0.03, width=0.15, dw=0.5, b0=0.1, b1=0.6, adopt=0.0, polish=0.9, rounds=60, thin=0.1, top=1.0, sqrt=0.0
)


class Lns:
    plans: PlanBatch
    objectives: Floats

    def __init__(self, context: Context) -> None:
        self._context = context
        settings = context.settings
        terrain = terrain_of(context.problem, settings.neighbours)
        places = np.arange(len(terrain.distances))[:, None]
        legs = terrain.distances[places, terrain.nearest[:, :3]] if terrain.nearest.size else terrain.distances
        self._leg = float(legs.mean(dtype=np.float64)) or 1.0
        self._prize = float(terrain.prizes[0].mean()) or 1.0
        self.steps = None
        self._stride = 20
        self._fraction = 0.0
        if settings.iterations is not None:
            each = math.ceil(settings.iterations / settings.directions)
            self.steps = 1 + min(each, max(int(P["rounds"]), each // 2000))
            self._stride = math.ceil(each / (self.steps - 1))

    def advance(self, step: int, fraction: float) -> int:
        context, rng = self._context, self._context.rng(step)
        settings, problem = context.settings, context.problem
        pace = Pace(
            self._stride,
            self._leg * settings.temperature * P["t0"] * (P["t1"] / P["t0"]) ** fraction,
            self._leg,
            settings.removals,
            settings.neighbours,
            0,
            False,
        )
        base = self._leg / self._prize
        if step == 0:
            idle = PlanBatch.idle(1, problem.stations, problem.trucks)
            pace = pace._replace(iterations=min(self._stride, 200), build=True, thinning=problem.stations)
            tasks = [
                Walk(idle, Direction(base * price, 0.3), pace, np.empty((0, 3)), draw_seed(rng))
                for price in (3.0, 30.0)
            ]
            harvests = context.evaluator.map(walk, tasks)
            self._walkers = archive.take(harvests[0], np.zeros(settings.directions, int))
            self._top = base * 10
            self._keep([archive.take(h, slice(1, None)) for h in harvests])
            return 2 * pace.iterations
        if settings.iterations is None and step > 1:
            self._stride = int(
                np.clip(self._stride * min(1 / P["rounds"] / max(fraction - self._fraction, 1e-9), 4), 1, 2000)
            )
        self._fraction = fraction
        pace = pace._replace(iterations=self._stride)
        known = self._archive.estimates
        front = known[np.lexsort(known.T[::-1])]
        front = front[moocore.is_nondominated(front)]
        tasks = []
        for number, direction in enumerate(self._directions(known, rng, fraction, base)):
            costs = _costs(direction, known)
            own = _costs(direction, self._walkers.estimates[number : number + 1])[0]
            stops = problem.stations - self._walkers.plans.lengths[number, -1]
            if costs.min() < own - P["adopt"] * pace.temperature * stops or fraction > P["polish"] or step == 1:
                start = self._archive.plans.take(np.array([costs.argmin()]))
            else:
                start = self._walkers.plans.take(slice(number, number + 1))
            tasks.append(
                Walk(start, direction, pace._replace(thinning=int(2 + P["thin"] * stops)), front, draw_seed(rng))
            )
        harvests = context.evaluator.map(walk, tasks)
        self._walkers = archive.join([archive.take(h, slice(1)) for h in harvests])
        self._keep([self._archive, *(archive.take(h, slice(1, None)) for h in harvests)])
        return pace.iterations * len(tasks)

    def _directions(self, known, rng, fraction, base):
        count = self._context.settings.directions
        distance, unmet = known[:, 0], np.minimum.accumulate(known[:, 1:].mean(axis=1))
        arc = np.append(
            0,
            np.hypot(
                P["dw"] * np.diff(distance) / max(np.ptp(distance), 1e-9), np.diff(unmet) / max(np.ptp(unmet), 1e-9)
            ).cumsum(),
        )
        directions = []
        polish = fraction > P["polish"]
        for number in range(count - 1):
            at = (number + (rng.random() if polish else 1)) / count
            target = float(np.interp(at * arc[-1], arc, distance))
            blend = rng.random() if polish else P["b0"] + (P["b1"] - P["b0"]) * (number * 0.618 % 1)
            width = P["width"] * target + 3 * self._leg
            bikes = np.minimum.accumulate((1 - blend) * known[:, 1] + blend * known[:, 2])
            ends = np.clip([target - 2 * width, target + 2 * width], 0, distance[-1])
            gain = -np.diff(np.interp(ends, distance, bikes))[0]
            price = min(np.diff(ends)[0] / gain if gain > 0 else np.inf, base * 100)
            directions.append(Direction(float(price), float(blend), target, width))
        return [*directions, Direction(base * 30 * P["top"], 0.3)]

    def _keep(self, harvests):
        self._archive = archive.merge(harvests, self._context.settings.max_plans, self._context.violation)
        self.plans, self.objectives = self._archive.plans, self._archive.objectives

    def state(self) -> State:
        return {}

    def restore(self, state: State) -> None:
        pass


def _costs(direction, scores):
    bikes = (1 - direction.blend) * scores[:, 1] + direction.blend * scores[:, 2]
    return (
        direction.width * np.expm1(np.minimum((scores[:, 0] - direction.target) / direction.width, 100))
        + direction.price * bikes
    )
