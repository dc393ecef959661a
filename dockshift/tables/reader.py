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


@contextmanager
def table_at(path: Path, expected: Collection[str]) -> Iterator[Table]:
    """Yield the single table at a path, which may be compressed."""
    found = sources(path)
    source = next(found, None)
    if source is None:
        raise InputError(f"{path} holds no table.")
    yield open_table(source, expected)
    second = next(found, None)
    if second is not None:
        raise InputError(f"{path} should hold one table, but has {source.name} and {second.name}. Keep one.")
