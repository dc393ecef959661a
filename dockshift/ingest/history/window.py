"""The hours and days for which demand is wanted."""

import logging
import re
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from datetime import date, datetime, timedelta
from zoneinfo import ZoneInfo, available_timezones

import numpy as np

from dockshift.model.arrays import Floats, Ints
from dockshift.model.city.flows import DAY_STARTS
from dockshift.model.errors import InputError, unknown_name
from dockshift.tables.cells.dates import EPOCH, ORDERS, day_number, first_ambiguous
from dockshift.tables.cells.times import DAY

WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")

_GROUPS = {"all": "mon-sun", "weekdays": "mon-fri", "weekend": "sat-sun", "weekends": "sat-sun"}

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Window:
    """A span of local time on chosen days. A day is numbered from 1970, and is the one on which the span starts."""

    zone: ZoneInfo
    start: int  # minutes after midnight
    end: int  # beyond 1440 where the span passes midnight
    weekdays: frozenset[int] = frozenset(range(7))
    first_day: int | None = None
    last_day: int | None = None
    excluded: frozenset[int] = frozenset()
    _edges: dict[int, tuple[float, float]] = field(default_factory=dict, init=False, repr=False, compare=False)

    def __str__(self) -> str:
        hours = "-".join(f"{minutes // 60 % 24:02}:{minutes % 60:02}" for minutes in (self.start, self.end))
        days = "every day"
        if len(self.weekdays) < 7:
            days = ",".join(WEEKDAYS[day][:3] for day in sorted(self.weekdays))
        dates = (("from", self.first_day), ("to", self.last_day))
        span = "".join(f" {word} {day_label(day)}" for word, day in dates if day is not None)
        return f"{hours} {self.zone.key}, {days}{span}"

    def in_calendar(self, day: int) -> bool:
        """Tell whether a day is one of the weekdays and within the dates, excluded or not."""
        within = (self.first_day or day) <= day <= (self.last_day or day)
        return within and date.fromordinal(day + EPOCH).weekday() in self.weekdays

    def edges(self, days: range) -> Floats:
        """Return the moments at which each day's window starts and ends, or NaN for a day that is not wanted."""
        for day in days:
            if day not in self._edges:
                wanted = self.in_calendar(day) and day not in self.excluded
                moments = self.moment(day, self.start), self.moment(day, self.end)
                self._edges[day] = moments if wanted else (np.nan, np.nan)
        return np.array([self._edges[day] for day in days]).reshape(-1, 2)

    def locate(self, seconds: Floats) -> tuple[Ints, Floats]:
        """Return the day whose window each moment is in, or -1, and the seconds since that window started.

        A window includes its start but not its end.
        """
        days = range(0)
        if not np.isnan(seconds).all():
            days = days_around(seconds.ravel())
        edges = self.edges(days)
        wanted = np.flatnonzero(~np.isnan(edges[:, 0]))
        bounds = np.append(-np.inf, edges[wanted])
        passed = bounds[1:].searchsorted(seconds, side="right")  # odd within a window; NaN passes them all
        numbers = np.full(len(bounds), -1, np.int32)
        numbers[1::2] = wanted + days.start
        return numbers.take(passed), seconds - bounds.take(passed)

    def edges_of(self, day: int) -> tuple[float, float]:
        """Return when one day's window starts and ends, in seconds since 1970."""
        start, end = self.edges(range(day, day + 1))[0].tolist()
        return start, end

    def whole_days(self) -> "Window":
        """Return the same days, each from 04:00 to 04:00."""
        return replace(self, start=60 * DAY_STARTS.hour, end=60 * DAY_STARTS.hour + 1440)

    def moment(self, day: int, minutes: int) -> float:
        """Return when the local clock shows this time: the first of two, or just as it jumps past it."""
        local = datetime(1970, 1, 1, tzinfo=self.zone) + timedelta(days=day, minutes=minutes)
        while local.timestamp() > local.replace(fold=1).timestamp():  # true only of a time that is skipped
            local += timedelta(minutes=1)
        return local.timestamp()

    def day_of(self, seconds: float) -> int:
        """Return the local day of a moment."""
        return datetime.fromtimestamp(seconds, self.zone).toordinal() - EPOCH

    def local(self, seconds: float) -> str:
        """Return a moment as the local clock shows it."""
        return f"{datetime.fromtimestamp(seconds, self.zone):%Y-%m-%d %H:%M}"


