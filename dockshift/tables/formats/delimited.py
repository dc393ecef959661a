"""CSV and its relatives, streamed in blocks."""

import codecs
import csv
import io
import re
from collections.abc import Collection, Iterator, Mapping
from itertools import chain, islice, pairwise
from typing import NamedTuple, cast

import numpy as np
import pyarrow as pa
import pyarrow.csv

from dockshift.model.arrays import Ints
from dockshift.model.errors import InputError
from dockshift.tables.encoding import STRAY_BYTES, detect_encoding
from dockshift.tables.formats.quotes import split_rows
from dockshift.tables.sources import Source
from dockshift.tables.table import TITLE_ROWS, RowBatch, Table, header_score

BLOCK_BYTES = 16 << 20
_HEAD_BYTES = 1 << 20
_DELIMITERS = ",;\t|"
_PADDING = b"\x1a\0 \t\r\n"  # that may follow the last row


class _Row(NamedTuple):
    """One of a file's first rows."""

    cells: list[str]
    last_line: int  # counted from 1


class DelimitedTable(Table):
    """A text table. Its encoding, delimiter and header are found from its first lines."""

    has_header_row = True

    def __init__(self, source: Source, expected: Collection[str]) -> None:
        super().__init__(source.name)
        self._source = source
        head = source.head(_HEAD_BYTES)
        self._encoding = detect_encoding(head, self.name)
        text = head.decode(self._encoding, STRAY_BYTES).lstrip("\ufeff")
        lines = list(islice(io.StringIO(text, newline=""), 2 * TITLE_ROWS))
        if not text.strip():
            raise InputError(f"{self.name} is empty.")
        rows = {delimiter: _split(lines, delimiter) for delimiter in _DELIMITERS}
        candidates = [
            (delimiter, row) for row in range(TITLE_ROWS) for delimiter in _DELIMITERS if row < len(rows[delimiter])
        ]
        if not candidates:
            raise InputError(f"{self.name} is not a table: it does not start with rows of cells.")

        def score(candidate: tuple[str, int]) -> tuple[int, int]:
            delimiter, row = candidate
            return header_score(rows[delimiter][row].cells, expected)

        self._delimiter, top = max(candidates, key=score)
        header, *others = rows[self._delimiter][top:]
        below = [row.cells for row in others if any(map(str.strip, row.cells))]
        self.header = _fitted([cell.strip() for cell in header.cells], below)
        self._lines_above = header.last_line
        self._first_lines = lines[self._lines_above :]
        self.continental = self._delimiter == ";"
        self._spaced_quotes = any(f'{self._delimiter} "' in line for line in lines)

    def batches(self, columns: Mapping[str, int]) -> Iterator[RowBatch]:
        """Yield the rows of each block."""
        row = self._lines_above + 1
        for block in self._blocks():
            table, skipped = self._parse(block, sorted(set(columns.values())), row)
            end = row + len(table) + len(skipped)
            rows: Ints | range = range(row, end)
            if skipped:
                rows = np.delete(np.arange(row, end), skipped)
            row = end
            if len(table):
                cells = {name: table.column(str(position)).combine_chunks() for name, position in columns.items()}
                yield RowBatch(self, cells, rows)

    def sample(self) -> list[list[str]]:
        """Return the first cells of each column, from the lines that were read for the header."""
        width = len(self.header)
        rows = [cells for cells, _ in split_rows(self._first_lines, self._delimiter, width) if len(cells) >= width]
        return [[cells[position] for cells in rows] for position in range(width)]

    def _blocks(self) -> Iterator[memoryview]:
        """Yield whole rows in UTF-8, from below the header. A file of under one block comes in one piece."""
        rest = b""
        above = self._lines_above
        for block, is_last in self._utf8():
            data = rest + block
            start = 0
            for line_end in islice(re.finditer(rb"\r\n?|\n|\Z", data), above):
                start = line_end.end()
            end = max(_last_row_end(data, start), start)
            if len(data) - end > BLOCK_BYTES:
                raise InputError(f"{self.name} is not a table: it has a line of over {BLOCK_BYTES >> 20} MB.")
            if is_last and data[end:].strip(_PADDING):
                data = _with_line_end(data)
                end = len(data)
            rest = data[end:]
            above = 0
            if end > start:
                yield memoryview(data)[start:end]

    def _utf8(self) -> Iterator[tuple[bytes, bool]]:
        """Yield each block, and whether it is the last."""
        decoder = codecs.getincrementaldecoder(self._encoding)()
        for block, following in pairwise(chain(self._source.blocks(BLOCK_BYTES), [b""])):
            is_last = not following
            if self._encoding == "utf-8" and block.isascii() and not decoder.getstate()[0]:
                yield block, is_last
                continue
            try:
                yield decoder.decode(block).encode(), is_last
            except UnicodeDecodeError:
                if self._encoding != "utf-8":
                    raise InputError(f"{self.name} is not all {self._encoding} text. Save it as UTF-8.") from None
                # The first accent can come long after the lines that the encoding was told from.
                block_start = decoder.getstate()[0]
                self._encoding = detect_encoding(block_start + block, self.name)
                decoder = codecs.getincrementaldecoder(self._encoding)(STRAY_BYTES)
                yield decoder.decode(block_start + block).encode(), is_last

    def _parse(self, block: memoryview, positions: list[int], first_row: int) -> tuple[pa.Table, list[int]]:
        """Return a block's cells, and the offsets of the rows that were skipped."""
        if not self._spaced_quotes:
            try:
                table = self._read(block, positions)
                if not _has_more_lines(block, len(table)):
                    return table, []
            except pa.ArrowInvalid:
                pass
        tidy, skipped = self._tidied(block, first_row)
        if not tidy:  # Arrow refuses empty input
            return self._read(b"\n", positions).slice(0, 0), skipped
        return self._read(tidy, positions), skipped

    def _read(self, block: memoryview | bytes, positions: list[int]) -> pa.Table:
        names = [str(position) for position in positions]
        wide = len(self.header) > 100
        # Arrow's threads may let go of the input late. If Python owned it and is exiting by then, the process aborts.
        owned = pa.allocate_buffer(len(block))
        memoryview(owned).cast("B")[:] = block
        return pyarrow.csv.read_csv(
            pa.BufferReader(owned),
            pyarrow.csv.ReadOptions(
                column_names=[str(position) for position in range(len(self.header))],
                block_size=4 * BLOCK_BYTES if wide else 2 << 20,
                use_threads=not wide,
            ),
            pyarrow.csv.ParseOptions(delimiter=self._delimiter, ignore_empty_lines=False, newlines_in_values=True),
            pyarrow.csv.ConvertOptions(
                column_types=dict.fromkeys(names, pa.string()), include_columns=names, check_utf8=False
            ),
        )

    def _tidied(self, block: memoryview, first_row: int) -> tuple[bytes, list[int]]:
        """Rewrite an untidy block with every row as wide as the header."""
        tidy = io.StringIO()
        skipped = []
        width = len(self.header)
        writer = csv.writer(tidy, delimiter=self._delimiter)
        lines = list(io.StringIO(str(block, "utf-8", "replace"), newline=""))
        for offset, (cells, stray_quote) in enumerate(split_rows(lines, self._delimiter, width)):
            row = first_row + offset
            if stray_quote and not self.skips_broken_rows:
                raise InputError(f"{self.name}, row {row}: a quote is never closed. Close it, or delete it.")
            if not stray_quote and not "".join(cells).strip("\x1a\0 \t"):
                skipped.append(offset)
            elif len(cells) >= width and not "".join(cells[width:]).strip():
                writer.writerow(cells[:width])
                if stray_quote:
                    self.repaired_rows.add(row)
            elif self.skips_broken_rows:
                skipped.append(offset)
                self.broken_rows.add(row)
            else:
                raise InputError(
                    f"{self.name}, row {row}: it has {len(cells)} cells, but the header has {width}. "
                    f"Complete or delete the row, and put quotes round any cell with {self._delimiter!r}."
                )
        return tidy.getvalue().encode(), skipped


