"""A plan's unmet demand by day, by station or by route, as the columns of a table."""

from collections.abc import Callable

import numpy as np

from dockshift.model.arrays import Array
from dockshift.model.results.outcome import PlanOutcome

Columns = dict[str, Array]


def _by_day(outcome: PlanOutcome) -> Columns:
    return {
        "day": np.array(outcome.days, dtype=object),
        "weight": outcome.weights,
        "unmet": outcome.losses.sum(axis=1),
        "idle_unmet": outcome.idle_losses.sum(axis=1),
    }


def _by_station(outcome: PlanOutcome) -> Columns:
    """Routes count from 1, and a station that no truck visits has route 0."""
    stations = outcome.instance.stations
    routes = np.zeros(len(stations), np.int64)
    for number, route in enumerate(outcome.plan.routes, 1):
        routes[[stations.index[station] for station in route]] = number
    return {
        "station": np.array(stations.ids, dtype=object),
        "route": routes,
        "unmet": outcome.weights @ outcome.losses,
        "idle_unmet": outcome.weights @ outcome.idle_losses,
    }


def _by_route(outcome: PlanOutcome) -> Columns:
    stations = _by_station(outcome)
    count = len(outcome.plan.routes) + 1
    return {
        "route": np.arange(count),
        "stations": np.bincount(stations["route"], minlength=count),
        "distance_m": np.append(0, outcome.route_metres).round(3),
        "unmet": np.bincount(stations["route"], stations["unmet"], count),
        "idle_unmet": np.bincount(stations["route"], stations["idle_unmet"], count),
    }


BREAKDOWNS: dict[str, Callable[[PlanOutcome], Columns]] = {"day": _by_day, "station": _by_station, "route": _by_route}
