"""When a table's rows are: dates alone, dates with times, or a date and an hour in two columns."""

import re
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta, tzinfo
from typing import NamedTuple

import numpy as np

from dockshift.ingest.conditions.given import Locale
from dockshift.ingest.conditions.sheet import Sheet
from dockshift.model.arrays import Floats
from dockshift.model.errors import InputError
from dockshift.tables.arrow import from_texts
from dockshift.tables.cells.dates import EPOCH, ORDERS, day_number, first_ambiguous, likeliest_orders
from dockshift.tables.cells.times import DAY, EARLIEST, EXCEL_EPOCH, LATEST, moment_parts, time_of_day, zone_offset


class Stamps(NamedTuple):
    """Times as they are written."""

    clock: Floats  # seconds since 1970 on the writer's clock
    offsets: Floats  # that clock's seconds east of Greenwich, or infinity where the cell does not say
    has_hours: bool

    def seconds(self, zone: tzinfo) -> Floats:
        """Return seconds since 1970, or NaN for a time that the zone's clocks skipped.

        Of two rows with a time that the clocks showed twice, the second is the later, unless the rows run backwards.
        """
        seconds = self.clock - self.offsets
        rows = np.flatnonzero(np.isinf(self.offsets))
        if self.clock[0] > self.clock[-1]:
            rows = rows[::-1]
        seen = set()
        for row in rows:
            local = datetime(1970, 1, 1, tzinfo=zone) + timedelta(seconds=self.clock[row])
            first = local.timestamp()
            second = local.replace(fold=1).timestamp()
            if second < first:
                seconds[row] = np.nan
            else:
                seconds[row] = second if first in seen else first
            seen.add(first)
        return seconds


def with_hours(dates: Sequence[str], hours: Sequence[str]) -> list[str]:
    """Join dates with hours such as 7, 07:00, 0700 or 7 AM."""
    joined = []
    for date, hour in zip(dates, hours, strict=True):
        clock = re.sub(r"(?i)^(\d\d?)(?:[.,]0)?(\s*[ap]\.?m\.?)?$", r"\1:00\2", hour)
        clock = re.sub(r"^(\d\d?)(\d\d)$", r"\1:\2", clock)
        joined.append(re.sub(r"[T ]00:00(:00)?$", "", date) + " " + (clock or "?"))
    return joined


def read_stamps(sheet: Sheet, title: str, texts: Sequence[str], locale: Locale) -> Stamps:
    """Read a time for each row. `title` is the column to blame."""
    parts = moment_parts(from_texts([_spelled(text) for text in texts]))
    dates = parts.field("date").to_pylist()
    order = _date_order(sheet, set(dates), locale)
    days = np.array([day_number(text, order) for text in dates], float)
    has_hour = np.array([bool(hour) for hour in parts.field("hour").to_pylist()])
    clock = days * DAY + np.where(has_hour, time_of_day(parts), 0)
    zones = parts.field("zone").to_pylist()
    offset_of = {name: zone_offset(name, locale.zone) for name in set(zones)}
    offsets = np.array([offset_of[name] for name in zones], float)
    for position in np.flatnonzero(~(clock < LATEST) | np.isnan(offsets)).tolist():
        raise InputError(
            f"{sheet.file.path}, row {sheet.rows[position]}: {title} = {texts[position][:40]!r} is not a date or a "
            "time. Write it like 2024-03-28 or 2024-03-28 07:00."
        )
    return Stamps(clock, offsets, bool(has_hour.any()))


def _spelled(text: str) -> str:
    """Spell out seconds since 1970 and a spreadsheet's days since 1900. Leave other text, but for a zone's name."""
    if re.fullmatch(r"\d{9,10}(\d{3})?", text) and EARLIEST <= int(text[:10]) < LATEST and text[:2] != "20":
        return datetime.fromtimestamp(int(text[:10]), UTC).isoformat()
    if re.fullmatch(r"[3-6]\d{4}([.,]\d+)?", text):
        minutes = round((float(text.replace(",", ".")) - EXCEL_EPOCH) * DAY / 60)
        return str(np.datetime64(minutes, "m")).removesuffix("T00:00")
    return text.replace("+0000 UTC", "Z")


def _date_order(sheet: Sheet, dates: set[str], locale: Locale) -> str:
    """Return the order that the dates show, or in which they follow one another, or include the day that is wanted."""
    if hinted := sheet.file.choice("dates", ORDERS):
        return hinted
    orders = likeliest_orders(dates)
    ambiguous = first_ambiguous(sorted(dates), orders)
    if ambiguous is None:
        return orders[0]
    days = {order: {day_number(text, order) or 0 for text in dates} for order in orders}
    unbroken = [order for order in orders if max(days[order]) - min(days[order]) < len(days[order])]
    wanted = [order for order in orders if locale.day and locale.day.toordinal() - EPOCH in days[order]]
    for fitting in (unbroken, wanted):
        if len(fitting) == 1:
            return fitting[0]
    raise InputError(
        f"{sheet.file.path}: the date {ambiguous!r} is ambiguous. To say which part is the day, "
        f"{sheet.file.advice('dates', *orders)}."
    )
