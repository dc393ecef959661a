"""What riders did at each station, day by day: all that the measure of riders turned away needs."""

import copy
import hashlib
import json
from bisect import bisect_left
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime, time, timedelta, tzinfo
from functools import cached_property, partial
from typing import Literal, NamedTuple, TypeAlias, get_args
from zoneinfo import ZoneInfo

import numpy as np

from dockshift.model.arrays import Bools, Floats, Ints, frozen
from dockshift.model.city.flows_clock import SLOT_MINUTES as SLOT_MINUTES
from dockshift.model.city.flows_clock import SLOTS as SLOTS
from dockshift.model.city.flows_clock import DayCounts as DayCounts
from dockshift.model.city.flows_clock import FlowsClock, TimedDay
from dockshift.model.city.flows_demand import BuiltDemand
from dockshift.model.errors import InputError, unknown_name
from dockshift.model.limits import check_flows_size

DAY_STARTS = time(4)  # local time; the night's moves are made by then
MAX_CHANGE = 2**15 - 1  # a longer run of one sign is kept as several changes
NOWHERE = -1  # in place of a station
DRAWN = "drawn#"  # begins the label of a day that was drawn, and never happened

FlowSource: TypeAlias = Literal["trips", "status", "both", "synthetic"]


class LevelChanges(NamedTuple):
    """Each station's day as a list of changes in its number of bikes: +3, -2 is three returns and then two rentals."""

    known: Bools  # [day, station]; false before a station opened, and where the history has a hole
    starts: Ints  # [day * stations + station] where a day's changes begin in `changes`, and then their number
    changes: Ints

    def first_days(self, count: int) -> "LevelChanges":
        """Return the changes of the first so many days."""
        starts = self.starts[: count * self.known.shape[1] + 1]
        return LevelChanges(self.known[:count], starts, self.changes[: starts[-1]])


