"""A table's rows in batches that do not depend on how its file was read."""

from collections.abc import Iterable, Iterator

import numpy as np
import pyarrow as pa

from dockshift.tables.table import RowBatch

_BATCH_ROWS = 500_000  # many snapshots of the largest city


def evenly(batches: Iterable[RowBatch]) -> Iterator[RowBatch]:
    """Yield rows in batches of one size. The first decides how times are read, so a file's blocks must not cut it."""
    held: list[RowBatch] = []
    for batch in batches:
        held.append(batch)
        while sum(map(len, held)) > _BATCH_ROWS:
            joined = _joined(held)
            yield joined.take(np.arange(_BATCH_ROWS))
            held = [joined.take(np.arange(_BATCH_ROWS, len(joined)))]
    if held:
        yield _joined(held)


def _joined(batches: list[RowBatch]) -> RowBatch:
    first = batches[0]
    if len(batches) == 1:
        return first
    columns = {name: pa.concat_arrays([batch.columns[name] for batch in batches]) for name in first.columns}
    return RowBatch(first.table, columns, np.concatenate([batch.rows for batch in batches]))
