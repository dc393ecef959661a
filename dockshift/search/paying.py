"""What a night's routes must save to pay for their trucks. Under a contract, read money for riders."""

import math

import numpy as np

from dockshift.evaluation.routes.itinerary import Itineraries
from dockshift.model.aim import CONTRACT
from dockshift.model.arrays import Floats
from dockshift.model.city.fleet import kinds_of
from dockshift.model.money import BreakEven
from dockshift.model.plan import PlanBatch
from dockshift.search.base import Context


def break_evens(context: Context) -> list[BreakEven]:
    """Return the prices of each kind of truck. A search for a whole front has none, since it shows every trade-off."""
    settings = context.settings
    value = None
    if settings.focus == "service" and settings.plays_days:
        value = 1.0 if settings.objective == CONTRACT else settings.rider_value
    return [BreakEven.of(kind, value) for kind in kinds_of(context.instance.fleet)]


def weighs_costs(context: Context) -> bool:
    """Tell whether the search is for the plan that gains most, and not the one that saves most."""
    return any(map(any, break_evens(context)))


def metres_worth_driving(context: Context) -> float:
    """Return how far the cheapest truck may drive to save one rider."""
    trucks = context.problem.trucks
    minute, metre, _ = np.array(break_evens(context))[trucks["kind"]].T
    least = float((metre + minute * trucks["minutes_per_metre"]).min())
    return 1 / least if least else math.inf


def plan_costs(context: Context, driven: Itineraries, plans: int) -> Floats:
    """Return the riders that each plan must save."""
    routes = driven.routes
    minute, metre, shift = np.array(break_evens(context))[driven.trucks["kind"][routes["truck"]]].T
    costs = shift + minute * routes["minutes"] + metre * routes["metres"]
    return np.bincount(routes["plan"], costs, plans).astype(np.float64)


def unmet_with_costs(context: Context, plans: PlanBatch) -> Floats:
    """Return each plan's unmet demand, plus the riders that it must save. The least gains most."""
    problem = context.problem
    unmet = problem.score(plans).unmet
    if not weighs_costs(context):
        return unmet
    return unmet + plan_costs(context, problem.itineraries(plans), plans.size)
