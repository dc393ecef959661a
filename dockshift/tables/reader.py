"""The one way that a table is opened."""

import re
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path

from dockshift.model.errors import InputError
from dockshift.tables.sources import Source, sources
from dockshift.tables.table import Table, header_key


def open_table(source: Source, expected: Collection[str]) -> Table:
    """Return the table in a file of any kind. `expected` column names tell its header from titles above it."""
    from dockshift.tables.formats.delimited import DelimitedTable
    from dockshift.tables.formats.packed_cells import with_packed_fields

    table = _as_saved(source, expected)
    if table.has_header_row:
        _check_header(table, {header_key(name) for name in expected})
    if isinstance(table, DelimitedTable):
        return with_packed_fields(table)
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
    """Refuse a table whose first row has no expected name, and has numbers or times just where the others do."""
    shapes = [_shape(title) for title in table.header]
    names = {header_key(title) for title, shape in zip(table.header, shapes, strict=True) if shape == "text"}
    count = [str(number) for number in range(len(shapes) + 1)]
    is_numbered = table.header in (count[:-1], count[1:])
    if is_numbered or not shapes[0] or set(shapes) <= {"text", ""} or not names.isdisjoint(expected):
        return
    if all(not shape or shape in map(_shape, cells) for shape, cells in zip(shapes, table.sample(), strict=True)):
        first = ", ".join(table.header)[:60]
        raise InputError(f"{table.name} has no header row: it starts with {first}. Add a row that names the columns.")


def _shape(cell: str) -> str:
    """Return "text", "number", "" for an empty cell, or else the marks between the digits, as of a time."""
    cell = cell.strip()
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
