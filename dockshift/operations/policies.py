"""One night's plan under each policy. Policies differ only in the levels that they aim for."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from datetime import date
from typing import Any, NamedTuple

import numpy as np

from dockshift.evaluation.evaluator import LocalEvaluator
from dockshift.evaluation.measures.imbalance import imbalance
from dockshift.evaluation.measures.level_costs import LevelCosts, range_costs
from dockshift.evaluation.measures.service import Service, training_service
from dockshift.evaluation.problem import Problem
from dockshift.model.arrays import Floats, Ints
from dockshift.model.city.fleet import AnyFleet
from dockshift.model.city.instance import Instance
from dockshift.model.settings import Settings
from dockshift.search.base import Context
from dockshift.search.driver import Driver, warm_up
from dockshift.search.finish import final_front

# The settings for a plan that will be driven: learn from every earlier day, and seek only the least unmet demand.
NIGHT_SETTINGS = {
    "objective": "riders",
    "hold_out": 0,
    "min_days": 8,
    "focus": "service",
    "directions": 4,
    "max_plans": 100,
    "min_stop_saving": 0.5,
    "min_truck_saving": 2.0,
}


def night_values(given: Mapping[str, Any], iterations: int) -> dict[str, Any]:
    """Return the given settings over a night's defaults. `iterations` applies unless another budget is given."""
    return {
        **NIGHT_SETTINGS,
        **({} if given.keys() & {"seconds", "evaluations"} else {"iterations": iterations}),
        **given,
    }


class Night(NamedTuple):
    """A task: plan for `day`, from these levels."""

    day: date
    policy: str
    fleet: AnyFleet
    levels: Ints


class NightMoves(NamedTuple):
    """What the trucks do in one night. A stop is a truck's number from 1, a station, and the bikes dropped."""

    stops: list[tuple[int, int, int]]
    metres: float = 0.0
    minutes: float = 0.0
    search_seconds: float = 0.0


def plan_night(city: tuple[Instance, Settings], night: Night) -> NightMoves:
    """Return the moves of the plan that leaves least unmet, by the policy's own measure."""
    context = night_context(city, night)
    if context.settings.seconds is not None:
        warm_up(context)
    driver, problem = Driver(context), context.problem
    while not driver.done:
        driver.advance()
    plans = final_front(context, driver.search.plans)[0]
    if not plans.size:
        return NightMoves([], search_seconds=driver.seconds)
    best = plans.take(problem.score(plans).unmet.argmin(0, keepdims=True))
    routes, stops, _ = problem.itineraries(best, problem.best_quantities(best))
    trucks = np.repeat(routes["truck"] + 1, routes["stops"])
    rows = list(zip(trucks.tolist(), stops["station"].tolist(), stops["quantity"].tolist(), strict=True))
    return NightMoves(rows, float(routes["metres"].sum()), float(routes["minutes"].sum()), driver.seconds)


def night_context(city: tuple[Instance, Settings], night: Night) -> Context:
    """Return the inputs of a night's search."""
    instance, settings = city
    instance = replace(instance, fleet=night.fleet, stations=replace(instance.stations, bikes=night.levels))
    settings = settings.model_copy(update={"date": str(night.day)})
    problem = Problem.of(instance, settings, _MEASURES[night.policy](instance, settings))
    return Context(instance, settings, LocalEvaluator(problem), problem.idle_plans(0))


def _imbalance(instance: Instance, settings: Settings) -> LevelCosts:
    """Return the paper's imbalance as a cost of each level, so that its trucks follow the other policies' rules."""
    needs = imbalance(instance, settings, 0)
    assert needs is not None
    return _aiming_at(instance, instance.stations.bikes[:, None] + needs.need, needs.weights)


def _half_full(instance: Instance, _settings: Settings) -> LevelCosts:
    return _aiming_at(instance, instance.stations.capacity[:, None] // 2, np.ones((2, 1)))


def _aiming_at(instance: Instance, levels: Ints, weights: Floats) -> LevelCosts:
    stations = instance.stations
    cost = range_costs(levels, levels, weights, stations.capacity)
    return LevelCosts((), cost, stations.bikes, stations.capacity, 0 * stations.bikes)


_MEASURES: dict[str, Callable[[Instance, Settings], Service]] = {
    "imbalance": _imbalance,
    "half-full": _half_full,
    "riders": training_service,
}
