"""The clock of an instance's flows, as a Parquet table with a row group for each day and a row for each station."""

import json
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import TypedDict

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from dockshift.model.city.flows import MAX_CHANGE, Flows
from dockshift.model.city.flows_clock import FlowsClock, TimedDay
from dockshift.model.city.flows_demand import BuiltDemand, DemandWindow
from dockshift.model.errors import InputError
from dockshift.model.limits import check_clock_size
from dockshift.model.paths import writing
from dockshift.store.instance.parquet_metadata import METADATA_KEY, metadata_in
from dockshift.tables.arrow import from_numpy, from_texts, to_numpy

CLOCK_FILE = "flows_clock.parquet"
FORMAT = 3

_LISTS = {"minutes": pa.list_(pa.int16()), "changes": pa.list_(pa.int16()), "unridden": pa.list_(pa.int8())}
_SCHEMA = pa.schema({"day": pa.string(), "station_id": pa.string(), **_LISTS})
_LONGEST_DAY = 26 * 60  # minutes. Some clocks go back by two hours


class _Metadata(TypedDict):
    format: int
    flows: str  # the digest of the flows that the clock belongs to
    estimated: Sequence[int]
    built_demand: BuiltDemand | None  # in JSON, as lists


def write_clock(folder: Path, flows: Flows) -> None:
    """Write the clock of the flows, if they have one."""
    if flows.clock is None:
        return
    metadata: _Metadata = {
        "format": FORMAT,
        "flows": flows.digest,
        "estimated": flows.clock.estimated[: len(flows.days)],
        "built_demand": flows.built_demand,
    }
    schema = _SCHEMA.with_metadata({METADATA_KEY: json.dumps(metadata)})
    ids = from_texts(flows.ids)
    with (
        writing(folder / CLOCK_FILE),
        pq.ParquetWriter(
            folder / CLOCK_FILE,
            schema,
            compression="zstd",
            use_dictionary=["day", "changes.list.element", "unridden.list.element"],
            column_encoding={"minutes.list.element": "DELTA_BINARY_PACKED"},
            write_statistics=False,
            write_page_checksum=True,
        ) as writer,
    ):
        for row, label in enumerate(flows.days):
            day = flows.timed_day(row)
            offsets = from_numpy(np.append(0, np.cumsum(day.lengths)).astype(np.int32))
            values = (day.minutes, day.changes, day.unridden.view(np.int8))
            lists = [pa.ListArray.from_arrays(offsets, from_numpy(array)) for array in values]
            columns = [pa.repeat(from_texts([label])[0], len(ids)), ids, *lists]
            writer.write_table(pa.Table.from_arrays(columns, schema=schema))


def read_clock(folder: Path, flows: Flows) -> FlowsClock | None:
    """Return the folder's clock, unless it has none, or one that is left over from other flows.

    The file is held packed, so that it may be replaced meanwhile. A day is unpacked when it is needed.
    """
    path = folder / CLOCK_FILE
    if not path.exists():
        return None
    with _reading(path):
        footer = pq.read_metadata(path)
        metadata = _checked_metadata(footer.schema.to_arrow_schema())
        if metadata["flows"] != flows.digest:
            return None
        groups = [footer.row_group(group) for group in range(footer.num_row_groups)]
        rows = [group.num_rows for group in groups]
        if rows != [len(flows.ids)] * len(flows.days) or len(metadata["estimated"]) != len(flows.days):
            raise InputError("It should have a row group for each day of the flows, with a row for each station")
        for name in _LISTS:
            values = sum(group.column(_SCHEMA.names.index(name)).num_values for group in groups)
            check_clock_size(values - footer.num_rows)  # an empty list counts as a value
        return FlowsClock(partial(_read_day, path, path.read_bytes(), footer), len(flows.ids), metadata["estimated"])


def read_built_demand(folder: Path) -> BuiltDemand | None:
    """Return what the folder's clock remembers of the demand that was built with it, if anything."""
    path = folder / CLOCK_FILE
    with _reading(path):
        stored = _checked_metadata(pq.read_schema(path)).get("built_demand")
        if stored is None:
            return None
        try:
            window, checksums = stored
            return BuiltDemand(DemandWindow(int(window[0]), int(window[1]), float(window[2])), dict(checksums))
        except (TypeError, ValueError, LookupError):
            raise InputError("Its metadata should give the window and the checksums of the demand") from None


def _read_day(path: Path, packed: bytes, footer: pq.FileMetaData, row: int) -> TimedDay:
    with _reading(path):
        file = pq.ParquetFile(pa.BufferReader(packed), metadata=footer, page_checksum_verification=True)
        table = file.read_row_group(row, list(_LISTS), use_threads=False)
        minutes, changes, unridden = (column.combine_chunks() for column in table.columns)
        if any(part.null_count or part.flatten().null_count for part in (minutes, changes, unridden)):
            raise InputError("It has empty cells")
        if not minutes.offsets == changes.offsets == unridden.offsets:
            raise InputError("The lists of a row should be of one length")
        day = TimedDay(
            lengths=np.diff(to_numpy(minutes.offsets, np.int32)),
            minutes=to_numpy(minutes.flatten(), np.int16),
            changes=to_numpy(changes.flatten(), np.int16),
            unridden=to_numpy(unridden.flatten(), np.int8) != 0,
        )
        if ((day.minutes < 0) | (day.minutes >= _LONGEST_DAY) | (day.changes < -MAX_CHANGE)).any():
            raise InputError("It has a minute outside its day, or a change that is too large")
        return day


def _checked_metadata(schema: pa.Schema) -> _Metadata:
    metadata: _Metadata = metadata_in(schema, FORMAT)
    estimated = metadata.get("estimated")
    counted = isinstance(estimated, list) and all(isinstance(count, int) and count >= 0 for count in estimated)
    if not counted or "flows" not in metadata:
        raise InputError("Its metadata should give the digest of the flows, and each day's estimated riders")
    if not schema.equals(_SCHEMA):
        raise InputError("It should have the columns day, station_id, minutes, changes and unridden, as written")
    return metadata


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        yield
    except (InputError, pa.ArrowException, OSError, UnicodeError) as error:
        cause = str(error).strip().partition("\n")[0].rstrip(".")
        raise InputError(
            f"Cannot read {path}: {cause}. Build the instance again with --overwrite, or delete that file to do "
            "without the times of the flows."
        ) from None
