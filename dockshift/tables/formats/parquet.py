"""Parquet tables, streamed in batches."""

from collections.abc import Iterator, Mapping

import pyarrow as pa
import pyarrow.parquet as pq

from dockshift.model.errors import InputError
from dockshift.tables.arrow import Column
from dockshift.tables.formats.arrow_json import as_json, is_list_of_records
from dockshift.tables.sources import Source, check_unpacked, reporting_damage
from dockshift.tables.table import SAMPLE_ROWS, RowBatch, Table, as_texts

_BATCH_CELLS = 4 << 20


class ParquetTable(Table):
    """A table whose columns have types of their own."""

    exact = True

    def __init__(self, source: Source) -> None:
        super().__init__(source.name)
        self._source = source
        with source.on_disk() as path, reporting_damage(self.name), pq.ParquetFile(path) as file:
            self.header = file.schema_arrow.names
            self._metadata = file.metadata
        groups = map(self._metadata.row_group, range(self._metadata.num_row_groups))
        check_unpacked(self.name, sum(group.total_byte_size for group in groups))

    def batches(self, columns: Mapping[str, int]) -> Iterator[RowBatch]:
        """Yield a few million cells at a time."""
        names = {self.header[position] for position in columns.values()}
        read = [position for position, name in enumerate(self.header) if name in names]
        places = {position: place for place, position in enumerate(read)}
        # Choosing by name is quicker, but cannot tell two columns of one name apart.
        by_name = len(read) == len(names) < len(self.header)
        chosen = [self.header[position] for position in read] if by_name else None
        row = 1
        with (
            self._source.on_disk() as path,
            reporting_damage(self.name),
            pq.ParquetFile(path, metadata=self._metadata, pre_buffer=False) as file,
        ):
            for batch in file.iter_batches(_BATCH_CELLS // len(read), columns=chosen, use_threads=len(read) < 100):
                cells = {}
                for name, position in columns.items():
                    place = places[position] if by_name else position
                    cells[name] = self._plain(batch.column(place), position)
                yield RowBatch(self, cells, range(row, row + len(batch)))
                row += len(batch)

    def sample(self) -> list[list[str]]:
        """Return the first cells of each column, as text."""
        with (
            self._source.on_disk() as path,
            reporting_damage(self.name),
            pq.ParquetFile(path, pre_buffer=False) as file,
        ):
            batch = next(file.iter_batches(SAMPLE_ROWS, use_threads=False), None)
        if not batch:
            return [[] for _ in self.header]
        return [_as_texts(cells) for cells in batch.columns]

    def _plain(self, cells: Column, position: int) -> Column:
        """Return cells of a type that can be read as text, as numbers or as times."""
        kind = cells.type.value_type if pa.types.is_dictionary(cells.type) else cells.type
        if is_list_of_records(kind):
            return as_json(cells)
        if pa.types.is_nested(kind):
            raise InputError(f"{self.name}: {self.header[position]} holds lists or records. Give one value in a cell.")
        usual = pa.types.is_primitive(kind) and not pa.types.is_time(kind) and not pa.types.is_date(kind)
        if usual or pa.types.is_string(kind):
            return cells
        return cells.cast(pa.string())


def _as_texts(cells: Column) -> list[str]:
    try:
        return as_texts(cells.cast(pa.string()))
    except pa.ArrowException:
        return [""] * len(cells)
