"""Columns of moments, as seconds since 1970 in UTC."""

import logging
import re
from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, tzinfo
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from dockshift.model.arrays import Bools, Floats
from dockshift.model.errors import InputError, unknown_name
from dockshift.tables.arrow import Column, from_numpy, from_texts, is_text, to_mask, to_numpy
from dockshift.tables.cells.dates import ORDERS, day_number, first_ambiguous, likeliest_orders, look_swapped, swapped
from dockshift.tables.numbers import parse_numbers
from dockshift.tables.table import MISSING, RowBatch, Table, as_texts

DAY = 86_400
EARLIEST, LATEST = 946_684_800, 3_155_760_000  # 2000 and 2070: anything else is a placeholder or a fault
CLOCK_TIME = re.compile(r"(?i)\d\d?:\d\d(:\d\d(\.\d+)?)?\s*([ap]\.?m\.?)?")

EXCEL_EPOCH = 25_569  # the serial number of 1 January 1970
_PER_SECOND = {"s": 1, "ms": 1e3, "us": 1e6, "ns": 1e9}
_ISO = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d(?::\d\d(?:\.\d+)?)?(Z|[+-]\d\d(?::?\d\d)?)?")
_COMPACT = r"^(20\d{6})[T _-]?(\d\d)(\d\d)(\d\d)?(Z|[+-]\d{4})?$"
_MOMENT = (
    r"(?is)^(?P<date>.*?)(?:(?:[T,_\s\x{a0}]| at )+(?P<hour>\d{1,2})[:.h](?P<minute>\d\d)"
    r"(?:[:.](?P<second>\d\d(?:[.,]\d+)?))?[\s\x{a0}\x{202f}]*(?:(?P<half>[ap])\.?\s?m\.?)?"
    r"\s*(?P<zone>[a-z]{0,5}\s?(?:[+-]\d\d?(?::?\d\d)?)?))?$"
)
_SPREADSHEET_DAMAGE = {
    r"\d\d?:\d\d[.,]\d+": "has only minutes and seconds: a spreadsheet has destroyed the dates and hours",
    r"\d[.,]\d{0,7}[eE]\+?\d+": "has lost its last digits: a spreadsheet has destroyed the times",
}

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Clock:
    """How to read times that name no zone, and dates such as 01/02/24."""

    zone: tzinfo = UTC
    date_order: str | None = None

    def __post_init__(self) -> None:
        if self.date_order not in (None, *ORDERS):
            raise unknown_name("--date-order", str(self.date_order), ORDERS)


class _Readings(NamedTuple):
    """A date's days since 1970 under the file's order of day and month, and under the other. None if there is none."""

    usual: int | None
    other: int | None


