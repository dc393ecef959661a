"""The weather and the events of a backtest whose plans may go by them."""

import logging
from collections.abc import Mapping, Sequence
from datetime import date
from typing import Any

from dockshift.forecast.scenarios import check_drawable
from dockshift.ingest.conditions.weather import is_fetched
from dockshift.jobs.conditions import Files, with_conditions
from dockshift.model.city.instance import Instance, timed_flows_of
from dockshift.model.errors import InputError
from dockshift.model.phrases import some
from dockshift.model.settings import LEARNED
from dockshift.operations.backtest.choices import Choices

KEY = "conditions"  # of the record

_LEARNT = "The forecast was learnt afresh for each day, from earlier days alone."
_OBSERVED = (
    "The plans were given each day's weather as it was observed, which flatters them: "
    "a real weather forecast is less sure."
)

logger = logging.getLogger(__name__)


def checked_conditions(
    city: Instance, choices: Choices, days: Sequence[date], weather: Files | None, events: Files | None
) -> Instance:
    """Return the city with the given weather and events. Weather that is given, or learnt from, must cover the days."""
    if not choices.see_conditions:
        if weather or events:
            logger.warning("No policy here goes by a forecast, so the weather and the events are not used.")
        return city
    if choices.settings.draws:
        check_drawable(city, choices.settings.model_copy(update={"date": str(days[0])}))
    if is_fetched(weather or ()):
        raise InputError("MET Norway keeps no history. Give --weather a table of the days to replay.")
    city = with_conditions(city, weather=weather, events=events)
    if city.weather is not None and (weather or LEARNED in choices.forecasts):
        timezone = timed_flows_of(city).timezone
        if missing := [str(day) for day in days if not city.weather.covers(day, timezone)]:
            raise InputError(
                f"The weather does not cover {some(missing)}: it runs from {city.weather.extent(timezone)}. "
                "Give --weather for those days, or choose others with --first-day and --nights."
            )
    return city


def conditions_record(city: Instance) -> dict[str, Any]:
    """Return the hashes of the weather and the events."""
    return {
        "observed_weather": city.weather is not None,
        "weather": city.weather and city.weather.digest,
        "events": city.events and city.events.digest,
    }


def conditions_notes(city: Instance, choices: Choices) -> list[str]:
    """Return what a reader of the results should know."""
    notes = [_LEARNT] if LEARNED in choices.forecasts else []
    if city.weather is not None:
        notes += [_OBSERVED, *city.weather.notes]
    return notes


def changed_conditions(earlier: Mapping[str, Any], record: Mapping[str, Any]) -> str | None:
    """Say how an earlier backtest's differ, if both went by them."""
    if KEY in earlier and KEY in record:
        for name in ("weather", "events"):
            if earlier[KEY].get(name) != record[KEY][name]:
                return f"it had other {name}"
    return None
