"""The period that each row of a weather table is about."""

import re
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from typing import NamedTuple

import numpy as np

from dockshift.ingest.conditions.download import Download
from dockshift.ingest.conditions.given import Locale
from dockshift.ingest.conditions.sheet import Sheet
from dockshift.ingest.conditions.stamps import Stamps, read_stamps, with_hours
from dockshift.ingest.history.two_clocks import utc_offset
from dockshift.ingest.history.window import parse_zone
from dockshift.model.arrays import Floats, Ints
from dockshift.model.errors import InputError
from dockshift.model.weather import HOUR
from dockshift.tables.cells.time_detection import time_kind
from dockshift.tables.cells.times import DAY
from dockshift.tables.table import SAMPLE_ROWS, header_words

_TIME_WORDS = {"time", "date", "datetime", "timestamp", "hour", "hr", "day", "valid", "dt", "utc", "local"}
_OTHER_TIMES = {"sunrise", "sunset", "updated", "issued", "created", "generated", "peak", "max", "min"}


class Times(NamedTuple):
    """The cells that say when a table's rows are."""

    title: str
    texts: list[str]


class Periods(NamedTuple):
    """The rows that count, in order, with their starts and ends in seconds since 1970."""

    rows: Ints
    starts: Floats
    ends: Floats
    zone: tzinfo | None  # of times of day that name none
    is_zone_assumed: bool
    words: str  # how the times were understood


def times_in(sheet: Sheet) -> Times:
    """Find the dates, with their hours if there are any. Of several columns, one that says its zone is best."""
    words = {title: set(header_words(title)) for title in sheet.columns}
    first_cells = {title: list(filter(None, cells[:SAMPLE_ROWS])) for title, cells in sheet.columns.items()}
    kinds = {
        title: time_kind(cells) for title, cells in first_cells.items() if cells and not words[title] & _OTHER_TIMES
    }
    named = [title for title in kinds if words[title] & _TIME_WORDS]
    hours = [
        title
        for title in named
        if kinds[title] == "clock" or (not kinds[title] and words[title] & {"hour", "hr", "time"})
    ]
    hours = [
        title
        for title in hours
        if words[title] <= _TIME_WORDS | {"of", "ending", "end", "start", "beginning", "lst", "gmt"}
    ]
    hour = sheet.hinted("hour") or next(iter(hours), None)
    dated = [title for title in named or kinds if kinds[title] in ("moment", "date")]
    dated.sort(key=lambda title: (kinds[title] != "moment", not words[title] & {"utc", "gmt"}))
    parts = [sheet.titled([part]) for part in ("year", "month", "day")]
    if title := sheet.hinted("time") or next(iter(dated), None):
        dates = Times(title, sheet.columns[title])
    elif all(parts):
        cells = zip(*(sheet.columns[str(part)] for part in parts), strict=True)
        dates = Times(", ".join(map(str, parts)), list(map("-".join, cells)))
    elif title := sheet.titled(("date", "time", "datetime")):
        return Times(title, sheet.columns[title])
    else:
        raise InputError(
            f"{sheet.file.path} has no column of dates among: {', '.join(sheet.columns)[:200]}. "
            f"To name it, {sheet.file.advice('time', 'TITLE')}."
        )
    has_own_hours = any(re.search(r"[1-9]\d?:\d\d|\d{9}", text) for text in dates.texts)
    if hour is None or hour == dates.title or has_own_hours:
        return dates
    return Times(f"{dates.title} and {hour}", with_hours(dates.texts, sheet.columns[hour]))


