"""The weather and the events of a backtest whose plans go by a forecast."""

from collections.abc import Mapping, Sequence
from datetime import date
from typing import Any

from dockshift.model.city.instance import Instance, timed_flows_of
from dockshift.model.errors import InputError
from dockshift.model.phrases import some

KEY = "conditions"  # of the record

_OBSERVED = (
    "Each day's weather was known beforehand. Observed weather flatters a forecast: "
    "with real weather forecasts, expect somewhat less."
)


def check_covered(city: Instance, days: Sequence[date]) -> None:
    """Refuse days that the weather, if there is any, does not cover."""
    if city.weather is None:
        return
    timezone = timed_flows_of(city).timezone
    if missing := [str(day) for day in days if not city.weather.covers(day, timezone)]:
        raise InputError(
            f"The weather does not cover {some(missing)}: it runs from {city.weather.extent(timezone)}. "
            "Give --weather for those days, or choose others with --first-day and --nights."
        )


def conditions_record(city: Instance) -> dict[str, Any]:
    """Return what a forecast goes by, beyond what identifies any backtest."""
    return {
        "observed_weather": city.weather is not None,
        "weather": city.weather and city.weather.digest,
        "events": city.events and city.events.digest,
        "times of riders": timed_flows_of(city).clock_digest,
    }


def conditions_notes(city: Instance, *, learns: bool) -> list[str]:
    """Return what a reader of the results should know."""
    notes = []
    if learns:
        notes.append("The forecast was learnt afresh for each day, from earlier days alone.")
    if city.weather is not None:
        notes += [_OBSERVED, *city.weather.notes]
    return notes


def changed_conditions(earlier: Mapping[str, Any], record: Mapping[str, Any]) -> str | None:
    """Say how an earlier backtest's differ, if both have any."""
    if KEY in earlier and KEY in record:
        for name in ("weather", "events", "times of riders"):
            if earlier[KEY].get(name) != record[KEY][name]:
                return f"it had other {name}"
    return None
