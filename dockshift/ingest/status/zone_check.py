"""Two clocks of one table that are whole hours apart, because one of them is in another zone than it seems."""

import re
from datetime import datetime
from typing import NamedTuple

import numpy as np

from dockshift.ingest.columns.guessing import ColumnGuesser
from dockshift.ingest.columns.names import FILE_NAME
from dockshift.ingest.columns.quoting import column_flag
from dockshift.ingest.history.reading import Reader
from dockshift.model.arrays import Floats
from dockshift.model.errors import InputError
from dockshift.tables.cells.time_detection import time_in_name
from dockshift.tables.cells.times import TimeColumn
from dockshift.tables.table import RowBatch

_STEADY = 120  # seconds by which two clocks may differ beyond their zones
_STEADY_OFTEN = 600  # the same, where enough snapshots agree to rule out chance
_ENOUGH_SNAPSHOTS = 3
_OWN_OFFSET = re.compile(r"(\+|:\d\d(\.\d+)?\s*-)(?!00(?!:?[1-9]))\d\d")  # from UTC, other than none
_HOUR = 3600
_WIDEST = 14 * _HOUR  # of any zone from UTC
_COMPARED_ROWS = 20_000


class _Times(NamedTuple):
    """What one clock says of a table's first rows."""

    title: str
    position: int | None  # None for the file's name
    seconds: Floats
    names_zone: bool
    is_posix: bool
    has_offset: bool  # such as +02:00, which nobody writes by mistake as they do Z


def settle_zones(guesser: ColumnGuesser, reader: Reader) -> None:
    """Compare the snapshots' time with the table's other clocks. If it is off, take another, refuse or warn.

    In a Paris summer, 07:00Z beside the POSIX time of 05:00Z is local time with a wrong mark. But 05:00 with no zone
    beside 05:00Z may be UTC, or both may be local.
    """
    if reader.columns.is_given(guesser.table, "time"):
        return
    clocks = _clocks(guesser, reader)
    if len(clocks) < 2:
        return
    chosen, *others = clocks
    for other in others:
        lead = _steady_lead(chosen.seconds, other.seconds)
        offset = _utc_offset(chosen.seconds, reader)
        if not lead or (chosen.is_posix and other.is_posix):  # no zone to mistake, so one is simply late
            continue
        if chosen.position is None and lead < 0:  # a name that is before its reports is overruled anyway
            continue
        if lead % _HOUR and abs(lead) != abs(offset):
            continue
        apart = f"The times in {chosen.title} and {other.title} are always {abs(lead) / _HOUR:g} h apart"
        keep = column_flag("time", chosen.title)
        change = column_flag("time", other.title)
        if lead == -offset and not chosen.names_zone:
            raise InputError(
                f"{guesser.table.name}: {apart}, as the city is from UTC. If those in {chosen.title} are UTC, give "
                f"--file-timezone UTC. If they are local, give {keep}"
            )
        if lead == offset and chosen.names_zone and other.names_zone and not (chosen.is_posix or chosen.has_offset):
            reader.record.warn(
                f"{apart}, as the city is from UTC, so {chosen.title} seems to be local time marked as UTC. "
                f"{other.title} was used. If that is wrong, give {keep}"
            )
            _change_clock(guesser.found, chosen, other)
            return
        reader.record.warn(f"{apart}. {chosen.title} was used. If that is wrong, give {change}")


def _change_clock(found: dict[str, int], chosen: _Times, other: _Times) -> None:
    found.pop("time", None)
    found.pop("date", None)
    if other.position is None or (other.position == found.get("reported") and chosen.position is not None):
        return  # each is the next choice of a table with no time
    found["time"] = other.position


def _clocks(guesser: ColumnGuesser, reader: Reader) -> list[_Times]:
    """Return the clock of the snapshots, and then the others. With nothing to compare, no row is read."""
    found = guesser.found
    named = time_in_name(guesser.table.name, reader.clock.zone)
    if "time" in found:
        positions = [found["time"], *guesser.other_clocks()]
    elif "reported" in found and named and named[1]:  # a name with no zone has to agree with the reports
        positions = [found["reported"]]
    else:
        return []
    if len(positions) == 1 and named is None:
        return []
    batch = guesser.first_rows([*positions, found.get("date", positions[0])])
    if batch is None:
        return []
    batch = batch.take(np.arange(min(len(batch), _COMPARED_ROWS)))
    clocks = [_column_times(batch, at, found, reader) for at in positions]
    if named:
        moment, names_zone = named
        is_posix = str(int(moment)) in batch.table.name
        has_offset = bool(_OWN_OFFSET.search(batch.table.name))
        name = _Times(FILE_NAME, None, np.full(len(batch), moment), names_zone, is_posix, has_offset)
        clocks.insert(len(clocks) if "time" in found else 0, name)
    return clocks


def _column_times(batch: RowBatch, position: int, found: dict[str, int], reader: Reader) -> _Times:
    dates = None
    if position == found.get("time") and found.get("date", position) != position:
        dates = (str(found["date"]), found["date"])
    column = TimeColumn(batch.table, (str(position), position), reader.clock, dates)
    try:
        seconds = column.seconds(batch)
    except InputError:  # an ambiguous date, which other files may yet settle
        seconds = np.full(len(batch), np.nan)
    names_zone = column.local_zone is None or column.is_titled_utc
    cell = batch.cell(str(position), 0)
    is_posix = names_zone and cell.replace(".", "").isdigit()
    return _Times(batch.table.header[position], position, seconds, names_zone, is_posix, bool(_OWN_OFFSET.search(cell)))


def _steady_lead(seconds: Floats, others: Floats) -> int:
    """Return the half hours, in seconds, by which nearly every snapshot is after its newest other time, or 0."""
    known = np.isfinite(seconds) & np.isfinite(others)
    if not known.any():
        return 0
    moments, snapshot = np.unique(seconds[known], return_inverse=True)
    newest = np.zeros(len(moments))
    np.maximum.at(newest, snapshot, others[known])
    leads = moments - newest
    lead = round(float(np.median(leads)) / 1800) * 1800
    steady = _STEADY_OFTEN if len(leads) >= _ENOUGH_SNAPSHOTS else _STEADY
    if abs(lead) > _WIDEST or np.mean(np.abs(leads - lead) <= steady) < 0.8:
        return 0
    return lead


def _utc_offset(seconds: Floats, reader: Reader) -> float:
    known = seconds[np.isfinite(seconds)]
    if not len(known):
        return 0
    offset = datetime.fromtimestamp(float(np.median(known)), reader.clock.zone).utcoffset()
    return offset.total_seconds() if offset else 0