@dataclass(frozen=True, eq=False, repr=False)
class Flows:
    """The days of some stations. `content` may be a function, which is called only when it is needed."""

    ids: tuple[str, ...]
    days: tuple[str, ...]  # YYYY-MM-DD, ascending, and then any drawn days
    timezone: str
    source: FlowSource
    content: LevelChanges | Callable[[], LevelChanges]
    clock: FlowsClock | None = None  # it may go on past the last day
    built_demand: BuiltDemand | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "ids", tuple(self.ids))
        object.__setattr__(self, "days", tuple(self.days))
        check_flows_size(len(self.ids), len(self.days))
        if not self.ids or len(set(self.ids)) < len(self.ids):
            raise InputError("Flows need at least one station, and each station once.")
        if not self.days or not all(map(_is_label, self.days)) or list(self.days) != sorted(set(self.days)):
            raise InputError("Flows need at least one day, and their days as YYYY-MM-DD, each once and in order.")
        if self.source not in get_args(FlowSource):
            raise unknown_name("source of flows", self.source, get_args(FlowSource))
        try:
            ZoneInfo(self.timezone)
        except (KeyError, ValueError, OSError):
            raise InputError(f"Flows need a time zone such as Europe/Madrid, not {self.timezone!r}.") from None
        if self.clock and (self.clock.stations != len(self.ids) or len(self.clock.estimated) < len(self.days)):
            raise InputError("The clock of flows should have each of their stations and days.")
        if isinstance(self.content, LevelChanges):
            object.__setattr__(self, "content", self._checked(self.content))

    @cached_property
    def level_changes(self) -> LevelChanges:
        """The changes of level."""
        if isinstance(self.content, LevelChanges):
            return self.content
        return self._checked(self.content())

    @cached_property
    def digest(self) -> str:
        """A SHA-256 hash of everything here that can change a score."""
        digest = hashlib.sha256(json.dumps([self.ids, self.days]).encode())
        for array, dtype in zip(self.level_changes, (np.bool_, np.int64, np.int16), strict=True):
            digest.update(np.ascontiguousarray(array, dtype).data)
        return digest.hexdigest()

    @property
    def has_clock(self) -> bool:
        """Whether the flows know when each departure and return happened."""
        return self.clock is not None

    @cached_property
    def clock_digest(self) -> str | None:
        """A SHA-256 hash of the flows with their times, or None without a clock."""
        if self.clock is None:
            return None
        days = [self.clock.digest(row) for row in range(len(self.days))]
        return hashlib.sha256(json.dumps([self.digest, self.timezone, days]).encode()).hexdigest()

    def counts(self, row: int) -> DayCounts:
        """Return the departures and returns of `days[row]`, by [station, slot]. A station not known then has none."""
        return self._clock().counts(range(len(self.days))[row])

    def timed_day(self, row: int) -> TimedDay:
        """Return the changes of `days[row]`, with their minutes."""
        return self._clock().day(range(len(self.days))[row])

    @cached_property
    def without_clock(self) -> "Flows":
        """The same flows, lighter to store and to send."""
        flows = copy.copy(self)  # with the changes and the digest, if they have been worked out
        vars(flows).update(clock=None, clock_digest=None)
        return flows

    def before(self, day: date) -> "Flows | None":
        """Return the days before this one, or None if there are none."""
        count = bisect_left(self.days, str(day))
        if count == 0:
            return None
        built = self.built_demand
        if built is not None:
            built = built._replace(checksums={})  # which were of all the days
        content = partial(self.without_clock._first_days, count)
        return replace(self, days=self.days[:count], content=content, built_demand=built)

    def _first_days(self, count: int) -> LevelChanges:
        return self.level_changes.first_days(count)

    def _clock(self) -> FlowsClock:
        if self.clock is None:
            raise InputError("These flows have no clock. Build their instance again, with --overwrite.")
        return self.clock

    def _checked(self, given: LevelChanges) -> LevelChanges:
        """Return read-only changes that a kernel, which checks no index, can be given."""
        known = np.asarray(given.known)
        starts = np.asarray(given.starts)
        changes = np.asarray(given.changes)
        days = len(self.days)
        stations = len(self.ids)
        if known.shape != (days, stations) or starts.shape != (known.size + 1,) or changes.ndim != 1:
            raise InputError(f"Flows of {days} days and {stations} stations need changes for each day and station.")
        check_flows_size(stations, days, len(changes))
        if starts[0] != 0 or starts[-1] != len(changes) or not (starts[1:] >= starts[:-1]).all():
            raise InputError("The starts of the changes should rise from 0 to the number of changes.")
        whole = changes.dtype.kind in "iu" or (changes == np.round(changes)).all()
        if not (whole and changes.min(initial=0) >= -MAX_CHANGE and changes.max(initial=0) <= MAX_CHANGE):
            raise InputError(f"A change of level should be a whole number of bikes, within {MAX_CHANGE:,} of zero.")
        return LevelChanges(frozen(known, np.bool_), frozen(starts, np.int64), frozen(changes, np.int16))


class Trips(NamedTuple):
    """A log's trips, in the log's order. Times are seconds since 1970."""

    start: Floats
    end: Floats
    origin: Ints  # stations, or at one end of a trip `NOWHERE`
    destination: Ints


def estimated_share(flows: Flows) -> float | None:
    """Return the share of the departures and returns that were estimated, and not seen. It is None without a clock."""
    if flows.clock is None:
        return None
    riders = int(np.abs(flows.level_changes.changes).sum())
    return sum(flows.clock.estimated[: len(flows.days)]) / max(riders, 1)


def day_start(day: date, timezone: str | tzinfo | None, hours: int = 0) -> float:
    """Return when a day starts, or when the local clock shows so many hours more, in seconds since 1970."""
    zone = ZoneInfo(timezone) if isinstance(timezone, str) else timezone
    return (datetime.combine(day, DAY_STARTS, zone) + timedelta(hours=hours)).timestamp()


def day_edges(days: Sequence[date], timezone: str) -> list[float]:
    """Return when each of some consecutive days starts, and then when the last one ends."""
    return [day_start(day, timezone) for day in (*days, days[-1] + timedelta(days=1))]


def day_at(moment: float, zone: tzinfo | None) -> date:
    """Return the day of a moment, given in seconds since 1970."""
    return (datetime.fromtimestamp(moment, zone) - timedelta(hours=DAY_STARTS.hour)).date()


def is_drawn(label: str) -> bool:
    """Tell whether a day's label is that of a drawn day."""
    return str(label).startswith(DRAWN)


def _is_label(text: str) -> bool:
    try:
        return is_drawn(text) or date.fromisoformat(text).isoformat() == text
    except (TypeError, ValueError):
        return False
