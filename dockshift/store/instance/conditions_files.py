"""An instance's weather and events, as Parquet tables that older releases ignore."""

import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from dockshift.model.errors import InputError
from dockshift.model.events import Event, Events
from dockshift.model.weather import Spans, Weather
from dockshift.store.atomic import atomic_path
from dockshift.store.instance.parquet_metadata import METADATA_KEY, metadata_in
from dockshift.tables.arrow import Column, from_numpy, from_texts, to_numpy

# Not plain weather.parquet, which may be the user's own download.
WEATHER_FILE = "known_weather.parquet"
EVENTS_FILE = "known_events.parquet"
FORMAT = 1


def write_conditions(folder: Path, weather: Weather | None, events: Events | None) -> None:
    """Write whichever there is."""
    if weather is not None:
        names = [name for name, spans in weather.variables.items() for _ in spans.values]
        starts, ends, values = (
            from_numpy(np.concatenate(parts)) for parts in zip(*weather.variables.values(), strict=True)
        )
        columns = {"variable": from_texts(names), "start": starts, "end": ends, "value": values}
        _write(folder / WEATHER_FILE, columns, {"notes": weather.notes, "habits": dict(weather.habits)})
    if events is not None:
        columns = {
            "station": from_texts([event.station for event in events.rows]),
            "start": from_numpy(np.array([event.start for event in events.rows], np.int64)),
            "end": from_numpy(np.array([event.end for event in events.rows], np.int64)),
            "departures": from_numpy(np.array([event.departures for event in events.rows], float)),
            "returns": from_numpy(np.array([event.returns for event in events.rows], float)),
            "name": from_texts([event.name for event in events.rows]),
        }
        _write(folder / EVENTS_FILE, columns, {})


def stored_weather(folder: Path) -> Weather | None:
    """Return the weather in an instance's folder, if it has any."""
    if not (folder / WEATHER_FILE).exists():
        return None
    with _opened(folder / WEATHER_FILE, "--weather") as table:
        metadata = metadata_in(table.schema, FORMAT)
        names = table["variable"].combine_chunks().dictionary_encode()
        codes = to_numpy(names.indices)
        columns = [to_numpy(table[title].combine_chunks()) for title in ("start", "end", "value")]
        variables = {
            name: Spans(*(column[codes == code] for column in columns))
            for code, name in enumerate(names.dictionary.to_pylist())
        }
        return Weather(variables, tuple(metadata["notes"]), metadata["habits"])


def stored_events(folder: Path) -> Events | None:
    """Return the events in an instance's folder, if it has any."""
    if not (folder / EVENTS_FILE).exists():
        return None
    with _opened(folder / EVENTS_FILE, "--events") as table:
        metadata_in(table.schema, FORMAT)
        return Events(tuple(Event(**row) for row in table.to_pylist()))


def _write(path: Path, columns: Mapping[str, Column], metadata: Mapping[str, object]) -> None:
    about = {METADATA_KEY: json.dumps({"format": FORMAT, **metadata})}
    table = pa.Table.from_arrays(list(columns.values()), list(columns), metadata=about)
    with atomic_path(path) as partial:
        pq.write_table(table, partial, compression="zstd", write_page_checksum=True)


@contextmanager
def _opened(path: Path, flag: str) -> Iterator[pa.Table]:
    try:
        with pq.ParquetFile(path, page_checksum_verification=True) as file:
            yield file.read()
    except (OSError, KeyError, TypeError, ValueError, pa.ArrowException) as error:
        cause = str(error).partition("\n")[0].rstrip(".")
        raise InputError(
            f"{path} cannot be read: {cause}. Delete it, and add it again with `dockshift refresh {flag}`."
        ) from None
