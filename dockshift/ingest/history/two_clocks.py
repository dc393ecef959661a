"""Comparing two clocks of a table, one of which may be in another zone than it seems."""

import re
from datetime import datetime, tzinfo
from typing import NamedTuple

import numpy as np

from dockshift.model.arrays import Floats
from dockshift.model.errors import InputError
from dockshift.tables.cells.times import Clock, TimeColumn
from dockshift.tables.table import RowBatch

HOUR = 3600
COMPARED_ROWS = 20_000
ENOUGH_MOMENTS = 3
OWN_OFFSET = re.compile(r"(\+|:\d\d(\.\d+)?\s*-)(?!00(?!:?[1-9]))\d\d")  # from UTC, other than none

_STEADY = 120  # seconds by which two clocks may differ beyond their zones
_STEADY_OFTEN = 600  # the same, where enough moments agree to rule out chance
_WIDEST = 14 * HOUR  # of any zone from UTC


class ClockTimes(NamedTuple):
    """What one clock says of a table's first rows."""

    title: str
    position: int | None  # None for the file's name
    seconds: Floats
    names_zone: bool
    is_posix: bool
    has_offset: bool  # such as +02:00, which nobody writes by mistake as they do Z


class Disagreement(NamedTuple):
    """Two clocks that are steadily as far apart as two zones are."""

    chosen: ClockTimes
    other: ClockTimes
    lead: int  # seconds by which the chosen one is ahead
    offset: float  # of local time from UTC

    @property
    def hours(self) -> str:
        """Return how far apart they are."""
        return f"{abs(self.lead) / HOUR:g} h"

    @property
    def text(self) -> str:
        """Return the start of a sentence."""
        return f"The times in {self.chosen.title} and {self.other.title} are always {self.hours} apart"

    @property
    def may_be_utc(self) -> bool:
        """05:00 with no zone, beside 05:00Z, may be UTC, or both may be local."""
        return self.lead == -self.offset and not self.chosen.names_zone

    @property
    def is_wrongly_marked(self) -> bool:
        """In a Paris summer, 07:00Z beside the POSIX time of 05:00Z is local time with a wrong mark."""
        is_marked = self.chosen.names_zone and not (self.chosen.is_posix or self.chosen.has_offset)
        return self.lead == self.offset and is_marked and self.other.names_zone


def column_times(batch: RowBatch, position: int, date: int | None, clock: Clock) -> ClockTimes:
    """Read a column, and perhaps that of its dates, in a batch whose columns are named by their positions."""
    dates = None if date in (None, position) else (str(date), date)
    column = TimeColumn(batch.table, (str(position), position), clock, dates)
    try:
        seconds = column.seconds(batch)
    except InputError:  # an ambiguous date, which other files may yet settle
        seconds = np.full(len(batch), np.nan)
    names_zone = column.local_zone is None or column.is_titled_utc
    cell = batch.cell(str(position), 0)
    is_posix = names_zone and cell.replace(".", "").isdigit()
    has_offset = bool(OWN_OFFSET.search(cell))
    return ClockTimes(batch.table.header[position], position, seconds, names_zone, is_posix, has_offset)


def disagreement(chosen: ClockTimes, other: ClockTimes, zone: tzinfo) -> Disagreement | None:
    """Return how two clocks differ, if a zone can explain it."""
    if chosen.is_posix and other.is_posix:  # no zone to mistake, so one is simply late
        return None
    lead = _steady_lead(chosen.seconds, other.seconds)
    if not lead:
        return None
    offset = utc_offset(float(np.nanmedian(chosen.seconds)), zone)
    if lead % HOUR and abs(lead) != abs(offset):
        return None
    return Disagreement(chosen, other, lead, offset)


def utc_offset(moment: float, zone: tzinfo) -> float:
    """Return the seconds by which a zone is ahead of UTC."""
    offset = datetime.fromtimestamp(moment, zone).utcoffset()
    return offset.total_seconds() if offset else 0


def _steady_lead(seconds: Floats, others: Floats) -> int:
    """Return the half hours, in seconds, by which nearly every moment is after its newest other time, or 0."""
    known = np.isfinite(seconds) & np.isfinite(others)
    if not known.any():
        return 0
    moments, snapshot = np.unique(seconds[known], return_inverse=True)
    newest = np.zeros(len(moments))
    np.maximum.at(newest, snapshot, others[known])
    leads = moments - newest
    lead = round(float(np.median(leads)) / 1800) * 1800
    steady = _STEADY_OFTEN if len(leads) >= ENOUGH_MOMENTS else _STEADY
    if abs(lead) > _WIDEST or np.mean(np.abs(leads - lead) <= steady) < 0.8:
        return 0
    return lead
