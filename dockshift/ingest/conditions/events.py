"""A table of events: stations, hours, and extra departures or returns."""

from collections.abc import Collection

import numpy as np

from dockshift.ingest.conditions.given import Files, GivenFile, Locale, given_files
from dockshift.ingest.conditions.sheet import Sheet
from dockshift.ingest.conditions.stamps import read_stamps, with_hours
from dockshift.model.arrays import Floats
from dockshift.model.errors import InputError
from dockshift.model.events import MAX_EVENTS, Event, Events
from dockshift.model.limits import MAX_BIKES
from dockshift.model.weather import HOUR
from dockshift.tables.arrow import from_texts
from dockshift.tables.cells.times import DAY
from dockshift.tables.numbers import AmbiguousNumberError, parse_numbers
from dockshift.tables.reader import table_at

_STATION = ("stationid", "station", "id")
_DATE = ("date", "day")
_START = ("start", "starttime", "starthour", "from", "time", "datetime", "hour")
_END = ("end", "endtime", "endhour", "until", "to")
_DEPARTURES = ("departures", "extradepartures")
_RETURNS = ("returns", "extrareturns", "arrivals", "extraarrivals")
_NAME = ("event", "name")
_LONGEST_DAYS = 31


def read_events(files: Files, ids: Collection[str], locale: Locale) -> Events | None:
    """Read tables of events at these stations. A later file replaces rows of the same station and times."""
    events = None
    for file in given_files(files):
        events = _events_in(file, set(ids), locale).over(events)
    return events


def _events_in(file: GivenFile, ids: set[str], locale: Locale) -> Events:
    file.check_hints(["dates"])
    with table_at(file.path, (*_STATION, *_DATE, *_START, *_END, *_DEPARTURES, *_RETURNS)) as table:
        sheet = Sheet.of(file, table, MAX_EVENTS)
    station = sheet.titled(_STATION)
    start = sheet.titled(_START)
    if not (station and start and sheet.titled(_DEPARTURES + _RETURNS)):
        raise InputError(
            f"{file.path} needs the columns station_id, start, and departures or returns, and may have end and name. "
            f"It has: {', '.join(sheet.columns)[:200]}."
        )
    stations = sheet.columns[station]
    for position, cell in enumerate(stations):
        if cell not in ids:
            raise sheet.bad_cell(station, position, "is not a station of the instance. Use an id of its stations.csv.")
    starts = _moments(sheet, start, locale)
    ends = _ends(sheet, starts, locale)
    name = sheet.titled(_NAME)
    names = sheet.columns[name] if name else [""] * len(stations)
    departures = _riders(sheet, sheet.titled(_DEPARTURES))
    returns = _riders(sheet, sheet.titled(_RETURNS))
    return Events(tuple(map(Event, stations, map(int, starts), map(int, ends), departures, returns, names)))


def _moments(sheet: Sheet, title: str, locale: Locale, days_later: Floats | int = 0) -> Floats:
    """Read a column of dates with times, or of hours beside a column of dates."""
    texts = sheet.columns[title]
    if _is_of_hours(sheet, title):
        texts = with_hours(sheet.columns[str(sheet.titled(_DATE))], texts)
    stamps = read_stamps(sheet, title, texts, locale)
    if not stamps.has_hours:
        raise sheet.bad_cell(title, 0, "has no time of day. Write it like 2024-03-28 19:00.")
    stamps = stamps._replace(clock=stamps.clock + DAY * days_later)
    # Many stations share a time, which is not the clocks showing it twice.
    pairs, rows = np.unique(np.column_stack([stamps.clock, stamps.offsets]), axis=0, return_inverse=True)
    seconds = stamps._replace(clock=pairs[:, 0], offsets=pairs[:, 1]).seconds(locale.zone)[rows.ravel()]
    for position in np.flatnonzero(np.isnan(seconds)).tolist():
        raise sheet.bad_cell(title, position, "is a time that the clocks skip. Give an hour earlier or later.")
    return seconds


def _is_of_hours(sheet: Sheet, title: str) -> bool:
    """Tell whether a column's cells are too short to have dates, which another column then gives."""
    return sheet.titled(_DATE) is not None and max(map(len, sheet.columns[title])) <= len("12:00:00 PM")


def _ends(sheet: Sheet, starts: Floats, locale: Locale) -> Floats:
    """Return when the events end: by default, after an hour. From 22:00 to 01:00 runs past midnight."""
    title = sheet.titled(_END)
    if title is None:
        if length := sheet.titled(("duration", "hours", "minutes")):
            raise InputError(f"{sheet.file.path} has a column {length}. Give each event's end instead, as end.")
        return starts + HOUR
    ends = _moments(sheet, title, locale)
    if _is_of_hours(sheet, title):
        ends = _moments(sheet, title, locale, days_later=1.0 * (ends < starts))
    for position in np.flatnonzero((ends <= starts) | (ends > starts + _LONGEST_DAYS * DAY)).tolist():
        raise sheet.bad_cell(title, position, f"should be after the start, by {_LONGEST_DAYS} days at most.")
    return ends


def _riders(sheet: Sheet, title: str | None) -> list[float]:
    if title is None:
        return [0.0] * len(sheet.rows)
    complaint = f"should be a plain number of extra riders, from 0 to {MAX_BIKES:,}."
    try:
        riders = parse_numbers(from_texts([cell or "0" for cell in sheet.columns[title]]), continental=True)
    except AmbiguousNumberError as error:
        raise sheet.bad_cell(title, error.position, complaint) from None
    for position in np.flatnonzero(~((riders >= 0) & (riders <= MAX_BIKES))).tolist():
        raise sheet.bad_cell(title, position, complaint)
    return [float(count) for count in riders]
