"""Weather from a downloaded table."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import UTC

import numpy as np

from dockshift.ingest.conditions.climate import hours_late
from dockshift.ingest.conditions.download import Download
from dockshift.ingest.conditions.given import Locale
from dockshift.ingest.conditions.periods import Periods, read_periods, times_in
from dockshift.ingest.conditions.places import distance_notes, one_place
from dockshift.ingest.conditions.publishers import UNKNOWN
from dockshift.ingest.conditions.sheet import Sheet
from dockshift.ingest.conditions.values import Measured, read_values
from dockshift.ingest.history.two_clocks import utc_offset
from dockshift.ingest.history.window import parse_zone
from dockshift.model.arrays import Floats
from dockshift.model.errors import InputError
from dockshift.model.weather import HOUR, UNITS, Spans, Weather

_CLEARLY_OFF = 3.5  # hours
_PLACE = ",place"  # among the habits, where no title is like it


def weather_from(download: Download, locale: Locale, habits: Mapping[str, str]) -> Weather:
    """Return a table's weather, with notes on what was taken. `habits` are those of earlier files."""
    download = replace(download, sheet=_routine_reports(download.sheet))
    download, place = one_place(download, times_in(download.sheet).texts, locale, habits.get(_PLACE))
    header = ",".join(download.sheet.columns)
    periods = read_periods(download, locale)
    if periods.is_zone_assumed and header in habits:
        periods = read_periods(replace(download, zone=parse_zone(habits[header])), locale)
    sheet = download.sheet.take(periods.rows.tolist())
    columns = read_values(replace(download, sheet=sheet), periods.starts, locale, habits)
    taken = {column.role: column for column in columns if column.unit}
    values, said = _variables(taken)
    if not values:
        raise InputError(
            f"{sheet.file.path} has no temperature or precipitation among: {', '.join(sheet.columns)[:200]}. "
            f"To name a column, {sheet.file.advice('temperature', 'TITLE')}, and likewise precipitation."
        )

    source = ", ".join(filter(None, [sheet.file.path.name, download.publisher.name, place]))
    notes = [f"Weather ({source}): {said}. {periods.words}", *distance_notes(download.position, locale)]
    notes += _zone_doubts(download, periods, values.get("temperature"), locale)
    if unknown := [column.title for column in columns if not column.unit]:
        notes.append(f"Left out of that weather, for want of a unit in the title: {', '.join(unknown)}.")
    # Zeros are the same in any unit, so they show nothing about the next file's.
    shown = {column.title: str(column.unit) for column in taken.values() if np.nan_to_num(column.numbers).any()}
    if periods.zone is not None and "zone" in sheet.file.hints:
        shown[header] = str(periods.zone)
    if place is not None:
        shown[_PLACE] = place
    return Weather({role: _spans(sheet, periods, column) for role, column in values.items()}, tuple(notes), shown)


def _variables(taken: Mapping[str, Measured]) -> tuple[dict[str, Floats], str]:
    """Return the metric values by variable, and words for where they are from."""
    values = {role: column.metric for role, column in taken.items() if role in UNITS}
    said = {role: f"{role.replace('_', ' ')} from {_in_unit(taken[role])}" for role in values}
    if "max" in taken and "min" in taken:
        midway = (taken["max"].metric + taken["min"].metric) / 2
        words = f"midway between {taken['min'].title} and {_in_unit(taken['max'])}"
        if "temperature" not in values:
            values["temperature"] = midway
            said["temperature"] = f"temperature {words}"
        elif np.isnan(values["temperature"]).any():
            values["temperature"] = np.where(np.isnan(values["temperature"]), midway, values["temperature"])
            said["temperature"] += f", or else {words}"
    return values, "; ".join(said[role] for role in UNITS if role in said)


def _in_unit(column: Measured) -> str:
    if f"({column.unit})" in column.title:
        return column.title
    return f"{column.title} ({column.unit})"


def _routine_reports(sheet: Sheet) -> Sheet:
    """Keep the hourly reports of NOAA's LCD, whose special reports and summaries give the same rain again."""
    title = sheet.titled(["reporttype", "reporttpye"])  # so spelled in its older files
    if title is None or "FM-15" not in sheet.columns[title]:
        return sheet
    return sheet.take([row for row, kind in enumerate(sheet.columns[title]) if kind == "FM-15"])


def _spans(sheet: Sheet, periods: Periods, values: Floats) -> Spans:
    """Return a variable's values, each time once."""
    known = np.flatnonzero(np.isfinite(values))
    repeats = np.diff(periods.starts[known]) == 0
    for at in np.flatnonzero(repeats & (np.diff(values[known]) != 0)):
        raise InputError(
            f"{sheet.file.path}: rows {sheet.rows[known[at]]} and {sheet.rows[known[at + 1]]} give different weather "
            "for the same time. Keep one place's rows, and one row for each time."
        )
    rows = np.delete(known, np.flatnonzero(repeats))
    return Spans(periods.starts[rows].astype(np.int64), periods.ends[rows].astype(np.int64), values[rows])


def _zone_doubts(download: Download, periods: Periods, celsius: Floats | None, locale: Locale) -> list[str]:
    """Say so if the afternoons are warmest only in UTC, where the city's zone was assumed, or the reverse.

    A publisher's table is then refused. Another may be joined from several, and its rain may be in the right zone.
    """
    if not periods.is_zone_assumed or celsius is None or locale.centre is None:
        return []
    middles = (periods.starts + periods.ends) / 2
    late = hours_late(celsius, middles, locale.centre[1])
    east = utc_offset(middles[0], locale.zone) / HOUR
    late_otherwise = late - east if periods.zone is UTC else late + east
    if abs(late) < _CLEARLY_OFF or abs((late_otherwise + 12) % 24 - 12) > abs(late) / 2:
        return []
    file = download.sheet.file
    other = locale.zone if periods.zone is UTC else UTC
    doubt = (
        f"{file.path.name} names no zone, and its afternoons are warmest only if its temperatures are timed in {other}."
    )
    if download.publisher is not UNKNOWN:
        raise InputError(f"{doubt} To say which zone it is, {file.advice('zone', str(other), str(periods.zone))}.")
    return [f"{doubt} If its rain is too, add ,zone={other} to its name."]
