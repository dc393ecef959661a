"""Writing the rows of a SQLite store directly, as MLflow's client would write them.

The client takes seconds to import, and makes an object of each row and several transactions of each run. Here many runs
share a transaction. That saves each command about 6 s, and logs a study of 100 runs in 0.3 s in place of 6 s.

MLflow still makes the store and the experiment, and a store of any revision but `KNOWN_REVISION` is left to it.
"""

import os
import secrets
import sqlite3
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, suppress
from itertools import chain
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit
from urllib.request import url2pathname

from dockshift.platform.tracking.backend import Backend, Dataset, Files, Point, copy_files
from dockshift.platform.tracking.schema import has_known_revision
from dockshift.platform.tracking.store import experiment_name, follow_files, plain_sqlite_file

_COLUMNS = {  # in the order of writing
    "runs": "run_uuid, name, start_time, artifact_uri, experiment_id, status, lifecycle_stage, user_id, "
    "source_type, source_name, source_version, entry_point_name, end_time, deleted_time",
    "params": "run_uuid, key, value",
    "tags": "run_uuid, key, value",
    "metrics": "run_uuid, key, value, timestamp, step, is_nan",
    "latest_metrics": "run_uuid, key, value, timestamp, step, is_nan",
    "experiment_tags": "experiment_id, key, value",
    "datasets": "dataset_uuid, experiment_id, name, digest, dataset_source_type, dataset_source, dataset_profile, "
    "dataset_schema",
    "inputs": "input_uuid, source_type, source_id, destination_type, destination_id, step",
}
_NEW_RUN = ("RUNNING", "active", "unknown", "UNKNOWN", "", "", "", None, None)  # from status on
_ON_CONFLICT = {
    "experiment_tags": "(key, experiment_id) DO UPDATE SET value = excluded.value",
    "tags": "(key, run_uuid) DO UPDATE SET value = excluded.value",
    "latest_metrics": "(key, run_uuid) DO UPDATE SET (value, timestamp, step, is_nan) = "
    "(excluded.value, excluded.timestamp, excluded.step, 0) "
    "WHERE (excluded.step, excluded.timestamp, excluded.value) > (step, timestamp, value)",
}
_NAME_TAG = "mlflow.runName"
_MOST_WAITING = 40_000  # rows. Other processes wait while they are written
_MOST_VALUES = 999  # in a statement, in any version of SQLite
_BUSY_SECONDS = 20


def sqlite_backend(uri: str) -> "SqliteBackend | None":
    """Return the backend, if the store is a SQLite file with the known tables and our experiment, and local files."""
    path = plain_sqlite_file(uri)
    if path is None or not path.exists() or os.environ.get("MLFLOW_WORKSPACE"):
        return None
    follow_files(path)
    with suppress(sqlite3.Error), closing(_connect(path)) as database:  # if it is damaged, MLflow says how
        if not (has_known_revision(database) and _has_known_columns(database)):
            return None
        found = database.execute(
            "SELECT experiment_id, artifact_location FROM experiments "
            "WHERE name = ? AND workspace = 'default' AND lifecycle_stage = 'active' "
            "AND artifact_location LIKE 'file:%'",
            (experiment_name(),),
        ).fetchall()
        if found:
            experiment, artifact_root = found[0]
            return SqliteBackend(path, str(experiment), artifact_root)
    return None


def _has_known_columns(database: sqlite3.Connection) -> bool:
    for table, columns in _COLUMNS.items():
        found = {name for (name,) in database.execute("SELECT name FROM pragma_table_info(?)", (table,))}
        if found != set(columns.split(", ")):
            return False
    return True


