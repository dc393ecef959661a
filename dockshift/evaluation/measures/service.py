"""The measures of unmet demand. Each turns an instance's days into a `Service`, the tables that score a plan.

Their labels are in model/measure_words.py.
"""

from collections.abc import Callable
from typing import TypeAlias

from dockshift.evaluation.measures.contract import contract
from dockshift.evaluation.measures.imbalance import imbalance
from dockshift.evaluation.measures.level_costs import LevelCosts
from dockshift.evaluation.measures.needs import Needs
from dockshift.evaluation.measures.riders import riders
from dockshift.model.city.instance import Instance
from dockshift.model.settings import ScoringSettings

Service: TypeAlias = Needs | LevelCosts

# Given a draw's number, a measure returns the service on training scenarios; given None, on validation days, if any.
MEASURES: dict[str, Callable[[Instance, ScoringSettings, int | None], Service | None]] = {
    "imbalance": imbalance,
    "riders": riders,
    "contract": contract,
}


def training_service(instance: Instance, settings: ScoringSettings, draw: int = 0) -> Service:
    """Return what steers a run: all training days, or the seed's `draw`-th sample of them."""
    service = MEASURES[settings.objective](instance, settings, draw)
    assert service is not None
    return service


def validation_service(instance: Instance, settings: ScoringSettings) -> Service | None:
    """Return what judges a run's plans, if there are days for it."""
    return MEASURES[settings.objective](instance, settings, None)
