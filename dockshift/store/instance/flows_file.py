"""An instance's flows, as a Parquet table with a row for each known day and station."""

import json
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TypedDict

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from dockshift.model.arrays import Ints, frozen
from dockshift.model.city.flows import Flows, FlowSource, LevelChanges
from dockshift.model.errors import InputError
from dockshift.model.limits import check_flows_size
from dockshift.model.paths import writing
from dockshift.store.instance.clock_file import read_built_demand, read_clock, write_clock
from dockshift.store.instance.parquet_metadata import METADATA_KEY, metadata_in
from dockshift.tables.arrow import Column, from_numpy, from_texts, to_numpy

FLOWS_FILE = "flows.parquet"
FORMAT = 1

_COLUMNS = ["day", "station_id", "changes"]


class _Metadata(TypedDict):
    format: int
    timezone: str
    source: FlowSource
    days: Sequence[str]
    ids: Sequence[str]


def write_flows(folder: Path, flows: Flows) -> None:
    """Write the table and its clock. The metadata lists all the days and stations, as some may have no row."""
    known, starts, changes = flows.level_changes
    cells = np.flatnonzero(known)
    lengths = np.diff(starts)
    offsets = np.append(0, np.cumsum(lengths[cells])).astype(np.int32)
    if offsets[-1] < len(changes):
        changes = changes[np.repeat(known.ravel(), lengths)]
    columns = [
        from_texts(flows.days).take(from_numpy(cells // len(flows.ids))),
        from_texts(flows.ids).take(from_numpy(cells % len(flows.ids))),
        pa.ListArray.from_arrays(from_numpy(offsets), from_numpy(changes)),
    ]
    metadata: _Metadata = {
        "format": FORMAT,
        "timezone": flows.timezone,
        "source": flows.source,
        "days": flows.days,
        "ids": flows.ids,
    }
    table = pa.Table.from_arrays(columns, _COLUMNS, metadata={METADATA_KEY: json.dumps(metadata)})
    with writing(folder / FLOWS_FILE):
        pq.write_table(table, folder / FLOWS_FILE, compression="zstd", write_page_checksum=True)
    write_clock(folder, flows)


def read_flows(folder: Path) -> Flows | None:
    """Return the folder's flows, if it has any."""
    path = folder / FLOWS_FILE
    if not path.exists():
        return None
    try:
        with pq.ParquetFile(path, page_checksum_verification=True) as file:
            flows = _read(file)
    except (InputError, pa.ArrowException, OSError, UnicodeError) as error:
        cause = str(error).strip().partition("\n")[0].rstrip(".")
        raise InputError(
            f"Cannot read {path}: {cause}. Build the instance again, or delete that file to do without flows."
        ) from None
    if clock := read_clock(folder, flows):
        return replace(flows, clock=clock, built_demand=read_built_demand(folder))
    return flows


def _read(file: pq.ParquetFile) -> Flows:
    metadata = _checked_metadata(file.schema_arrow)
    _check_columns(file.schema_arrow)
    days = tuple(metadata["days"])
    ids = tuple(metadata["ids"])
    stored = file.metadata
    groups = [stored.row_group(group) for group in range(stored.num_row_groups)]
    values = sum(group.column(_COLUMNS.index("changes")).num_values for group in groups)
    check_flows_size(len(ids), len(days), values - stored.num_rows)  # an empty list counts as a value
    if stored.num_rows > len(days) * len(ids):
        raise InputError("It has more rows than days and stations")
    day, station, lists = (column.combine_chunks() for column in file.read().columns)
    changes = lists.flatten()
    if day.null_count or station.null_count or lists.null_count or changes.null_count:
        raise InputError("It has empty cells")
    cells = _positions(day, days) * len(ids) + _positions(station, ids)
    if (np.diff(cells) <= 0).any():
        raise InputError("Its rows are repeated, or out of order")
    known = np.zeros(len(days) * len(ids), bool)
    known[cells] = True
    lengths = np.zeros(len(known) + 1, np.int64)  # after a zero, so that their running sum gives each cell's start
    lengths[cells + 1] = np.diff(to_numpy(lists.offsets, np.int64))
    dtype = np.int16 if changes.type == pa.int16() else np.float64  # wide enough to show a value that is too large
    level_changes = LevelChanges(
        known.reshape(len(days), len(ids)), np.cumsum(lengths), frozen(to_numpy(changes, dtype))
    )
    return Flows(ids, days, metadata["timezone"], metadata["source"], level_changes)


def _checked_metadata(schema: pa.Schema) -> _Metadata:
    metadata: _Metadata = metadata_in(schema, FORMAT)
    texts = [metadata.get("days"), metadata.get("ids"), [metadata.get("timezone"), metadata.get("source")]]
    if not all(isinstance(part, list) and all(isinstance(text, str) for text in part) for part in texts):
        raise InputError("Its metadata should give the days, the ids, the timezone and the source")
    return metadata


def _check_columns(schema: pa.Schema) -> None:
    if schema.names == _COLUMNS:
        day, station, changes = schema.types
        if day == station == pa.string() and pa.types.is_list(changes) and pa.types.is_integer(changes.value_type):
            return
    raise InputError("It should have the columns day and station_id, as text, and changes, as lists of integers")


def _positions(column: Column, labels: tuple[str, ...]) -> Ints:
    column = column.dictionary_encode()
    index = {label: at for at, label in enumerate(labels)}
    texts = column.dictionary.to_pylist()
    if strays := [text for text in texts if text not in index]:
        raise InputError(f"It has a row for {strays[0]!r}, which its metadata does not list")
    return np.array([index[text] for text in texts], np.int64)[to_numpy(column.indices, np.int32)]
