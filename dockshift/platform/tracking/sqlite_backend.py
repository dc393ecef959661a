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
from contextlib import closing, contextmanager, suppress
from itertools import chain
from operator import attrgetter
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import urlsplit
from urllib.request import url2pathname

from dockshift.platform.tracking.backend import Backend, Dataset, Files, FoundRun, Point, RunValues, copy_files
from dockshift.platform.tracking.schema import SchemaError, has_known_revision
from dockshift.platform.tracking.store import deleted_experiment, experiment_name, follow_files, plain_sqlite_file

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
_NOT_NAN = 0  # for the column is_nan


class _RunUpdate(NamedTuple):
    run_id: str
    assignments: str  # in SQL, with a ? for each value
    values: tuple[object, ...]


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
        self.experiment = experiment
        self._path = path
        self._artifact_root = artifact_root.rstrip("/")
        self._rows: dict[str, list[tuple[object, ...]]] = {table: [] for table in _COLUMNS}
        self._updates: list[_RunUpdate] = []
        self._new_runs: dict[str, str] = {}  # the artifact URI of each run that is not stored yet
        self._dataset_ids: dict[Dataset, str] = {}

    def experiment_tags(self) -> Mapping[str, str]:
        return dict(self._select("SELECT key, value FROM experiment_tags WHERE experiment_id = ?", (self.experiment,)))

    def tag_experiment(self, tag: str, value: str) -> None:
        self._rows["experiment_tags"].append((self.experiment, tag, value))

    def untag_experiment(self, tag: str) -> None:
        self.flush()
        with self._transaction() as database:
            database.execute("DELETE FROM experiment_tags WHERE experiment_id = ? AND key = ?", (self.experiment, tag))

    def search(self, tag: str, value: str) -> Iterator[FoundRun]:
        rows = self._select(
            "SELECT run_uuid, status, own.key, own.value FROM tags AS sought JOIN runs USING (run_uuid) "
            "JOIN tags AS own USING (run_uuid) "
            "WHERE sought.key = ? AND sought.value = ? AND experiment_id = ? AND lifecycle_stage = 'active'",
            (tag, value, self.experiment),
        )
        statuses: dict[str, str] = {}
        tags: dict[str, dict[str, str]] = {}
        for run_id, status, name, text in rows:
            statuses[run_id] = status
            tags.setdefault(run_id, {})[name] = text
        return (FoundRun(run_id, status, tags[run_id]) for run_id, status in statuses.items())

    def read(self, run_id: str) -> RunValues:
        params = self._select("SELECT key, value FROM params WHERE run_uuid = ?", (run_id,))
        metrics = self._select("SELECT key, value FROM latest_metrics WHERE run_uuid = ?", (run_id,))
        return RunValues(dict(params), dict(metrics))

    def create(self, name: str, started: int, tags: Mapping[str, str]) -> str:
        self._make_room()
        run_id = _new_id()
        artifact_uri = f"{self._artifact_root}/{run_id}/artifacts"
        self._new_runs[run_id] = artifact_uri
        self._rows["runs"].append((run_id, name, started, artifact_uri, self.experiment, *_NEW_RUN))
        self._rows["tags"] += [(run_id, *tag) for tag in {**tags, _NAME_TAG: name}.items()]
        return run_id

    def write(self, run_id: str, points: Sequence[Point], params: Mapping[str, str], tags: Mapping[str, str]) -> None:
        if run_id not in self._new_runs:
            self._make_room()
        self._rows["params"] += [(run_id, *param) for param in params.items()]
        self._rows["tags"] += [(run_id, *tag) for tag in tags.items()]
        self._rows["metrics"] += [(run_id, *point, _NOT_NAN) for point in points]
        self._rows["latest_metrics"] += [(run_id, *point, _NOT_NAN) for point in _latest(points)]

    def link(self, run_id: str, dataset: Dataset) -> None:
        if dataset not in self._dataset_ids:  # another process may have been first, so its id is read back
            self._rows["datasets"].append((_new_id(), self.experiment, *dataset, None))
            query = "SELECT dataset_uuid FROM datasets WHERE experiment_id = ? AND name = ? AND digest = ?"
            self._dataset_ids[dataset] = self._select_text(query, (self.experiment, dataset.name, dataset.digest))
        self._rows["inputs"].append((_new_id(), "DATASET", self._dataset_ids[dataset], "RUN", run_id, 0))

    def attach(self, run_id: str, files: Files) -> None:
        if run_id in self._new_runs:
            artifact_uri = self._new_runs[run_id]
        else:
            artifact_uri = self._select_text("SELECT artifact_uri FROM runs WHERE run_uuid = ?", (run_id,))
        folder = Path(url2pathname(urlsplit(artifact_uri).path))
        folder.mkdir(parents=True, exist_ok=True)
        copy_files(files, folder)

    def reopen(self, run_id: str, name: str) -> None:
        self._rows["tags"].append((run_id, _NAME_TAG, name))
        self._updates.append(_RunUpdate(run_id, "status = 'RUNNING', name = ?", (name,)))

    def end(self, run_id: str, status: str, finished: int) -> None:
        self._updates.append(_RunUpdate(run_id, "status = ?, end_time = ?", (status, finished)))

    def delete(self, run_id: str) -> None:
        self._updates.append(_RunUpdate(run_id, "lifecycle_stage = 'deleted', deleted_time = ?", (_now_ms(),)))

    def flush(self) -> None:
        if not self._updates and not any(self._rows.values()):
            return
        with self._transaction() as database:
            for table, rows in self._rows.items():
                _insert(database, table, rows)
            for update in self._updates:
                statement = f"UPDATE runs SET {update.assignments} WHERE run_uuid = ?"
                database.execute(statement, (*update.values, update.run_id))
        self._rows = {table: [] for table in _COLUMNS}
        self._updates = []
        self._new_runs = {}

    @contextmanager
    def _transaction(self) -> Iterator[sqlite3.Connection]:
        """Yield the store, locked. A study lasts long enough for it to be upgraded, or its experiment deleted."""
        with closing(_connect(self._path)) as database, database:
            database.execute("PRAGMA cache_size = -64000")  # in kB, so that no page is written twice
            database.execute("BEGIN IMMEDIATE")
            if not has_known_revision(database):
                raise SchemaError("its schema changed meanwhile. If a newer MLflow did that, upgrade MLflow.")
            query = "SELECT 1 FROM experiments WHERE experiment_id = ? AND lifecycle_stage = 'active'"
            if not database.execute(query, (self.experiment,)).fetchall():
                raise deleted_experiment()
            yield database

    def _make_room(self) -> None:
        if sum(map(len, self._rows.values())) > _MOST_WAITING:
            self.flush()

    def _select(self, query: str, values: tuple[object, ...]) -> list[Any]:
        self.flush()
        with closing(_connect(self._path)) as database:
            return database.execute(query, values).fetchall()

    def _select_text(self, query: str, values: tuple[object, ...]) -> str:
        (text,) = self._select(query, values)[0]
        return str(text)


