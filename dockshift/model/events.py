"""Events that a user knows of, such as a match: extra riders at some stations for some hours."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from dockshift.model.arrays import Floats
from dockshift.model.errors import InputError
from dockshift.model.limits import MAX_BIKES
from dockshift.model.weather import HOUR

MAX_EVENTS = 100_000  # rows


class Event(NamedTuple):
    """Extra riders at one station, in all, spread evenly from start to end. Times are seconds since 1970."""

    station: str
    start: int
    end: int
    departures: float
    returns: float
    name: str = ""


class ExtraRiders(NamedTuple):
    """What events add, by [station, hour]."""

    departures: Floats
    returns: Floats


@dataclass(frozen=True, eq=False, repr=False)
class Events:
    """Past and coming events. Those that overlap add up."""

    rows: tuple[Event, ...]

    def __post_init__(self) -> None:
        if len(self.rows) > MAX_EVENTS:
            raise InputError(f"{len(self.rows):,} rows of events are more than the limit of {MAX_EVENTS:,}.")
        for event in self.rows:
            if event.end <= event.start or not (0 <= event.departures <= MAX_BIKES and 0 <= event.returns <= MAX_BIKES):
                raise InputError(f"{event} should end after it starts, and add from 0 to {MAX_BIKES:,} riders.")

    @cached_property
    def digest(self) -> str:
        """A SHA-256 hash of the stations, times and riders."""
        rows = [
            (row.station, int(row.start), int(row.end), float(row.departures), float(row.returns)) for row in self.rows
        ]
        return hashlib.sha256(repr(rows).encode()).hexdigest()

    def during(self, start: float, end: float) -> list[Event]:
        """Return the events that overlap a period."""
        return [event for event in self.rows if event.start < end and event.end > start]

    def hourly(self, ids: Sequence[str], starts: ArrayLike) -> ExtraRiders:
        """Return the extra riders at these stations, in the hours that start then."""
        starts = np.asarray(starts, float)
        positions = {station: position for position, station in enumerate(ids)}
        shape = (len(ids), len(starts))
        extra = ExtraRiders(np.zeros(shape), np.zeros(shape))
        for event in self.during(starts.min(initial=np.inf), starts.max(initial=-np.inf) + HOUR):
            if event.station in positions:
                seconds = np.minimum(starts + HOUR, event.end) - np.maximum(starts, event.start)
                shares = np.maximum(seconds, 0) / (event.end - event.start)
                extra.departures[positions[event.station]] += event.departures * shares
                extra.returns[positions[event.station]] += event.returns * shares
        return extra

    def over(self, older: "Events | None") -> "Events":
        """Return these events and the older ones, but for those of the same station and times, which are replaced."""
        if older is None:
            return self
        replaced = {(event.station, event.start, event.end) for event in self.rows}
        kept = [event for event in older.rows if (event.station, event.start, event.end) not in replaced]
        return Events((*kept, *self.rows))
