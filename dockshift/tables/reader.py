"""The one way that a table is opened."""

import re
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path

from dockshift.model.errors import InputError
from dockshift.tables.sources import Source, sources
from dockshift.tables.table import MISSING, Table, header_key


def open_table(source: Source, expected: Collection[str]) -> Table:
    """Return the table in a file of any kind. `expected` column names tell its header from titles above it."""
    table = _as_saved(source, expected)
    if table.has_header_row:
        _check_header(table, {header_key(name) for name in expected})
    return table


def _as_saved(source: Source, expected: Collection[str]) -> Table:
    head = source.head(64)
    keys = {header_key(name) for name in expected}
    if head.startswith(b"PAR1"):
        from dockshift.tables.formats.parquet import ParquetTable

        return ParquetTable(source)
    if head.startswith(b"PK\x03\x04"):
        from dockshift.tables.formats.workbook import WorkbookTable

        return WorkbookTable(source, keys)
    if head.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{source.name} is an old or locked Excel file. Save it as xlsx or CSV, with no password.")
    start = head.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xfe\xff \t\r\n")
    xml = re.match(rb"<(\?xml|!|[\w:]+(\s+[\w:]+=|>\s*(<|$)))", start) is not None
    if xml or re.match(rb"\{|\[\s*[{\]]|\[\s*$", start):
        from dockshift.tables.formats.records import RecordTable

        return RecordTable(source, keys, xml=xml)
    from dockshift.tables.formats.delimited import DelimitedTable

    return DelimitedTable(source, keys)


def _check_header(table: Table, expected: Collection[str]) -> None:
    """Refuse a table whose first row has numbers or times just where the others do, and no expected name.

    Beside a position, a name may be anything, such as "Station" or "1900".
    """
    shapes = [_shape(title) for title in table.header]
    count = [str(number) for number in range(len(shapes) + 1)]
    is_numbered = table.header in (count[:-1], count[1:])
    if is_numbered or not shapes[0] or set(shapes) <= {"text", ""}:
        return
    columns = list(zip(table.header, shapes, table.sample(), strict=True))
    has_position = sum(_is_fraction(title) and any(map(_is_fraction, cells)) for title, _, cells in columns) >= 2
    for title, shape, cells in columns:
        below = set(map(_shape, cells))
        if not shape or (has_position and "text" in below):
            continue
        if shape not in below or (shape == "text" and header_key(title) in expected):
            return
    first = ", ".join(table.header)[:60]
    raise InputError(f"{table.name} has no header row: it starts with {first}. Add a row that names the columns.")


def _is_fraction(cell: str) -> bool:
    return re.fullmatch(r"[+-]?\d+[.,]0*[1-9]\d*", cell.strip()) is not None


def _shape(cell: str) -> str:
    """Return "text", "number", "" for an empty cell, or else the marks between the digits, as of a time."""
    cell = cell.strip()
    if cell.lower() in MISSING:
        return ""
    if re.fullmatch(r"[+-]?\d+([.,]\d+)?", cell):
        return "number"
    if re.fullmatch(r"[\d\WTZ]*", cell):
        return re.sub(r"\d+", "0", cell)
    return "text"


@contextmanager
def table_at(path: Path, expected: Collection[str]) -> Iterator[Table]:
    """Yield the single table at a path, which may be compressed."""
    found = sources(path)
    source = next(found, None)
    if source is None:
        raise InputError(f"{path} holds no table.")
    yield _as_saved(source, expected)
    second = next(found, None)
    if second is not None:
        raise InputError(f"{path} should hold one table, but has {source.name} and {second.name}. Keep one.")
