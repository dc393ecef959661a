"""What a night's plan may aim at. A backtest compares these, so each is a cost of the level, under the same rules."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from dockshift.evaluation.measures.imbalance import imbalance
from dockshift.evaluation.measures.level_costs import LevelCosts, range_costs
from dockshift.evaluation.measures.service import Service, training_service
from dockshift.model.arrays import Floats, Ints
from dockshift.model.city.instance import Instance
from dockshift.model.settings import ScoringSettings

Aim: TypeAlias = Callable[[Instance, ScoringSettings], Service]


def _meet_needs(instance: Instance, settings: ScoringSettings) -> LevelCosts:
    needs = imbalance(instance, settings, 0)
    assert needs is not None
    return _aiming_at(instance, instance.stations.bikes[:, None] + needs.need, needs.weights)


def _half_full(instance: Instance, _settings: ScoringSettings) -> LevelCosts:
    return _aiming_at(instance, instance.stations.size[:, None] // 2, np.ones((2, 1)))


def _aiming_at(instance: Instance, levels: Ints, weights: Floats) -> LevelCosts:
    """Return the cost of missing a level for each [station, scenario]."""
    stations = instance.stations
    cost = range_costs(levels, levels, weights, stations.capacity)
    return LevelCosts((), cost, stations.bikes, stations.capacity, np.zeros_like(stations.bikes))


AIMS: dict[str, Aim] = {"imbalance": _meet_needs, "half-full": _half_full, "riders": training_service}