def days_around(seconds: Floats) -> range:
    """Return a run of days that includes every window near these moments, in any zone."""
    return range(int(np.fmin.reduce(seconds) // DAY) - 3, int(np.fmax.reduce(seconds) // DAY) + 4)


def day_label(day: int) -> str:
    """Return a day as YYYY-MM-DD."""
    return date.fromordinal(int(day) + EPOCH).isoformat()


def parse_window(
    hours: str,
    timezone: str,
    weekdays: str | Iterable[str] = "all",
    dates: tuple[str | date | None, str | date | None] = (None, None),
    exclude: str | date | Iterable[str | date] = (),
) -> Window:
    """Return the window that the user's words describe."""
    match = re.fullmatch(r"(\d\d?)(?:[:.]([0-5]\d))?[-\u2013](\d\d?)(?:[:.]([0-5]\d))?", hours.replace(" ", ""))
    start = end = 0
    if match:
        start = 60 * int(match[1]) + int(match[2] or 0)
        end = 60 * int(match[3]) + int(match[4] or 0)
    if start == end or start >= 1440 or end > 1440:
        raise InputError(f"The window {hours!r} should be two different times of day, like 07:00-08:00.")
    first, last = (None if day is None else parse_day(day) for day in dates)
    if first is not None and last is not None and first > last:
        raise InputError(f"The first day, {day_label(first)}, is after the last, {day_label(last)}. Swap them.")
    excluded = frozenset(day for span in _items(exclude) for day in _parse_span(span))
    if end < start:
        end += 1440
    zone = parse_zone(timezone)
    if re.fullmatch(r"EST|MST|(Etc/)?GMT.*", zone.key):
        logger.warning("%s has no summer time. If the city has, name its zone, like America/New_York.", zone.key)
    return Window(zone, start, end, _parse_weekdays(weekdays), first, last, excluded)


def parse_zone(name: str) -> ZoneInfo:
    """Return the time zone of this name, in any letter case."""
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        zones = {zone.lower(): zone for zone in available_timezones()}
    if name.lower() in zones:
        return ZoneInfo(zones[name.lower()])
    from difflib import get_close_matches

    cities = {key.rpartition("/")[2]: zone for key, zone in sorted(zones.items())}
    close = get_close_matches(name.lower().rpartition("/")[2], cities, n=1, cutoff=0.8)
    if close:
        raise InputError(f"Unknown time zone {name!r}. Did you mean {cities[close[0]]!r}?")
    raise InputError(f"Unknown time zone {name!r}. Give a name like Europe/Madrid or America/New_York.")


def _items(values: str | date | Iterable[str | date]) -> list[str]:
    if isinstance(values, str | date):
        values = [values]
    return [item.strip() for value in values for item in _text(value).split(",") if item.strip()]


def _text(value: str | date) -> str:
    if isinstance(value, date):
        return f"{value:%Y-%m-%d}"
    return str(value)


def _parse_weekdays(weekdays: str | Iterable[str]) -> frozenset[int]:
    chosen: set[int] = set()
    for item in _items(weekdays):
        first, _, last = _GROUPS.get(item.lower(), item).partition("-")
        start, end = _parse_weekday(first), _parse_weekday(last or first)
        chosen.update((start + step) % 7 for step in range((end - start) % 7 + 1))
    if not chosen:
        raise InputError("No weekday is given. Name some, like mon,tue or mon-fri.")
    return frozenset(chosen)


def _parse_weekday(name: str) -> int:
    key = name.strip().lower()
    found = [number for number, weekday in enumerate(WEEKDAYS) if f"{weekday}s".startswith(key)]
    if len(found) != 1:
        raise unknown_name("weekday", name, [weekday[:3] for weekday in WEEKDAYS])
    return found[0]


def _parse_span(span: str) -> range:
    first, _, last = span.partition("..")
    days = range(parse_day(first), parse_day(last or first) + 1)
    if not days:
        raise InputError(f"The days {span!r} run backwards. Give the earlier one first.")
    return days


def parse_day(day: str | date) -> int:
    """Return a day's number from 1970."""
    text = _text(day)
    number = day_number(text, "dmy")
    if number is None or first_ambiguous([text], list(ORDERS)):
        raise InputError(f"{text!r} is not a date that can be read one way only. Write it like 2024-03-28.")
    return number
