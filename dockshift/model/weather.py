"""The weather of a city: for each variable, spans of time with a value. Hourly and daily records are the same thing."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date, datetime, time
from functools import cached_property
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import ArrayLike

from dockshift.model.arrays import Array, Bools, Floats, Ints, frozen
from dockshift.model.errors import InputError, unknown_name

HOUR = 3600
WEATHER_SERVICE = "met.no"  # given in place of a file
UNITS = {
    "temperature": "°C",
    "precipitation": "mm",  # rain and melted snow
    "precipitation_chance": "%",
    "snow": "mm",  # the depth that falls
    "wind": "m/s",
    "humidity": "%",
}
AMOUNTS = ("precipitation", "snow")  # a span has their total, and the mean of the others

_RIDING_HOURS = range(6, 22)
_MOST_HOURS_MISSING = 3


class WeatherUnavailableError(InputError):
    """A weather service gave no forecast. Nothing is wrong with the user's files, so a plan can go on without it."""


class Spans(NamedTuple):
    """One variable's values, in order and not overlapping. Times are seconds since 1970."""

    starts: Ints
    ends: Ints
    values: Floats

    def integral(self, heights: Floats, starts: Array, ends: Array) -> Floats:
        """Return, for some periods, the area under a curve that has these heights in the spans, and 0 elsewhere."""
        lengths = self.ends - self.starts
        before = np.append(0, np.cumsum(heights * lengths))

        def up_to(moments: Array) -> Floats:
            span = np.maximum(np.searchsorted(self.starts, moments, "right") - 1, 0)
            area: Floats = before[span] + heights[span] * np.clip(moments - self.starts[span], 0, lengths[span])
            return area

        return up_to(ends) - up_to(starts)

    def seconds_in(self, starts: Array, ends: Array) -> Floats:
        """Return how much of each period has a value."""
        return self.integral(np.ones(len(self.values)), starts, ends)


