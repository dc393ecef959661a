"""Dates as settings give them, and which earlier days are like a given one."""

import re
from collections.abc import Sequence
from datetime import date, timedelta
from functools import cache
from importlib.resources import files
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from dockshift.model.arrays import Floats, Ints
from dockshift.model.errors import InputError

_HALF_LIVES_KEPT = 8
_MOST_HELD_OUT = 5
_LONGEST_HOLIDAY = 366
_YEARS = range(1971, 2250)  # pandas' times end in 2262
_HOLIDAY_YEARS = range(2000, 2061)
_REGION = re.compile(r"[A-Za-z][A-Za-z ]+([-_][\w ]+)?")

Part = TypeVar("Part")


class Days(NamedTuple):
    """Some rows of a list of days, and their relative weights."""

    rows: Ints
    weights: Floats


class Split(NamedTuple, Generic[Part]):
    """The days to learn from, and any days to be judged on."""

    train: Part
    validation: Part | None


def date_from(given: object, name: str) -> date:
    """Read a date, which text must give year first."""
    if isinstance(given, date):
        return date(given.year, given.month, given.day)
    parts = re.fullmatch(r"(\d{4})[-/.]?(\d\d?)[-/.]?(\d\d?)", str(given).strip())
    try:
        if parts and len(parts[0]) >= len("20240328"):
            return date(*map(int, parts.groups()))
    except ValueError:
        pass
    raise InputError(f"{name} = {given!r}: it should be a date, year first, like 2024-03-28.")


def day_to_plan(given: object, name: str) -> date:
    """Read a date that has to be turned into times, as a mere label or a holiday need not be."""
    day = date_from(given, name)
    if day.year not in _YEARS:
        raise InputError(f"{name} = {str(day)!r}: its year should be from {_YEARS[0]} to {_YEARS[-1]}.")
    return day


def dates_from(given: object, name: str) -> list[date]:
    """Read dates, ranges such as 2024-12-24..2024-12-26, and regions such as US-MA, which stand for their holidays."""
    dates: set[date] = set()
    for entry in _entries(given, name):
        dates.update(_public_holidays(entry) if _REGION.fullmatch(entry) else _dates_in(entry, name))
    return sorted(dates)


def holidays_text(given: object) -> str | None:
    """Check some holidays, and return them as a setting keeps them: the regions by name, and then the dates."""
    if given is None:
        return None
    entries = _entries(given, "holidays")
    regions = sorted({entry.upper() for entry in entries if _REGION.fullmatch(entry)})
    for region in regions:
        _public_holidays(region)
    dates = dates_from([entry for entry in entries if not _REGION.fullmatch(entry)], "holidays")
    return ",".join([*regions, *map(str, dates)]) or None


def mistaken_regions(given: object, timezone: str) -> list[tuple[str, str]]:
    """Return each other country's code that is also a region's in the zone's country, as ("CA", "US-CA")."""
    codes = [entry.upper() for entry in _entries(given, "holidays") if entry.isalpha()]
    country = _country_of(timezone) if codes else None
    if country is None:
        return []
    import holidays

    regions = holidays.list_supported_countries().get(country, ())
    return [(code, f"{country}-{code}") for code in codes if code != country and code in regions]


def _country_of(timezone: str) -> str | None:
    for line in files("tzdata.zoneinfo").joinpath("zone.tab").read_text("utf-8").splitlines():
        cells = line.split("\t")
        if cells[2:3] == [timezone]:
            return cells[0]
    return None


def _entries(given: object, name: str) -> list[str]:
    """Return the entries of a list, or of text with commas."""
    items = given if isinstance(given, list | tuple | set | frozenset) else [given]
    texts = [str(date_from(item, name) if isinstance(item, date) else item) for item in items]
    return [entry.strip() for text in texts for entry in text.split(",") if entry.strip()]


@cache
def _public_holidays(region: str) -> tuple[date, ...]:
    """Return the public holidays of a country, or of a part of it, by their ISO 3166 codes."""
    import holidays

    country, _, part = region.upper().replace("_", "-").partition("-")
    try:
        parts = {known.upper(): known for known in holidays.country_holidays(country).subdivisions}
    except NotImplementedError:
        raise InputError(
            f"No holidays are known for {region!r}. Give a country's or a region's ISO code, like NO or US-MA, "
            "or dates, like 2024-03-28."
        ) from None
    if part and part not in parts:
        choices = ", ".join([country, *(f"{country}-{known}" for known in parts)])
        raise InputError(f"No holidays are known for {region!r}. Choose from: {choices}.")
    return tuple(holidays.country_holidays(country, parts.get(part), _HOLIDAY_YEARS))


def _dates_in(span: str, name: str) -> list[date]:
    """Return the days of a range, or the one day of a single date."""
    ends = [date_from(end, name) for end in span.split("..", 1)]
    length = (ends[-1] - ends[0]).days
    if not 0 <= length < _LONGEST_HOLIDAY:
        raise InputError(f"{name} = {span!r}: a range should run forwards, for a year at most.")
    return [ends[0] + timedelta(days) for days in range(length + 1)]


def earlier_days(labels: Sequence[str], day: date, holidays: Sequence[date], half_life: float) -> tuple[Days, Days]:
    """Return the days before `day` that are of its kind, and the others, oldest first.

    The two kinds are working days, and weekends with holidays. If no earlier day is of its kind, all count as such.
    A day's weight halves every `half_life` days.
    """
    try:
        dates = np.array([date_from(label, "day") for label in labels], "datetime64[D]")
    except InputError as error:
        raise InputError(f"To learn from days like {day}, the instance's days must be dates. {error}") from None
    age = (np.datetime64(day) - dates).astype(int)
    if not (age > 0).any():
        raise InputError(f"The instance has no day before {day}: its first is {dates.min()}. Choose a later date.")
    closed = np.array(holidays, "datetime64[D]")
    alike = (age > 0) & (np.is_busday(dates, holidays=closed) == np.is_busday(np.datetime64(day), holidays=closed))
    if not alike.any():
        alike = age > 0

    def weighed(rows: Ints) -> Days:
        rows = rows[np.argsort(-age[rows], kind="stable")]
        halvings = (age[rows] - age[rows[-1:]]) / half_life
        recent = halvings <= _HALF_LIVES_KEPT
        return Days(rows[recent], 0.5 ** halvings[recent])

    return weighed(np.flatnonzero(alike)), weighed(np.flatnonzero((age > 0) & ~alike))


def split_latest(days: Days, count: int | None) -> Split[Days]:
    """Hold out the latest days to judge a plan on: by default a fifth, and at most five. One is always left."""
    if count is None:
        count = min(len(days.rows) // 5, _MOST_HELD_OUT)
    count = min(count, max(len(days.rows) - 1, 0))
    if not count:
        return Split(days, None)
    train = Days(days.rows[:-count], days.weights[:-count])
    validation = Days(days.rows[-count:], np.ones(count))
    return Split(train, validation)


def topped_up(days: Days, others: Days, least: int) -> Days:
    """Add the other days if there are fewer than `least`.

    Together they weigh half as much as the missing days would, and at most a third of the total.
    """
    worth = min(least - len(days.rows), len(days.rows)) / 2 * days.weights.mean()
    if worth <= 0 or not len(others.rows):
        return days
    other_weights = worth * others.weights / others.weights.sum()
    return Days(np.append(others.rows, days.rows), np.append(other_weights, days.weights))
