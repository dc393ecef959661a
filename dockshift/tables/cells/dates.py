"""Calendar dates in the spellings that people and spreadsheets use."""

import re
from collections.abc import Collection, Iterable
from datetime import date
from functools import lru_cache

ORDERS = ("dmy", "mdy", "ymd")
EPOCH = date(1970, 1, 1).toordinal()

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*")


def day_number(text: str, order: str) -> int | None:
    """Return a date's days since 1970. `order` decides only what the spelling leaves open."""
    return _readings(text).get(order)


def likeliest_orders(texts: Iterable[str]) -> list[str]:
    """Return the orders under which the most of these dates exist."""
    dates = set(texts)
    counts = {order: sum(order in _readings(text) for text in dates) for order in ORDERS}
    # Any 13/01/19 could be a day of 2013, but only with dashes do people write that.
    if not any(re.fullmatch(r"\d\d-\d\d-\d\d", text) for text in dates):
        del counts["ymd"]
    return [order for order, count in counts.items() if count == max(counts.values())]


def first_ambiguous(texts: Iterable[str], orders: list[str]) -> str | None:
    """Return a date that is a different day under these orders, if there is one."""
    return next((text for text in texts if len({day_number(text, order) for order in orders}) > 1), None)


def swapped(day: int) -> int:
    """Return the day with its month and its day of the month changed over, where that is a date."""
    when = date.fromordinal(day + EPOCH)
    if when.day > 12:
        return day
    return date(when.year, when.day, when.month).toordinal() - EPOCH


def look_swapped(days: Collection[int]) -> bool:
    """Tell whether these days are scattered over the months, and would lie together if swapped.

    A spreadsheet of another country does that: it converts the dates up to the 12th, and leaves the others as text.
    """
    mended = {swapped(day) for day in days}
    if len(mended.difference(days)) < 2 or all(date.fromordinal(day + EPOCH).day <= 12 for day in days):
        return False
    span = max(days) - min(days)
    mended_span = max(mended) - min(mended)
    no_more_gaps = _unbroken_runs(mended) <= _unbroken_runs(days)
    at_least_weekly = mended_span <= 7 * len(days)
    much_shorter = span > max(1.2 * mended_span, mended_span + 20)
    return no_more_gaps and at_least_weekly and much_shorter


def _unbroken_runs(days: Collection[int]) -> int:
    return sum(day - 1 not in days for day in days)


@lru_cache(maxsize=1 << 16)
def _readings(text: str) -> dict[str, int]:
    """Return the day that the text means under each order that makes sense of it."""
    text = re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", _WEEKDAY.sub("", text.strip().lower()))
    parts = re.findall(r"\d+|[a-z]+", re.sub(r"^(\d{4})(\d\d)(\d\d)$", r"\1-\2-\3", text))
    if len(parts) != 3 or ":" in text:
        return {}
    spelled = None
    if len(parts[0]) == 4 and parts[0].isdigit():
        spelled = "ymd"
    elif parts[0].isalpha():
        spelled = "mdy"
    elif parts[1].isalpha() or text.count(".") >= 2:
        spelled = "dmy"
    days = {order: _day(dict(zip(spelled or order, parts, strict=True))) for order in ORDERS}
    return {order: day for order, day in days.items() if day is not None}


def _day(parts: dict[str, str]) -> int | None:
    try:
        month = int(parts["m"]) if parts["m"].isdigit() else _MONTHS.index(parts["m"][:3]) + 1
        year = int(parts["y"])
        if len(parts["y"]) == 2:
            year += 2000
        if year < 1900:
            return None
        return date(year, month, int(parts["d"])).toordinal() - EPOCH
    except (ValueError, OverflowError):
        return None
