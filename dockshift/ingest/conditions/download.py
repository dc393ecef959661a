"""A downloaded weather table, with what the file says around it."""

import io
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import UTC, timedelta, timezone, tzinfo
from functools import partial
from typing import Any

from dockshift.ingest.conditions.given import GivenFile
from dockshift.ingest.conditions.publishers import OPEN_METEO, Publisher, publisher_of
from dockshift.ingest.conditions.sheet import Sheet
from dockshift.model.errors import InputError
from dockshift.tables.encoding import STRAY_BYTES, detect_encoding
from dockshift.tables.reader import open_table
from dockshift.tables.sources import Source
from dockshift.tables.table import TITLE_ROWS, cell_text, header_key
from dockshift.tables.text import decode

MAX_ROWS = 500_000

_EXPECTED = ("time", "date", "datetime", "timestamp", "hour", "day", "year", "temperature", "temp", "precipitation")
_ABOUT = ("utcoffsetseconds", "latitude", "longitude")  # Open-Meteo's first block
_HEAD_BYTES = 1 << 16


@dataclass(frozen=True)
class Download:
    """A table of weather."""

    sheet: Sheet
    publisher: Publisher
    remarks: str = ""  # the lines above the header
    zone: tzinfo | None = None  # of its times, if it says so apart from them
    position: tuple[float, float] | None = None  # (lat, lon)


def table_download(file: GivenFile, source: Source) -> Download:
    """Read a table of any kind, with any remarks above its header and any row of units below it."""
    top = open_table(source, _ABOUT + _EXPECTED[:1])
    if "utcoffsetseconds" in map(header_key, top.header):
        about = {header_key(title): cells[0] for title, cells in zip(top.header, top.sample(), strict=True) if cells}
        return _open_meteo(Sheet.of(file, open_table(_first_block(source), _EXPECTED), MAX_ROWS), about)
    table = open_table(source, _EXPECTED)
    sheet = _with_units_row(Sheet.of(file, table, MAX_ROWS))
    remarks = ""
    if _is_text(source):
        head = source.head(_HEAD_BYTES)
        lines = head.decode(detect_encoding(head, source.name), STRAY_BYTES).splitlines()[:TITLE_ROWS]
        titles = header_key("".join(table.header))
        remarks = "\n".join(lines[: next((at for at, line in enumerate(lines) if header_key(line) == titles), 0)])
    zone = UTC if re.search(r"(?i)\b(times?|zone|timezone)\b.*\b(UTC|GMT)\b(?!\s*[+-])", remarks) else None
    return Download(sheet, publisher_of(table.header), remarks, zone)


def open_meteo_download(file: GivenFile, reply: Mapping[str, Any]) -> Download:
    """Read a saved JSON reply of Open-Meteo: its hours, or else its days."""
    block = "hourly" if "hourly" in reply else "daily"
    try:
        units = reply.get(f"{block}_units", {})
        columns = {
            name if name == "time" or name not in units else f"{name} ({units[name]})": list(map(cell_text, values))
            for name, values in reply[block].items()
        }
        (length,) = set(map(len, columns.values()))
    except (AttributeError, KeyError, TypeError, ValueError):
        length = 0
    if not 0 < length <= MAX_ROWS:
        raise InputError(
            f"{file.path} needs hourly or daily lists of one length, up to {MAX_ROWS:,}. Download it again."
        )
    about = {header_key(name): cell_text(value) for name, value in reply.items() if header_key(name) in _ABOUT}
    return _open_meteo(Sheet(file, columns, range(1, length + 1)), about)


def _open_meteo(sheet: Sheet, about: Mapping[str, str]) -> Download:
    """Open-Meteo keeps to one offset, even across a change of the clocks."""
    try:
        offset, lat, lon = (float(about[key].replace(",", ".")) for key in _ABOUT)
        zone = timezone(timedelta(seconds=offset))
    except (KeyError, ValueError, OverflowError):
        raise InputError(
            f"{sheet.file.path} lacks its position or its utc_offset_seconds. Download it again."
        ) from None
    return Download(sheet, OPEN_METEO, zone=zone, position=(lat, lon))


def _is_text(source: Source) -> bool:
    return not source.head(4).startswith((b"PAR1", b"PK\x03\x04"))


def _first_block(source: Source) -> Source:
    """Return the first of Open-Meteo's tables that has more than the current weather. Hours come before days."""
    if not _is_text(source):
        return source
    text = decode(source.read(), source.name)
    blocks = re.split(r"(?m)^(?=\W?(?:location_id\W+)?time\b)", text)[1:] or [text]
    block = next((block for block in blocks if len(block.strip().splitlines()) > 2), blocks[-1])
    return Source(source.name, partial(io.BytesIO, block.encode()))


def _with_units_row(sheet: Sheet) -> Sheet:
    """Move a first row that has no date, and so holds units, into the titles."""
    first = {title: cells[0] for title, cells in sheet.columns.items()}
    if len(sheet.rows) < 2 or any(re.search(r"\d\d", cell) for cell in first.values() if cell != "iso8601"):
        return sheet
    rest = sheet.take(range(1, len(sheet.rows)))
    titles = {title: f"{title} ({cell.strip('()[]')})" if cell else title for title, cell in first.items()}
    return replace(rest, columns={titles[title]: cells for title, cells in rest.columns.items()})
