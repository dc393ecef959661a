"""Plans' unmet demand by day and by station, under either measure and either recourse."""

from collections.abc import Iterator

import numpy as np

from dockshift.evaluation.measures.day_costs import DayCosts
from dockshift.evaluation.measures.level_costs import LevelCosts
from dockshift.evaluation.measures.needs import Needs
from dockshift.evaluation.problem import Problem
from dockshift.evaluation.routes.adaptive import adaptive_drops, served_by_scenario
from dockshift.evaluation.routes.trucks import route_distances
from dockshift.model.arrays import Floats, Ints, Quantities, frozen
from dockshift.model.city.instance import Instance
from dockshift.model.plan import PlanBatch, plans_from_batch
from dockshift.model.results.outcome import PlanOutcome


def day_costs(problem: Problem) -> DayCosts:
    """Return the costs on each of the problem's days."""
    costs = problem.service.by_day
    assert costs is not None
    return costs


def day_totals(problem: Problem, batch: PlanBatch, quantities: Quantities | None) -> Floats:
    """Return losses[plan, day] of the whole city: with these quantities, or else by the paper's rule."""
    idle: Floats = problem.service.idle_losses.sum(axis=1)
    if quantities is None:
        assert isinstance(problem.service, Needs)
        served = served_by_scenario(batch, problem.service.lanes, problem.trucks, problem.compact_distances)
        return idle - served[:, : len(idle)]
    collected = problem.collected(batch)
    busy = np.nonzero(quantities | collected)
    plans, _ = busy
    stations = batch.order[busy].astype(np.intp)
    costs = day_costs(problem)
    before = costs.summed(*_left_at(problem, stations, 0, 0), plans, batch.size)
    after = costs.summed(*_left_at(problem, stations, quantities[busy], collected[busy]), plans, batch.size)
    return idle - before + after


def outcomes(
    problem: Problem, instance: Instance, batch: PlanBatch, quantities: Quantities | None
) -> Iterator[PlanOutcome]:
    """Yield each plan's outcome in turn, since a whole batch's losses may not fit in memory."""
    metres = route_distances(*batch, problem.trucks, problem.distances)
    drives = batch.lengths[:, :-1] > 0
    plans = plans_from_batch(batch, instance, quantities)
    for row, losses in enumerate(_station_losses(problem, batch, quantities)):
        routes = plans[row].routes
        route_metres = np.zeros(len(routes))
        route_metres[[bool(route) for route in routes]] = metres[row, drives[row]]
        losses.flags.writeable = False
        yield PlanOutcome(
            plan=plans[row],
            route_metres=frozen(route_metres),
            losses=losses,
            idle_losses=problem.service.idle_losses,
            days=problem.service.days,
            weights=day_costs(problem).weights,
            instance=instance,
        )


def _station_losses(problem: Problem, batch: PlanBatch, quantities: Quantities | None) -> Iterator[Floats]:
    """Yield each plan's losses[day, station]."""
    service = problem.service
    if quantities is None:
        assert isinstance(service, Needs)
        for row in range(batch.size):
            drops = adaptive_drops(batch.take(slice(row, row + 1)), service.lanes, problem.trucks)
            yield service.idle_losses - np.abs(drops.T[: len(service.days)])
        return
    costs = day_costs(problem)
    for order, drops, collected in zip(batch.order, quantities, problem.collected(batch), strict=True):
        stations = order.astype(np.intp)
        yield costs.summed(*_left_at(problem, stations, drops, collected), stations, problem.stations).T


def _left_at(problem: Problem, stations: Ints, drops: Ints | int, collected: Ints | int) -> tuple[Ints, Ints]:
    """Return the rows of `DayCosts` and the levels at which some stops leave their stations."""
    service = problem.service
    if isinstance(service, LevelCosts):
        return service.rows(stations, collected), service.bikes[stations] + drops
    return stations, np.zeros_like(stations) + drops
