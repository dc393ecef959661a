"""Tables in another shape than their files have."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pyarrow as pa

from dockshift.tables.arrow import from_numpy, from_texts
from dockshift.tables.table import SAMPLE_ROWS, RowBatch, Table, TableView

_BATCH_CELLS = 1 << 20


class StackedTable(TableView):
    """A row for each cell of the `stacked` columns. It holds the other columns, the cell's title, and the cell."""

    def __init__(self, table: Table, stacked: Sequence[int], header: list[str]) -> None:
        super().__init__(table, header)
        self._stacked = stacked
        self._kept = sorted(set(range(len(table.header))).difference(stacked))
        self._titles = [table.header[at] for at in stacked]

    def batches(self, columns: Mapping[str, int]) -> Iterator[RowBatch]:
        """Yield the cells in the order in which they are read, row by row."""
        width = len(self._stacked)
        step = _BATCH_CELLS // width + 1
        for batch in self._inner_batches({str(at): at for at in range(len(self._inner.header))}):
            for start in range(0, len(batch), step):
                part = batch.take(np.arange(start, min(start + step, len(batch))))
                rows, places = np.divmod(np.arange(len(part) * width), width)
                values = pa.concat_arrays([part.columns[str(at)].cast(pa.string()) for at in self._stacked])
                cells = [part.columns[str(at)].take(from_numpy(rows)) for at in self._kept]
                cells.append(from_texts(self._titles).take(from_numpy(places)))
                cells.append(values.take(from_numpy(places * len(part) + rows)))
                yield RowBatch(self, {name: cells[at] for name, at in columns.items()}, np.asarray(part.rows)[rows])

    def sample(self) -> list[list[str]]:
        """Return the first cells of each column."""
        sample = self._inner.sample()
        cells = [(row, at) for row in range(len(sample[0])) for at in self._stacked][:SAMPLE_ROWS]
        kept = [[sample[at][row] for row, _ in cells] for at in self._kept]
        return [*kept, [self._inner.header[at] for _, at in cells], [sample[at][row] for row, at in cells]]


class LabelledTable(TableView):
    """A table with one more column, which holds the same label in every row."""

    def __init__(self, table: Table, title: str, label: str) -> None:
        super().__init__(table, [*table.header, title])
        self._label = label

    def batches(self, columns: Mapping[str, int]) -> Iterator[RowBatch]:
        """Yield the rows."""
        own = {name: at for name, at in columns.items() if at < len(self._inner.header)}
        for batch in self._inner_batches(own):
            labels = from_texts([self._label]).take(from_numpy(np.zeros(len(batch), np.int32)))
            yield RowBatch(self, {name: batch.columns.get(name, labels) for name in columns}, batch.rows)

    def sample(self) -> list[list[str]]:
        """Return the first cells of each column."""
        sample = self._inner.sample()
        return [*sample, [self._label] * len(sample[0])]
