"""The best plan so far. Plans are judged as in any other search, and never by the model."""

import numpy as np

from dockshift.model.arrays import Floats, Ints
from dockshift.model.plan import PlanBatch
from dockshift.search.base import Context


class BestPlan:
    """The cheapest plan within the limits or, while there is none, the closest. That one's `cost` is infinite."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self.plan = context.problem.idle_plans(0)
        self.objectives: Floats = np.empty((0, 3))
        self.cost = np.inf

    def offer(self, plans: PlanBatch) -> None:
        """Take the best of these plans, if it is better."""
        context = self._context
        plans = PlanBatch.join([self.plan, plans])
        scores = context.problem.score(plans)
        missed = context.problem.visit_rules.missed(plans)
        violation = context.violation(scores.matrix)
        costs = scores.priced(context.settings.price or 0.0)
        best = np.lexsort([scores.unmet, costs, violation, missed])[:1]
        self.plan = plans.take(best)
        self.objectives = scores.matrix[best]
        if not missed[best] and not violation[best]:
            self.cost = costs[best].item()

    def offer_arcs(self, following: Ints) -> None:
        """Offer the routes that lead from each place to the following one, if they are routes and have trucks."""
        problem = self._context.problem
        routes = []
        for first in sorted(set(range(1, len(following))).difference(following[1:].tolist())):
            route = [first]
            while following[route[-1]] and len(route) <= problem.stations:
                route.append(following[route[-1]])
            routes.append(route)
        stops = [place - 1 for route in routes for place in route]
        if len(routes) <= len(problem.trucks) and len(set(stops)) == len(stops):
            plan = problem.idle_plans(1)
            plan.fill(0, np.array(stops, np.int64), [len(route) for route in routes])
            self.offer(plan)
