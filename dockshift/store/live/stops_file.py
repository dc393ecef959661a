"""A day's stops as a table: what was ordered, and what was done."""

import tempfile
from collections.abc import Sequence
from datetime import date, datetime
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np

from dockshift.model.arrays import Array
from dockshift.model.live.state import RecordedStop
from dockshift.store.atomic import atomic_path
from dockshift.tables.writer import write_table

FILE_NAME = "stops.csv"


def write_day(folder: Path, day: date, stops: Sequence[RecordedStop], zone: ZoneInfo) -> None:
    """Write or replace the day's file in the service's folder."""
    with atomic_path(folder / "stops" / day.isoformat() / FILE_NAME) as partial:
        _write(partial, stops, zone)


def stops_csv(stops: Sequence[RecordedStop], zone: ZoneInfo) -> bytes:
    """Return what such a file would hold."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, FILE_NAME)
        _write(path, stops, zone)
        return path.read_bytes()


def _write(path: Path, stops: Sequence[RecordedStop], zone: ZoneInfo) -> None:
    columns: dict[str, Sequence[str] | Array] = {
        "time": [datetime.fromtimestamp(stop.time, zone).isoformat(timespec="seconds") for stop in stops],
        "truck": [str(stop.truck) for stop in stops],
        "station_id": [stop.station for stop in stops],
        "name": [stop.name for stop in stops],
        "outcome": [stop.outcome for stop in stops],
        "ordered": ["" if stop.ordered is None else str(stop.ordered) for stop in stops],
        "moved": np.array([stop.moved for stop in stops], np.int64),
        "broken": np.array([stop.broken for stop in stops], np.int64),
        "load": np.array([stop.load for stop in stops], np.int64),
    }
    write_table(path, list(columns), list(columns.values()))