def read_periods(download: Download, locale: Locale) -> Periods:
    """Return the rows' days, or their hours or other steps."""
    sheet = download.sheet
    times = times_in(sheet)
    stamps = read_stamps(sheet, times.title, times.texts, locale)
    zone = download.zone
    if "zone" in sheet.file.hints:
        zone = parse_zone(sheet.file.hints["zone"])
    elif re.search(r"(?i)(?<![a-z])(utc|gmt)", times.title):
        zone = UTC
    gaps = np.diff(np.unique(stamps.clock))
    is_daily = gaps.min() >= DAY - HOUR if len(gaps) else stamps.clock[0] % DAY == 0
    if is_daily:
        return _days(sheet, times, stamps, zone or locale.zone)

    is_bare = bool(np.isinf(stamps.offsets).any())
    is_assumed = is_bare and zone is None
    zone = zone or _usual_zone(download, times, locale)
    said_zone = f"in {zone}" if is_bare else "in the zone that it gives"
    seconds = stamps.seconds(zone)
    rows, step = _regular_rows(seconds)
    if not len(rows):
        raise InputError(f"{sheet.file.path} has only times that the clocks of {zone} skipped.")
    seconds = seconds[rows]
    moments = np.unique(seconds)
    at = np.searchsorted(moments, seconds)
    side = _side(download, times)
    if side == "before":
        starts = seconds - np.minimum(np.diff(moments, prepend=-np.inf), step)[at]
        ends = seconds
    else:
        starts = seconds
        ends = seconds + np.minimum(np.diff(moments, append=np.inf), step)[at]
    length = "hour" if step == HOUR else f"{step / HOUR:g} hours"
    words = f"Times are from {times.title}, {said_zone}. A row's rain is that of the {length} {side} its time."
    return Periods(rows, starts, ends, zone if is_bare else None, is_assumed, words)


def _days(sheet: Sheet, times: Times, stamps: Stamps, zone: tzinfo) -> Periods:
    clock = stamps.clock
    if (stamps.offsets == 0).all() and (clock % DAY).any():  # local midnights, given in UTC
        clock = clock + [utc_offset(one, zone) for one in clock]
    rows = np.argsort(clock, kind="stable")
    days = clock[rows] // DAY
    dates = np.unique(days).astype("datetime64[D]")
    if len(dates) > 2 and (dates == dates.astype("datetime64[M]")).all():
        raise InputError(f"{sheet.file.path} has a row a month. Download daily or hourly weather.")

    def midnights(numbers: Floats) -> Floats:
        return np.array([(datetime(1970, 1, 1, tzinfo=zone) + timedelta(day)).timestamp() for day in numbers])

    words = f"Days are from {times.title}, midnight to midnight in {zone}. A day's rain is spread over its hours."
    return Periods(rows, midnights(days), midnights(days + 1), None, False, words)


def _usual_zone(download: Download, times: Times, locale: Locale) -> tzinfo:
    if download.publisher.clock == "UTC":
        return UTC
    if download.publisher.clock == "standard" or "lst" in header_words(times.title):
        return timezone(
            min(datetime(2020, month, 15, tzinfo=locale.zone).utcoffset() or timedelta() for month in (1, 7))
        )
    return locale.zone


def _regular_rows(seconds: Floats) -> tuple[Ints, float]:
    """Return the rows in order, and their usual step. Special reports between hourly ones repeat rain, and so go."""
    rows = np.argsort(seconds, kind="stable")[: np.isfinite(seconds).sum()]
    moments = np.unique(seconds[rows])
    if len(moments) < 2:
        return rows, HOUR
    step = min(_commonest(np.diff(moments)), DAY)
    if step != HOUR:
        return rows, step
    nearest = np.minimum(np.diff(moments, prepend=-np.inf), np.diff(moments, append=np.inf))
    special = moments[(moments % HOUR != _commonest(moments % HOUR)) & (nearest <= HOUR / 2)]
    return rows[~np.isin(seconds[rows], special)], step


def _commonest(values: Floats) -> float:
    distinct, counts = np.unique(values, return_counts=True)
    return float(distinct[counts.argmax()])


def _side(download: Download, times: Times) -> str:
    """Say whether a row is about the time before its stamp, or after."""
    if hinted := download.sheet.file.choice("rain", ("before", "after")):
        return hinted
    words = set(header_words(times.title))
    if words & {"start", "starting", "begin", "beginning", "from"}:
        return "after"
    if words & {"end", "ending"} or any(" 24:00" in text for text in times.texts):
        return "before"
    return download.publisher.rain
