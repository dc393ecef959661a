"""Writing tables that the reader gives back exactly."""

import csv
import io
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pyarrow as pa

from dockshift.model.arrays import Array
from dockshift.tables.arrow import from_numpy, from_texts

# A spreadsheet would run such a cell as a formula, unless an apostrophe comes first. A plain number is harmless.
_FORMULA = re.compile(r"'*\s*(?![+-]?[\d.]+$)[=+@-].", re.DOTALL)
_CHUNK_CELLS = 2 << 20


def write_table(path: Path, header: Sequence[str], columns: Sequence[Sequence[str] | Array]) -> None:
    """Write columns of text or numbers as Parquet or CSV, by the path's suffix."""
    if path.suffix == ".parquet":
        _write_parquet(path, header, columns)
    else:
        _write_csv(path, header, columns)


def unguarded(text: str) -> str:
    """Undo the apostrophe that keeps a CSV cell from being run as a formula."""
    if text.startswith("'") and _FORMULA.match(text):
        return text[1:]
    return text


def guarded(text: str) -> str:
    """Keep a spreadsheet from running a CSV cell as a formula."""
    return "'" + text if _FORMULA.match(text) else text


def _write_parquet(path: Path, header: Sequence[str], columns: Sequence[Sequence[str] | Array]) -> None:
    import pyarrow.parquet as pq

    arrays = [from_numpy(cells) if isinstance(cells, np.ndarray) else from_texts(cells) for cells in columns]
    table = pa.Table.from_arrays(arrays, names=list(header))
    # Neighbouring numbers share their high bytes, which pack well side by side.
    numeric = [name for name, cells in zip(header, columns, strict=True) if isinstance(cells, np.ndarray)]
    narrow = len(header) == len(set(header)) < 10  # zstd is slow to start, once for every column
    pq.write_table(
        table,
        path,
        compression="zstd" if narrow else "snappy",
        use_byte_stream_split=numeric if narrow else False,
        use_dictionary=False,
        write_statistics=False,
        store_schema=False,
    )


def _write_csv(path: Path, header: Sequence[str], columns: Sequence[Sequence[str] | Array]) -> None:
    import pyarrow.csv

    # Arrow quotes all text and Python is slow at numbers, so each writes its own part of a row. Text comes first.
    texts = [cells for cells in columns if not isinstance(cells, np.ndarray)]
    numbers = [cells for cells in columns if isinstance(cells, np.ndarray)]
    step = _CHUNK_CELLS // len(columns)
    with path.open("wb") as file:
        file.write(_row(header) + b"\n")
        for start in range(0, len(columns[0]), step):
            arrays = [from_numpy(cells[start : start + step]) for cells in numbers]
            lines = io.BytesIO()
            options = pyarrow.csv.WriteOptions(include_header=False)
            pyarrow.csv.write_csv(pa.Table.from_arrays(arrays, names=list(header[len(texts) :])), lines, options)
            for row, line in enumerate(lines.getvalue().splitlines(), start):
                file.write(_row([cells[row] for cells in texts]) + b"," + line + b"\n")


def _row(cells: Sequence[str]) -> bytes:
    line = io.StringIO()
    csv.writer(line).writerow(map(guarded, cells))
    return line.getvalue().removesuffix("\r\n").encode()