def _latest(points: Sequence[Point]) -> list[Point]:
    """Return each metric's latest point, as MLflow ranks them: by step, then time, then value."""
    by_metric: dict[str, list[Point]] = {}
    for point in points:
        by_metric.setdefault(point.metric, []).append(point)
    return [max(own, key=attrgetter("step", "timestamp", "value")) for own in by_metric.values()]


def _now_ms() -> int:
    return time.time_ns() // 10**6


def _new_id() -> str:
    """Return an id that grows with time. Such ids are adjacent in an index, so a transaction rewrites few pages."""
    return f"{_now_ms():012x}{secrets.token_hex(10)}"


def _connect(path: Path) -> sqlite3.Connection:
    """Open a store, and never make an empty one in place of one that was deleted."""
    return sqlite3.connect(f"{path.as_uri()}?mode=rw", _BUSY_SECONDS, isolation_level="IMMEDIATE", uri=True)


def _insert(database: sqlite3.Connection, table: str, rows: list[tuple[object, ...]]) -> None:
    """Insert many rows in each statement. `executemany` would wait for the GIL again after every row."""
    columns = _COLUMNS[table]
    on_conflict = _ON_CONFLICT.get(table, "DO NOTHING")
    width = columns.count(",") + 1
    one_row = f"({','.join('?' * width)})"
    most_rows = _MOST_VALUES // width
    for first in range(0, len(rows), most_rows):
        some = rows[first : first + most_rows]
        placeholders = ",".join([one_row] * len(some))
        statement = f"INSERT INTO {table} ({columns}) VALUES {placeholders} ON CONFLICT {on_conflict}"
        database.execute(statement, list(chain.from_iterable(some)))
