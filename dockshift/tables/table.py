"""What every kind of table has in common: a header, and rows that come in batches."""

import re
import unicodedata
from abc import ABC, abstractmethod
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from dockshift.model.arrays import Floats, Ints
from dockshift.model.errors import InputError
from dockshift.tables.arrow import Column, from_numpy, is_text, to_mask, to_numpy
from dockshift.tables.numbers import AmbiguousNumberError, parse_numbers

TITLE_ROWS = 30  # how far down a header is looked for
SAMPLE_ROWS = 50
OUTER = "top."  # starts the name of a field that lies outside a list of records
MISSING = frozenset({"", "na", "n/a", "#n/a", "nan", "null", "none", "-", "\\n"})


@lru_cache(maxsize=1024)
def header_key(name: str) -> str:
    """Return a column's name without case, accents, spaces or punctuation."""
    name = name.removeprefix("ï»¿")  # a byte-order mark that was read as cp1252 and saved again
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKD", name).casefold())


def header_words(name: str) -> list[str]:
    """Return the words of a column's name, in lower case and without accents."""
    plain = re.sub(r"[\u0300-\u036f]", "", unicodedata.normalize("NFKD", name))
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", plain).casefold())


def header_score(cells: Sequence[str], expected: Collection[str]) -> tuple[int, int]:
    """Rank a row as the header: by the expected names that it holds, then by its filled cells, up to a few."""
    filled = [cell for cell in cells if cell.strip()]
    known = {header_key(cell) for cell in filled if not cell.isdigit()}.intersection(expected)
    if len(filled) <= 1:  # a title, whatever it says
        return 0, len(filled)
    return len(known), min(len(filled), 3)


def as_texts(column: Column) -> list[str]:
    """Return a column's cells as text, with '' for a null. A whole number has no decimals."""
    if is_text(column):
        return [text or "" for text in column.to_pylist()]
    if pa.types.is_timestamp(column.type):
        return [re.sub(r" 00:00:00(\.0+)?$", "", text or "") for text in column.cast(pa.string()).to_pylist()]
    return [cell_text(value) for value in column.to_pylist()]


def cell_text(value: object) -> str:
    """Return one value as text."""
    if isinstance(value, str):
        return value
    if isinstance(value, float):
        if np.isnan(value):
            return ""
        return str(int(value)) if value.is_integer() else repr(value)
    if isinstance(value, bytes):
        return value.decode(errors="replace")
    return "" if value is None else str(value)