@dataclass(frozen=True, eq=False, repr=False)
class Weather:
    """Observed or forecast weather, in the metric `UNITS`. Any variable may be missing, always or at times."""

    variables: Mapping[str, Spans]
    notes: tuple[str, ...] = ()  # which columns, units and hours were taken
    habits: Mapping[str, str] = field(default_factory=dict)  # of its files: units by title, zones, the place

    def __post_init__(self) -> None:
        checked = {name: _checked(name, spans) for name, spans in self.variables.items()}
        kept = {name: checked[name] for name in UNITS if name in checked and len(checked[name].values)}
        if not kept:
            raise InputError("The weather has no values.")
        object.__setattr__(self, "variables", kept)

    @classmethod
    def of(cls, starts: ArrayLike, ends: ArrayLike, **values: ArrayLike) -> "Weather":
        """Make weather from rows, as in `Weather.of(starts, starts + HOUR, temperature=...)`. NaN is a gap."""
        return cls({name: Spans(*map(np.asarray, (starts, ends, column))) for name, column in values.items()})

    @cached_property
    def digest(self) -> str:
        """A SHA-256 hash of the times and values."""
        digest = hashlib.sha256()
        for name, spans in self.variables.items():
            digest.update(name.encode())
            for array in spans:
                digest.update(array.data)
        return digest.hexdigest()

    def hourly(self, name: str, starts: ArrayLike) -> Floats:
        """Return a variable in the hours that start then, or NaN. A day's rain is spread evenly over its hours."""
        return self.between(name, starts, np.add(starts, HOUR))

    def between(self, name: str, starts: ArrayLike, ends: ArrayLike) -> Floats:
        """Return a variable's mean over the known part of each period, or NaN. Amounts are in mm an hour."""
        starts = np.asarray(starts, float)
        ends = np.asarray(ends, float)
        if name not in self.variables:
            return np.full(starts.shape, np.nan)
        spans = self.variables[name]
        heights = spans.values
        if name in AMOUNTS:
            heights = heights * HOUR / (spans.ends - spans.starts)
        known = spans.seconds_in(starts, ends)
        means = spans.integral(heights, starts, ends) / np.where(known > 0, known, np.nan)
        return np.round(means, 5)  # or the sums of earlier spans would show in the last digits

    def step_hours(self, name: str, starts: ArrayLike) -> Floats:
        """Return how long the spans are that give a variable in these hours: 1 if hourly, 24 if daily, or NaN."""
        middles = np.add(starts, HOUR / 2)
        if name not in self.variables:
            return np.full(middles.shape, np.nan)
        spans = self.variables[name]
        span = np.searchsorted(spans.starts, middles, "right") - 1
        inside = (span >= 0) & (middles < spans.ends[span])
        return np.where(inside, (spans.ends - spans.starts)[span] / HOUR, np.nan)

    def covers(self, day: date, timezone: str) -> bool:
        """Say whether some variable is known from 06:00 to 22:00 of a day, but for three hours at most."""
        return bool(self.known_on(day, timezone))

    def known_on(self, day: date, timezone: str) -> list[str]:
        """Return the variables that cover a day."""
        zone = ZoneInfo(timezone)
        first = datetime.combine(day, time(_RIDING_HOURS.start), zone).timestamp()
        length = len(_RIDING_HOURS) * HOUR
        period = np.array([first]), np.array([first + length])
        least = length - _MOST_HOURS_MISSING * HOUR
        return [name for name, spans in self.variables.items() if spans.seconds_in(*period)[0] >= least]

    def extent(self, timezone: str) -> str:
        """Say from when to when there are values, in local time."""
        first = min(spans.starts[0] for spans in self.variables.values())
        last = max(spans.ends[-1] for spans in self.variables.values())
        zone = ZoneInfo(timezone)
        return " to ".join(f"{datetime.fromtimestamp(int(end), zone):%Y-%m-%d %H:%M}" for end in (first, last))

    def over(self, older: "Weather | None") -> "Weather":
        """Return this weather, with the older one wherever this does not give a variable."""
        if older is None:
            return self
        variables = {**older.variables, **self.variables}
        for name in self.variables.keys() & older.variables.keys():
            rest = _outside(older.variables[name], self.variables[name], name in AMOUNTS)
            both: list[Array] = [np.append(old, new) for old, new in zip(rest, self.variables[name], strict=True)]
            variables[name] = Spans(*both)
        return Weather(variables, tuple(dict.fromkeys(older.notes + self.notes)), {**older.habits, **self.habits})


def _outside(old: Spans, new: Spans, is_amount: bool) -> Spans:
    """Return the pieces of the old spans that no new one overlaps. A piece has its share of an amount."""
    cuts = np.unique(np.concatenate([old.starts, old.ends, new.starts, new.ends]))
    starts = cuts[:-1]
    ends = cuts[1:]
    kept: Bools = (old.seconds_in(starts, ends) > 0) & (new.seconds_in(starts, ends) == 0)
    source = np.searchsorted(old.starts, starts[kept], "right") - 1
    values = old.values[source]
    if is_amount:
        values = values * ((ends - starts)[kept] / (old.ends - old.starts)[source])
    return Spans(starts[kept], ends[kept], values)


def _checked(name: str, given: Spans) -> Spans:
    """Return the spans that have a value, in order and read-only."""
    if name not in UNITS:
        raise unknown_name("weather variable", name, UNITS)
    if not len(given.starts) == len(given.ends) == len(given.values):
        raise InputError(f"The weather's {name} needs a start and an end for each value.")
    values = np.asarray(given.values, float)
    rows = np.argsort(given.starts, kind="stable")
    rows = rows[np.isfinite(values[rows])]
    spans = Spans(frozen(given.starts[rows], np.int64), frozen(given.ends[rows], np.int64), frozen(values[rows]))
    if (spans.ends <= spans.starts).any() or (spans.starts[1:] < spans.ends[:-1]).any():
        raise InputError(f"The spans of the weather's {name} should end after they start, and not overlap.")
    return spans
