"""Giving a run the weather and events that it was asked for, and checking its demand before the search."""

import logging
from collections.abc import Mapping
from typing import Any

from dockshift.forecast.scenarios import check_drawable
from dockshift.jobs.conditions import with_conditions
from dockshift.jobs.inputs import CONDITIONS
from dockshift.model.calendar import day_to_plan
from dockshift.model.city.instance import Instance
from dockshift.model.settings import Settings

logger = logging.getLogger(__name__)


def with_demand(instance: Instance, settings: Settings, given: Mapping[str, Any]) -> Instance:
    """Return the instance with any `weather` and `events` of the given values. Say what the run would not read."""
    conditions = {name: given[name] for name in CONDITIONS if given.get(name) is not None}
    if not settings.draws:
        if conditions:
            logger.warning("The forecast usual does not use %s.", " or ".join(conditions))
        return instance
    check_drawable(instance, settings)
    day = None if settings.date is None else day_to_plan(settings.date, "date")
    return with_conditions(instance, **conditions, day=day)
