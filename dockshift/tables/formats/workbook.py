"""Excel workbooks."""

import io
import warnings
import zipfile
from collections.abc import Collection, Iterator, Mapping
from datetime import datetime, time
from itertools import chain, islice
from typing import Any, NamedTuple, TypeAlias

from dockshift.model.errors import InputError
from dockshift.tables.arrow import from_texts
from dockshift.tables.sources import Source
from dockshift.tables.table import SAMPLE_ROWS, TITLE_ROWS, RowBatch, Table, cell_text, header_score

_BATCH_CELLS = 1 << 20


_Sheet: TypeAlias = Any  # one of openpyxl's worksheets


class _Row(NamedTuple):
    """One of a sheet's first rows."""

    sheet: _Sheet
    number: int  # from 1
    cells: list[str]


class WorkbookTable(Table):
    """The sheet of an xlsx file whose header fits best. A history goes on in each sheet with that header."""

    has_header_row = True

    def __init__(self, source: Source, expected: Collection[str]) -> None:
        from openpyxl import load_workbook

        super().__init__(source.name)
        try:
            with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which are not read
                sheets = load_workbook(io.BytesIO(source.read()), read_only=True, data_only=True).worksheets
        except (KeyError, TypeError, SyntaxError, zipfile.BadZipFile) as error:
            raise InputError(f"{self.name} is a damaged workbook ({error}). Save it again.") from None
        for sheet in sheets:
            sheet.reset_dimensions()  # some programs record the wrong size
        rows = [
            _Row(sheet, number, [_text(value).strip() for value in values])
            for sheet in sheets
            for number, values in enumerate(islice(self._values(sheet, 1), TITLE_ROWS), start=1)
        ]
        if not any(any(row.cells) for row in rows):
            raise InputError(f"{self.name} is empty.")
        header = max(rows, key=lambda row: header_score(row.cells, expected))
        self._sheet = header.sheet
        self._header_row = header.number
        self.header = header.cells
        self._other_header_rows: dict[_Sheet, int] = {}
        for row in rows:
            if row.cells == header.cells and row.sheet is not header.sheet:
                self._other_header_rows.setdefault(row.sheet, row.number)

    def batches(self, columns: Mapping[str, int]) -> Iterator[RowBatch]:
        """Yield the rows below the header, as text."""
        row = self._header_row + 1
        values = self._values(self._sheet, row)
        if self.skips_broken_rows:
            others = [self._values(sheet, top + 1) for sheet, top in self._other_header_rows.items()]
            values = chain(values, *others)
        while rows := list(islice(values, _BATCH_CELLS // len(self.header) + 1)):
            cells = {name: from_texts(_column(rows, position)) for name, position in columns.items()}
            yield RowBatch(self, cells, range(row, row + len(rows)))
            row += len(rows)

    def sample(self) -> list[list[str]]:
        """Return the first cells of each column, as text."""
        rows = list(islice(self._values(self._sheet, self._header_row + 1), SAMPLE_ROWS))
        return [_column(rows, position) for position in range(len(self.header))]

    def _values(self, sheet: _Sheet, first_row: int) -> Iterator[tuple[object, ...]]:
        try:
            yield from sheet.iter_rows(min_row=first_row, values_only=True)
        except (ValueError, IndexError, SyntaxError, zipfile.BadZipFile) as error:
            raise InputError(f"{self.name} is a damaged workbook ({error}). Save it again.") from None


def _column(rows: list[tuple[object, ...]], position: int) -> list[str]:
    """Return one column's cells. A row may end before it."""
    return [_text(row[position]) if position < len(row) else "" for row in rows]


def _text(value: object) -> str:
    if isinstance(value, datetime) and value.time() == time():
        return value.date().isoformat()
    return cell_text(value)