class SqliteBackend(Backend):
    """Gathers rows, and writes them in one transaction. Between transactions it holds nothing open."""

    def __init__(self, path: Path, experiment: str, artifact_root: str) -> None:
        self._path, self.experiment, self._artifact_root = path, experiment, artifact_root.rstrip("/")
        self._rows: dict[str, list[tuple[object, ...]]] = {table: [] for table in _COLUMNS}
        self._updates: list[tuple[str, tuple[object, ...]]] = []
        self._new: dict[str, str] = {}  # where the files go, for runs that still wait
        self._datasets: dict[Dataset, str] = {}  # their ids
        query = "SELECT key, value FROM experiment_tags WHERE experiment_id = ?"
        self.experiment_tags = dict(self._select(query, (experiment,)))

    def tag_experiment(self, tag: str, value: str) -> None:
        self._rows["experiment_tags"].append((self.experiment, tag, value))

    def search(self, tag: str, value: str) -> Iterator[tuple[str, str, Mapping[str, str]]]:
        found: dict[tuple[str, str], dict[str, str]] = {}
        for run_id, status, name, text in self._select(
            "SELECT run_uuid, status, own.key, own.value FROM tags AS sought JOIN runs USING (run_uuid) "
            "JOIN tags AS own USING (run_uuid) "
            "WHERE sought.key = ? AND sought.value = ? AND experiment_id = ? AND lifecycle_stage = 'active'",
            (tag, value, self.experiment),
        ):
            found.setdefault((run_id, status), {})[name] = text
        return ((run_id, status, tags) for (run_id, status), tags in found.items())

    def read(self, run_id: str) -> tuple[Mapping[str, str], Mapping[str, float]]:
        query = "SELECT key, value FROM {} WHERE run_uuid = ?"
        params, metrics = (dict(self._select(query.format(table), (run_id,))) for table in ("params", "latest_metrics"))
        return params, metrics

    def create(self, name: str, started: int, tags: Mapping[str, str]) -> str:
        self._make_room()
        run_id = _new_id()
        self._new[run_id] = files = f"{self._artifact_root}/{run_id}/artifacts"
        self._rows["runs"].append((run_id, name, started, files, self.experiment, *_NEW_RUN))
        self._rows["tags"] += [(run_id, *tag) for tag in {**tags, _NAME_TAG: name}.items()]
        return run_id

    def write(self, run_id: str, points: Sequence[Point], params: Mapping[str, str], tags: Mapping[str, str]) -> None:
        if run_id not in self._new:
            self._make_room()
        latest: dict[str, tuple[int, int, float]] = {}
        for name, value, when, step in points:
            if name not in latest or (step, when, value) > latest[name]:
                latest[name] = step, when, value
        self._rows["params"] += [(run_id, *param) for param in params.items()]
        self._rows["tags"] += [(run_id, *tag) for tag in tags.items()]
        self._rows["metrics"] += [(run_id, *point, 0) for point in points]
        self._rows["latest_metrics"] += [(run_id, name, *last[::-1], 0) for name, last in latest.items()]

    def link(self, run_id: str, dataset: Dataset) -> None:
        if dataset not in self._datasets:  # another process may have been first, so its id is read back
            self._rows["datasets"].append((_new_id(), self.experiment, *dataset, None))
            query = "SELECT dataset_uuid FROM datasets WHERE experiment_id = ? AND name = ? AND digest = ?"
            self._datasets[dataset] = self._select(query, (self.experiment, dataset.name, dataset.digest))[0][0]
        self._rows["inputs"].append((_new_id(), "DATASET", self._datasets[dataset], "RUN", run_id, 0))

    def attach(self, run_id: str, files: Files) -> None:
        query = "SELECT artifact_uri FROM runs WHERE run_uuid = ?"
        place = self._new.get(run_id) or self._select(query, (run_id,))[0][0]
        folder = Path(url2pathname(urlsplit(place).path))
        folder.mkdir(parents=True, exist_ok=True)
        copy_files(files, folder)

    def reopen(self, run_id: str, name: str) -> None:
        self._rows["tags"].append((run_id, _NAME_TAG, name))
        self._updates.append(("status = 'RUNNING', name = ?", (name, run_id)))

    def end(self, run_id: str, status: str, finished: int) -> None:
        self._updates.append(("status = ?, end_time = ?", (status, finished, run_id)))

    def delete(self, run_id: str) -> None:
        self._updates.append(("lifecycle_stage = 'deleted', deleted_time = ?", (time.time_ns() // 10**6, run_id)))

    def flush(self) -> None:
        if not self._updates and not any(self._rows.values()):
            return
        with closing(_connect(self._path)) as database, database:
            database.execute("PRAGMA cache_size = -64000")  # in kB, so that no page is written twice
            for table, rows in self._rows.items():
                _insert(database, table, rows)
            for change, values in self._updates:
                database.execute(f"UPDATE runs SET {change} WHERE run_uuid = ?", values)
        self._rows, self._updates, self._new = {table: [] for table in _COLUMNS}, [], {}

    def _make_room(self) -> None:
        if sum(map(len, self._rows.values())) > _MOST_WAITING:
            self.flush()

    def _select(self, query: str, values: tuple[object, ...]) -> list[Any]:
        self.flush()
        with closing(_connect(self._path)) as database:
            return database.execute(query, values).fetchall()


def _new_id() -> str:
    """Return an id that grows with time. Such ids are adjacent in an index, so a transaction rewrites few pages."""
    return f"{time.time_ns() // 10**6:012x}{secrets.token_hex(10)}"


def _connect(path: Path) -> sqlite3.Connection:
    """Open a store, and never make an empty one in place of one that was deleted."""
    return sqlite3.connect(f"{path.as_uri()}?mode=rw", _BUSY_SECONDS, isolation_level="IMMEDIATE", uri=True)


def _insert(database: sqlite3.Connection, table: str, rows: list[tuple[object, ...]]) -> None:
    """Insert many rows in each statement. `executemany` would wait for the GIL again after every row."""
    width = _COLUMNS[table].count(",") + 1
    statement = f"INSERT INTO {table} ({_COLUMNS[table]}) VALUES {{}} ON CONFLICT "
    statement += _ON_CONFLICT.get(table, "DO NOTHING")
    for first in range(0, len(rows), most := _MOST_VALUES // width):
        some = rows[first : first + most]
        places = ",".join([f"({','.join('?' * width)})"] * len(some))
        database.execute(statement.format(places), list(chain.from_iterable(some)))
