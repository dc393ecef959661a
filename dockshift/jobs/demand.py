"""Giving a run the weather and events that it was asked for, and checking its demand before the search."""

import logging
from collections.abc import Iterable, Mapping
from typing import Any

from dockshift.forecast.scenarios import check_drawable
from dockshift.jobs.conditions import warn_of_mistaken_holidays, with_conditions
from dockshift.jobs.inputs import CONDITIONS
from dockshift.model.calendar import day_to_plan
from dockshift.model.city.flows_demand import demand_checksums
from dockshift.model.city.instance import Instance
from dockshift.model.settings import USUAL, DemandSettings, ScoringSettings, Settings

logger = logging.getLogger(__name__)


def with_demand(instance: Instance, settings: Settings, given: Mapping[str, Any]) -> Instance:
    """Return the instance with any `weather` and `events` of the given values. Refuse what cannot be drawn."""
    warn_of_mistaken_holidays(instance, settings.holidays)
    conditions = {name: given[name] for name in CONDITIONS if given.get(name) is not None}
    if not settings.draws:
        if conditions:
            logger.warning("The forecast usual does not use %s.", " or ".join(conditions))
        return instance
    check_drawable(instance, settings)
    day = None if settings.date is None else day_to_plan(settings.date, "date")
    return with_conditions(instance, **conditions, day=day)


def warn_of_replaced_demand(instance: Instance, settings: Iterable[ScoringSettings]) -> None:
    """Say so if the scenarios are not those that the flows were made with, and some settings read only the flows."""
    built = None if instance.flows is None else instance.flows.built_demand
    if built is None or not any(map(_reads_flows, settings)):
        return
    now = demand_checksums(instance.stations.ids, instance.train, instance.validation)
    if any(built.checksums.get(station, checksum) != checksum for station, checksum in now.items()):
        logger.warning(
            "The scenarios of %r have been replaced or edited, and are ignored: the objective riders and forecasts "
            "read its flows, which hold whole days. Give your own days with --set generator=file.py:name, or plan on "
            "these scenarios with --objective imbalance and no forecast.",
            instance.name,
        )


def _reads_flows(settings: ScoringSettings) -> bool:
    if not isinstance(settings, DemandSettings):
        return settings.plays_days
    return settings.generator is None and (settings.plays_days or settings.forecast != USUAL)
