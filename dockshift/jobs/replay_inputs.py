"""The days and the trips that a replay plays."""

from collections.abc import Sequence
from datetime import date, timedelta
from numbers import Integral
from typing import Any

import numpy as np

from dockshift.ingest.synthetic.trips import synthetic_trips
from dockshift.ingest.trip_log import read_trip_log
from dockshift.jobs.inputs import PathLike
from dockshift.model.calendar import day_to_plan
from dockshift.model.city.flows import Flows, Trips, day_edges
from dockshift.model.city.instance import Instance
from dockshift.model.errors import InputError
from dockshift.model.phrases import some
from dockshift.simulation.drawn_riders import drawn_trips

_MAX_NIGHTS = 1_000
_NIGHTS = 14
_ESTIMATE_NOTE = (
    "This is an estimate. With no trip log, the riders were drawn from the instance's flows. "
    "Give --trips to replay real ones."
)


def days_of(flows: Flows, first_day: str | date | None, nights: int | None) -> list[date]:
    """Return the days to replay. By default they are the instance's latest two weeks, or its later half."""
    if nights is not None and not (isinstance(nights, Integral) and 1 <= nights <= _MAX_NIGHTS):
        raise InputError(f"nights = {nights!r}: it should be a whole number from 1 to {_MAX_NIGHTS:,}.")
    earliest, latest = date.fromisoformat(flows.days[0]), date.fromisoformat(flows.days[-1])
    if first_day is None:
        nights = nights or max(min(_NIGHTS, len(flows.days) // 2), 1)
        first = latest - timedelta(nights - 1)
    else:
        first = day_to_plan(first_day, "first_day")
        if nights is None and first <= latest:
            nights = min(_NIGHTS, (latest - first).days + 1)
        nights = nights or _NIGHTS
    if first <= earliest:
        raise InputError(
            f"A night's plan learns from the days before it, but the instance has none before {first}: they run from "
            f"{earliest} to {latest}. Give a later --first-day, or fewer --nights."
        )
    return [first + timedelta(night) for night in range(nights)]


def riders_are_drawn(instance: Instance, paths: PathLike | Sequence[PathLike] | None) -> bool:
    """Say whether a replay has no trips to play, real or synthetic, so that its result is an estimate."""
    return not paths and (instance.flows is None or instance.flows.source != "synthetic")


def trips_of(
    instance: Instance, paths: PathLike | Sequence[PathLike] | None, days: Sequence[date], seed: int = 0, **reading: Any
) -> tuple[Trips, list[str]]:
    """Return the trips of these days, and a note of any days without one. The first and the last must have some."""
    assert instance.flows is not None
    if riders_are_drawn(instance, paths):
        return drawn_trips(instance, days, seed), [_ESTIMATE_NOTE]
    if paths:
        trips = read_trip_log(paths, instance, first_day=days[0], last_day=days[-1], **reading)
    else:
        trips = synthetic_trips(instance, days[0], days[-1])
    edges = day_edges(days, instance.flows.timezone)
    counts = np.histogram(trips.start, edges)[0]
    if not counts.any():
        raise InputError(f"The log has no trips from {days[0]} to {days[-1]}. Check --first-day and --trips.")
    first, last = np.flatnonzero(counts)[[0, -1]]
    if (first, last) != (0, len(days) - 1):
        raise InputError(
            f"Of the days from {days[0]} to {days[-1]}, the log has trips only from {days[first]} to {days[last]}. "
            f"Give --first-day {days[first]} --nights {last - first + 1}."
        )
    empty = [str(day) for day, count in zip(days, counts, strict=True) if not count]
    if empty:
        return trips, [f"The log has no trips on {some(empty)}. Those days count, and save nobody."]
    return trips, []