def _has_more_lines(block: memoryview, rows: int) -> bool:
    """Tell whether quotes have joined lines into one row, rightly or not."""
    if b'"' not in cast(bytes, block.obj):
        return False
    codes = np.frombuffer(block, np.uint8)
    parts = np.array_split(codes, len(codes) // (1 << 18) + 1)  # each small enough to stay in the cache
    lines = sum(np.count_nonzero(part == ord("\n")) for part in parts)
    if not lines:
        lines = np.count_nonzero(codes == ord("\r"))
    return int(lines) > rows


def _split(lines: list[str], delimiter: str) -> list[_Row]:
    """Return the first rows under this delimiter."""
    if delimiter != "," and not any(delimiter in line for line in lines):
        return []
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    rows = []
    try:
        for cells in reader:
            rows.append(_Row(cells, reader.line_num))  # noqa: PERF401 (the rows before an error are kept)
    except csv.Error:
        pass
    return rows


def _fitted(header: list[str], below: list[list[str]]) -> list[str]:
    """Return the header as wide as the rows, where only it or only they end in spare delimiters."""
    while not header[-1] and len(header) > 1 and below and len(header) > len(below[0]):
        header.pop()
    if below and all(len(cells) == len(below[0]) and not "".join(cells[len(header) :]).strip() for cells in below):
        header += [""] * (len(below[0]) - len(header))
    return header


def _newline(data: bytes) -> bytes:
    return b"\n" if b"\n" in data else b"\r"


def _with_line_end(data: bytes) -> bytes:
    newline = _newline(data)
    return data.removesuffix(newline) + newline


def _last_row_end(data: bytes, start: int) -> int:
    """Return the offset after the last line break that is not inside quotes."""
    newline = _newline(data)
    last = end = data.rfind(newline, start) + 1
    if data.find(b'"', start, end) < 0:
        return end
    quotes = int(np.count_nonzero(np.frombuffer(data, np.uint8)[start:end] == ord('"')))
    for _ in range(100):
        if quotes % 2 == 0:
            return end
        earlier = data.rfind(newline, start, end - 1) + 1
        if earlier <= start:
            break
        quotes -= data.count(b'"', earlier, end)
        end = earlier
    return last  # a stray quote, which opens nothing