@dataclass(frozen=True)
class RowBatch:
    """Some rows of a table, in the columns that were asked for and under the names that they were asked by."""

    table: "Table"
    columns: Mapping[str, Column]
    rows: Ints | range  # each row's number, as an editor or a spreadsheet shows it

    def __len__(self) -> int:
        return len(self.rows)

    def __contains__(self, name: str) -> bool:
        return name in self.columns

    def where(self, position: int) -> str:
        """Name a row, for a message."""
        return f"{self.table.name}, row {self.rows[position]}"

    def take(self, positions: Ints) -> "RowBatch":
        """Return the rows at these rising positions."""
        if len(positions) == len(self):
            return self
        indices = from_numpy(positions)
        columns = {name: cells.take(indices) for name, cells in self.columns.items()}
        if isinstance(self.rows, range):
            return replace(self, columns=columns, rows=self.rows.start + positions)
        return replace(self, columns=columns, rows=self.rows[positions])

    def cell(self, name: str, position: int) -> str:
        """Return one cell's text."""
        return as_texts(self.columns[name].slice(int(position), 1))[0].strip()

    def texts(self, name: str) -> list[str]:
        """Return a column as text, without the padding that people's files have."""
        texts = as_texts(self.columns[name])
        if self.table.exact:
            return texts
        return [text.strip() for text in texts]

    def labels(self, name: str) -> tuple[list[str], Ints]:
        """Return a column's distinct texts, and which of them each row holds."""
        encoded = self.columns[name]
        if not pa.types.is_dictionary(encoded.type):
            encoded = encoded.dictionary_encode()
        texts = [text.strip() for text in as_texts(encoded.dictionary)]
        return [*texts, ""], to_numpy(encoded.indices, np.int32, len(texts))

    def numbers(self, name: str, *, small: bool = False) -> Floats:
        """Return a column as numbers, with NaN where there is none. `small` promises values under 1000."""
        return self.matrix([name], small=small)[:, 0]

    def matrix(self, names: Sequence[str], *, small: bool = False) -> Floats:
        """Return several columns as numbers, by row and column."""
        columns = [self.columns[name] for name in names]
        if len({column.type for column in columns}) > 1:
            return np.column_stack([self.numbers(name, small=small) for name in names])
        try:
            cells = columns[0] if len(columns) == 1 else pa.concat_arrays(columns)
            values = parse_numbers(cells, continental=self.table.continental, small=small)
        except AmbiguousNumberError as error:
            column, row = divmod(error.position, len(self))
            raise InputError(
                f"{self.where(row)}: {self.cell(names[column], row)!r} is ambiguous, as its mark could be a decimal "
                "mark or a thousands separator. Save the file with commas between cells and no thousands separators."
            ) from None
        except pa.ArrowException:
            raise InputError(f"{self.table.name}: {names[0]} holds {columns[0].type}, not numbers.") from None
        return values.reshape(len(names), len(self)).T

    def run_starts(self, names: Sequence[str]) -> Ints | None:
        """Return the first row of each run that is alike in these columns, or None if the runs look short."""
        columns = [self.columns[name] for name in names]
        if any(cells.null_count or len(cells[:256].unique()) > 32 for cells in columns):
            return None
        changes = np.zeros(len(self), bool)
        changes[:1] = True
        for cells in columns:
            changes[1:] |= to_mask(pc.not_equal(cells[1:], cells[:-1]))
        return np.flatnonzero(changes)

    def without_blank_rows(self) -> "RowBatch":
        """Return the rows that have something in them."""
        blank = np.arange(len(self))
        for cells in self.columns.values():
            blank = blank[[not text.strip() for text in as_texts(cells.take(from_numpy(blank)))]]
            if not len(blank):
                return self
        return self.take(np.delete(np.arange(len(self)), blank))


class Table(ABC):
    """A file of rows under a header."""

    header: list[str]
    has_header_row = False  # its first row is taken for the names, so a file may lack them
    exact = False  # written by a program, so spaces round a cell are kept
    continental = False  # saved in a locale where 1.234 may mean 1234
    skips_broken_rows = False  # set by a reader that would rather count such rows than stop

    def __init__(self, name: str) -> None:
        self.name = name
        self.broken_rows: set[int] = set()
        self.repaired_rows: set[int] = set()  # read without a stray quote

    @abstractmethod
    def batches(self, columns: Mapping[str, int]) -> Iterator[RowBatch]:
        """Yield all rows of the columns at these positions. Each call starts again from the top."""

    @abstractmethod
    def sample(self) -> list[list[str]]:
        """Return the first cells of each column, as text."""

    def whole(self, columns: Mapping[str, int], most: int) -> RowBatch:
        """Return the rows that are not blank, stopping soon after `most` of them."""
        parts: list[RowBatch] = []
        for batch in self.batches(columns):
            parts.append(batch.without_blank_rows())
            if sum(map(len, parts)) > most:
                break
        if not sum(map(len, parts)):
            raise InputError(f"{self.name} has a header but no rows.")
        joined = {name: pa.concat_arrays([part.columns[name] for part in parts]) for name in columns}
        return RowBatch(self, joined, np.concatenate([part.rows for part in parts]))


class TableView(Table):
    """Another table's cells, under another header."""

    def __init__(self, inner: Table, header: list[str]) -> None:
        super().__init__(inner.name)
        self._inner = inner
        self.header = header
        self.exact = inner.exact
        self.continental = inner.continental
        self.broken_rows = inner.broken_rows
        self.repaired_rows = inner.repaired_rows

    def _inner_batches(self, columns: Mapping[str, int]) -> Iterator[RowBatch]:
        self._inner.skips_broken_rows = self.skips_broken_rows
        return self._inner.batches(columns)