class TimeColumn:
    """Reads the moments in a column, given as its name in a batch and its position.

    `date` may hold their dates. `order_elsewhere` is asked for the order of day and month, if no date shows it.
    """

    def __init__(
        self,
        table: Table,
        time: tuple[str, int],
        clock: Clock,
        date: tuple[str, int] | None = None,
        order_elsewhere: Callable[[], str | None] = lambda: None,
    ) -> None:
        self._table = table
        self._name, position = time
        self._title = table.header[position]
        self._columns = {self._name: position}
        self._date: str | None = None
        if date:
            self._date, date_position = date
            self._columns[self._date] = date_position
        self._zone = clock.zone
        self.is_titled_utc = re.search(r"(?<![a-z])(utc|gmt)", self._title.lower()) is not None
        if self.is_titled_utc:
            self._zone = UTC
        self._order = clock.date_order
        self._order_is_given = clock.date_order is not None
        self._order_elsewhere = order_elsewhere
        self._dates: set[str] = set()
        self._swaps: bool | None = None  # whether dates up to the 12th are in the other order, once one has come
        self.local_zone: tzinfo | None = None  # the zone that was assumed, once a time has named none

    def seconds(self, batch: RowBatch, *, repeated: bool = True) -> Floats:
        """Return each row's moment, or NaN. A local time that occurs twice is the first if `repeated`, else NaN."""
        cells = self._cells(batch)
        if pa.types.is_timestamp(cells.type):
            seconds = self._from_timestamps(cells, repeated)
        elif is_text(cells):
            seconds = self._from_texts(cells, repeated)
        elif any(re.match(_COMPACT, text) for text in as_texts(cells[:1])):
            seconds = self._from_texts(cells.cast(pa.string()), repeated)
        else:
            seconds = self._from_numbers(parse_numbers(cells), repeated)
        if _all_plausible(seconds):
            return seconds
        return np.where(_plausible(seconds), seconds, np.nan)

    def check(self, batch: RowBatch) -> None:
        """Refuse a batch in which most of the cells that are filled hold no time."""
        sample = batch.take(np.arange(0, len(batch), len(batch) // 1000 + 1))
        texts = [text.strip() for text in as_texts(self._cells(sample))]
        seconds = self.seconds(sample)
        filled = [row for row, text in enumerate(texts) if text.lower() not in MISSING and text != "0"]
        unread = [row for row in filled if np.isnan(seconds[row])]
        if len(unread) <= len(filled) / 2:
            return
        place = f"{sample.where(unread[0])}: {self._title} = {texts[unread[0]][:40]!r}"
        for pattern, cause in _SPREADSHEET_DAMAGE.items():
            if re.fullmatch(pattern, texts[unread[0]]):
                raise InputError(f"{place} {cause}. Use the file as it was published.")
        if CLOCK_TIME.fullmatch(texts[unread[0]]):
            role = self._name.replace("time", "date")
            raise InputError(f"{place} is not a date, only a time of day. Name its date with --column {role}=NAME.")
        raise InputError(f"{place} is not a date with a time of day. Write it like 2024-03-28 07:05:00.")

    def shown_orders(self) -> list[str]:
        """Read ahead for a date such as 1/13/19, which shows how to read those such as 1/2/19."""
        for batch in self._table.batches(self._columns):
            cells = self._cells(batch).cast(pa.string())
            self._dates.update(filter(None, moment_parts(cells).field("date").unique().to_pylist()))
            if len(likeliest_orders(self._dates)) == 1:
                break
        return likeliest_orders(self._dates)

    def _cells(self, batch: RowBatch) -> Column:
        cells = batch.columns[self._name]
        if pa.types.is_dictionary(cells.type):
            cells = cells.dictionary_decode()
        if self._date and any(re.match(r"\s*\d\d?:\d\d", text) for text in as_texts(cells[:20])):
            dates, rows = batch.labels(self._date)
            dates_by_row = from_texts(dates).take(from_numpy(rows))
            return pc.binary_join_element_wise(dates_by_row, cells.cast(pa.string()), from_texts([" "])[0])
        return cells

    def _from_timestamps(self, cells: Column, repeated: bool) -> Floats:
        seconds = to_numpy(cells.view(pa.int64())) / _PER_SECOND[cells.type.unit]
        if cells.type.tz:
            return seconds
        return self._from_local(seconds, repeated)

    def _from_numbers(self, numbers: Floats, repeated: bool) -> Floats:
        """Tell the unit by size: seconds or their fractions since 1970, or a spreadsheet's days since 1900."""
        if _all_plausible(numbers):
            return numbers
        seconds = np.full(len(numbers), np.nan)
        for per_second in _PER_SECOND.values():
            seconds = np.where(_plausible(numbers / per_second), numbers / per_second, seconds)
        local = np.round((numbers - EXCEL_EPOCH) * DAY)
        serial = _plausible(local)
        if (local[serial] % DAY).any():
            seconds[serial] = self._from_local(local[serial], repeated)
        return seconds

    def _from_texts(self, texts: Column, repeated: bool) -> Floats:
        """Let Arrow convert the two spellings that it knows, which is far quicker, and take the rest apart."""
        sample = next((text for text in texts[:50].to_pylist() if text and len(text) >= 10), "")
        iso = _ISO.fullmatch(sample)
        lengths = to_numpy(pc.binary_length(texts), np.int32, 0)
        usual = (lengths >= 16) if iso else (lengths == len(sample))
        seconds = np.full(len(texts), np.nan)
        try:
            cells = texts if usual.all() else texts.take(from_numpy(np.flatnonzero(usual)))
            if iso:
                moments = cells.cast(pa.timestamp("ns", "UTC" if iso[1] else None))
                seconds[usual] = self._from_timestamps(moments, repeated)
            elif sample.isdigit() and len(sample) in (10, 13, 16, 19):
                seconds[usual] = self._from_numbers(to_numpy(cells.cast(pa.int64())), repeated)
            else:
                usual[:] = False
        except pa.ArrowInvalid:
            usual[:] = False
        rest = np.flatnonzero(~usual & (lengths > 4))
        if len(rest):
            encoded = texts.take(from_numpy(rest)).dictionary_encode()
            seconds[rest] = self._from_spelled(encoded.dictionary, repeated)[to_numpy(encoded.indices, np.int32)]
        return seconds

    def _from_spelled(self, texts: Column, repeated: bool) -> Floats:
        parts = moment_parts(texts)
        dates = parts.field("date").dictionary_encode()
        days = self._days(dates.dictionary.to_pylist())[to_numpy(dates.indices, np.int32)]
        of_day = time_of_day(parts)
        if not np.isnan(of_day).all():  # a spreadsheet leaves out 00:00, but dates alone are no times
            of_day[to_numpy(pc.binary_length(parts.field("hour"))) == 0] = 0
        zones = parts.field("zone").dictionary_encode()
        offsets = np.array([zone_offset(name, self._zone) for name in zones.dictionary.to_pylist()])
        offsets = offsets[to_numpy(zones.indices, np.int32)]
        seconds: Floats = days * DAY + of_day
        local = np.isinf(offsets)
        seconds[local] = self._from_local(seconds[local], repeated)
        seconds[~local] -= offsets[~local]
        numeric = to_mask(pc.match_substring_regex(texts, r"^\s*(\d+([.,]\d*)?|\d[.,]\d{8,}[eE]\+?\d+)\s*$"))
        rows = np.flatnonzero(numeric & np.isnan(seconds))
        if len(rows):
            seconds[rows] = self._from_numbers(parse_numbers(texts.take(from_numpy(rows)), small=True), repeated)
        return seconds

    def _days(self, dates: list[str]) -> Floats:
        if self._order_is_given:
            return np.array([day_number(text, str(self._order)) for text in dates], float)
        self._dates.update(dates)
        orders = [self._order] if self._order else likeliest_orders(self._dates)
        if first_ambiguous(dates, orders):
            orders = [self._order_of_whole_column(dates)]
        if len(orders) == 1:
            self._order = orders[0]
        if self._order in ("dmy", "mdy"):
            return self._days_in_either_order(dates, self._order)
        return np.array([day_number(text, orders[0]) for text in dates], float)

    def _days_in_either_order(self, dates: list[str], order: str) -> Floats:
        """Read the dates of a file that may not keep to its order."""
        other = "mdy" if order == "dmy" else "dmy"
        days = {text: _Readings(day_number(text, order), day_number(text, other)) for text in sorted(self._dates)}
        ambiguous = {
            text: day.usual for text, day in days.items() if day.usual and day.other and day.usual != day.other
        }
        contrary = [text for text, day in days.items() if day.other and not day.usual]
        if ambiguous and contrary:
            raise InputError(
                f"{self._table.name}: {self._title} has dates in both orders, such as {contrary[0]!r} among {order} "
                f"ones, so {min(ambiguous)!r} is ambiguous. Split the file, or skip those with "
                f"--date-order {order}."
            )
        if ambiguous and self._swaps is None:
            self._swaps = look_swapped({day.usual for day in days.values() if day.usual})
            if self._swaps:
                text, day = min(ambiguous.items())
                logger.warning(
                    "%s: the dates in %s jump by whole months, as when a spreadsheet swaps day and month up to the "
                    "12th. They were swapped back, so %r is %s. To take them as written, give --date-order %s.",
                    self._table.name,
                    self._title,
                    text,
                    np.datetime64(swapped(day), "D"),
                    order,
                )
        chosen = []
        for text in dates:
            if self._swaps and text in ambiguous:
                chosen.append(days[text].other)
            else:
                chosen.append(days[text].usual or days[text].other)
        return np.array(chosen, float)

    def _order_of_whole_column(self, dates: list[str]) -> str:
        orders = self.shown_orders()
        if len(orders) == 1:
            return orders[0]
        if order := self._order_elsewhere():
            return order
        raise InputError(
            f"{self._table.name}: the date {first_ambiguous(dates, orders)!r} in {self._title} is ambiguous, and no "
            f"other date shows which part is the day. Give --date-order {' or '.join(orders)}."
        )

    def _from_local(self, local: Floats, repeated: bool) -> Floats:
        """Convert local times to UTC. Clocks change on a quarter hour, so one offset serves all the times in each."""
        known = _plausible(local)
        if known.any():
            self.local_zone = self._zone
        quarters = from_numpy((np.where(known, local, EARLIEST) / 900).astype(np.int64)).dictionary_encode()
        offsets = np.reshape([_offsets(quarter, self._zone) for quarter in quarters.dictionary.to_pylist()], (-1, 2))
        chosen, second_offset = offsets.T
        if not repeated:
            chosen = np.where(chosen == second_offset, chosen, np.nan)
        seconds: Floats = local - chosen[to_numpy(quarters.indices, np.int32)]
        return seconds


def _plausible(seconds: Floats) -> Bools:
    return (seconds >= EARLIEST) & (seconds < LATEST)


def _all_plausible(seconds: Floats) -> bool:
    return not len(seconds) or bool(seconds.min() >= EARLIEST and seconds.max() < LATEST)


def moment_parts(texts: Column) -> Column:
    """Return each text's date, hour, minute, second, half of the day and zone."""
    texts = pc.replace_substring_regex(pc.utf8_trim_whitespace(texts), _COMPACT, r"\1 \2:\3:\4\5")
    return pc.extract_regex(pc.utf8_rtrim(texts, ":"), _MOMENT)


def time_of_day(parts: Column) -> Floats:
    """Return the seconds since midnight in the parts of some moments, or NaN."""
    hour, minute, second = (parse_numbers(parts.field(name), small=True) for name in ("hour", "minute", "second"))
    am, pm = (to_mask(pc.match_substring(parts.field("half"), half, ignore_case=True)) for half in "ap")
    valid = (hour <= np.where(am, 12, 24)) & (minute < 60) & ~(second >= 61)
    hour = np.where(am | pm, hour % 12 + 12 * pm, hour)
    return np.where(valid, hour * 3600 + minute * 60 + np.nan_to_num(second), np.nan)


def zone_offset(name: str, zone: tzinfo) -> float:
    """Return a zone suffix's seconds east of Greenwich: infinite if there is none, and NaN if it is unknown."""
    name = name.upper().replace(" ", "")
    if not name:
        return np.inf
    if match := re.fullmatch(r"(?:Z|UTC|GMT)?(?:([+-])(\d\d?):?(\d\d)?)?", name):
        seconds = int(match[2] or 0) * 3600 + int(match[3] or 0) * 60
        return -seconds if match[1] == "-" else seconds
    seasons = (datetime(2020, month, 15, tzinfo=zone) for month in (1, 7))
    return next((_east(season) for season in seasons if season.tzname() == name), np.nan)


@lru_cache(maxsize=1 << 17)
def _offsets(quarter: int, zone: tzinfo) -> tuple[float, float]:
    """Return the offsets of a local quarter hour. They differ where the clocks skip it or show it twice."""
    local = datetime(1970, 1, 1, tzinfo=zone) + timedelta(minutes=15 * quarter)
    return _east(local), _east(local.replace(fold=1))


def _east(moment: datetime) -> float:
    return (moment.utcoffset() or timedelta()).total_seconds()
