"""Where MLflow's data lives, and how it is opened."""

import logging
import os
import re
import sqlite3
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar
from urllib.parse import unquote, urlsplit
from urllib.request import url2pathname

from dockshift.model.errors import InputError
from dockshift.model.paths import output_path
from dockshift.platform.environment import variables
from dockshift.platform.tracking.moved import follow_move
from dockshift.platform.tracking.schema import schema_errors
from dockshift.store.atomic import atomic_path

if TYPE_CHECKING:
    from mlflow import MlflowClient

_Reply = TypeVar("_Reply")

# As SQLAlchemy reads it: a driver may be named, the path is percent-encoded, and with uri=true it follows "file:".
_SQLITE = re.compile(r"(?P<scheme>sqlite(\+\w+)?:///(file:(?=.*[?&]uri=))?)(?P<path>[^?]*)(?P<query>.*)", re.DOTALL)
_DATABASE = re.compile(r"(postgresql|mysql|mssql)(\+\w+)?://")
_FILES = "mlartifacts"
_CONNECT_SECONDS = 4
_PAUSE_SECONDS = (1, 4)  # before each further try
_LOCAL_DISKS = frozenset({"apfs", "btrfs", "ext3", "ext4", "f2fs", "overlay", "tmpfs", "xfs", "zfs"})
NO_OUTSIDE_TRAFFIC = {"MLFLOW_DISABLE_TELEMETRY": "true", "MLFLOW_MODEL_CATALOG_URI": ""}
# MLflow's own defaults keep trying a dead server for minutes.
_DEFAULTS = {
    "MLFLOW_HTTP_REQUEST_MAX_RETRIES": "2",
    "MLFLOW_HTTP_REQUEST_TIMEOUT": "20",
    "MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT": "true",
}


def store_uri(given: str | None = None) -> str:
    """Return the store to use: the one given, else MLFLOW_TRACKING_URI, else the user's own SQLite file.

    A plain path means a SQLite file, or a folder for one. Paths come back absolute.
    """
    uri = (given or os.environ.get("MLFLOW_TRACKING_URI") or "").strip() or str(_own_folder())
    if re.fullmatch(r"[\w.-]+:\d+/?", uri):
        return f"http://{uri}"
    if parts := _SQLITE.fullmatch(uri):
        return _sqlite_uri(output_path(unquote(parts["path"])), parts["scheme"]) + parts["query"]
    if uri == "databricks" or ("://" in uri and not uri.startswith("file://")):
        return uri
    path = Path(uri)
    if uri.startswith("file:"):
        path = Path(url2pathname(urlsplit(uri).path))
    if path.suffix not in {".db", ".sqlite", ".sqlite3"}:
        path /= "mlflow.db"
    return _sqlite_uri(output_path(path))


def _own_folder() -> Path:
    return Path(os.environ.get("XDG_DATA_HOME") or os.path.expanduser("~/.local/share"), "dockshift")


def _sqlite_uri(path: Path, scheme: str = "sqlite:///") -> str:
    return scheme + path.resolve().as_posix().replace("%", "%25").replace("?", "%3F")


def _sqlite_file(uri: str) -> Path | None:
    if parts := _SQLITE.fullmatch(uri):
        return Path(unquote(parts["path"]))
    return None


def plain_sqlite_file(uri: str) -> Path | None:
    """Return the file of a SQLite store, unless its URI names a driver or options, which only MLflow can follow."""
    if uri.startswith("sqlite:///") and "?" not in uri:
        return _sqlite_file(uri)
    return None


def experiment_name() -> str:
    """Return the name of the experiment that runs go to."""
    return os.environ.get("MLFLOW_EXPERIMENT_NAME") or "dockshift"


def deleted_experiment() -> InputError:
    """Return the error for a store in which that experiment is deleted."""
    return InputError(f"its experiment {experiment_name()!r} was deleted: restore it, or set MLFLOW_EXPERIMENT_NAME")


def follow_files(path: Path) -> None:
    """Update the paths of a SQLite store's artifacts, if the store was moved."""
    with suppress(sqlite3.Error):  # a store that is read-only or damaged: MLflow says what matters
        follow_move(path, path.with_name(_FILES), experiment_name())


def without_password(text: str) -> str:
    """Hide the password of any URI in a message."""
    return re.sub(r"(://[^/:@\s]*):[^\s/]*@", r"\1:***@", text)


def is_server(uri: str) -> bool:
    """Whether the store is reached over HTTP."""
    return uri.startswith(("http://", "https://"))


@contextmanager
def client_variables() -> Iterator[None]:
    """Keep MLflow's client from outside hosts and from long waits, within the block."""
    settings = {name: os.environ.get(name, default) for name, default in _DEFAULTS.items()}
    with variables(NO_OUTSIDE_TRAFFIC | settings):
        yield


def retried(request: Callable[[], _Reply], *, again: Callable[[], _Reply] | None = None) -> _Reply:
    """Make a request that MLflow's client sends only once, and repeat it if the server fails.

    A server may fail after it has done the work. If doing that twice would matter, `again` must look first.
    """
    from mlflow.exceptions import MlflowException

    for pause in _PAUSE_SECONDS:
        try:
            return request()
        except MlflowException as error:
            if error.get_http_status_code() < 500:  # type: ignore[no-untyped-call]
                raise
        time.sleep(pause)
        request = again or request
    return request()


def open_store(uri: str) -> tuple["MlflowClient", str]:
    """Return a client and the id of our experiment, making the store and the experiment if need be."""
    if is_server(uri):
        _require_reachable(uri)
    from mlflow import MlflowClient
    from mlflow.exceptions import MlflowException

    logging.getLogger("mlflow.store").setLevel(logging.WARNING)
    name = experiment_name()
    if path := _sqlite_file(uri):
        _create(path)
        follow_files(path)
    with schema_errors(uri):
        client = MlflowClient(uri)
        experiment = client.get_experiment_by_name(name)
    if experiment is None:
        tags = {"mlflow.experimentKind": "custom_model_development"}  # makes the UI open on the table of runs
        try:
            return client, retried(lambda: client.create_experiment(name, artifact_root(uri), tags))
        except MlflowException:
            experiment = client.get_experiment_by_name(name)  # another process may have been first
            if experiment is None:
                raise
    if experiment.lifecycle_stage != "active":
        raise deleted_experiment()
    return client, experiment.experiment_id


def artifact_root(uri: str) -> str | None:
    """Return where a database keeps its runs' files, which MLflow would put in the current folder. A server decides."""
    if path := _sqlite_file(uri):
        return path.with_name(_FILES).as_uri()
    if _DATABASE.match(uri):
        return (_own_folder() / _FILES).resolve().as_uri()
    return None


def _create(path: Path) -> None:
    """Make a new SQLite store aside and move it in, so that no crash or other process meets half its tables."""
    if path.exists():
        return
    from filelock import FileLock

    path.parent.mkdir(parents=True, exist_ok=True)
    with FileLock(f"{path}.lock"):
        if path.exists():  # another process was first
            return
        with atomic_path(path) as partial:
            _create_tables(partial)
            if _on_local_disk(path):
                # A write-ahead log makes a commit many times cheaper, and lets the UI read meanwhile.
                with closing(sqlite3.connect(partial)) as database:
                    database.execute("PRAGMA journal_mode = WAL")
            for leftover in ("wal", "shm", "journal"):  # of a store that was deleted
                Path(f"{path}-{leftover}").unlink(missing_ok=True)


def _create_tables(path: Path) -> None:
    """Have MLflow make its tables, as it does on the first query. Without a pool, it leaves the file closed."""
    from mlflow import MlflowClient

    with variables({"MLFLOW_SQLALCHEMYSTORE_POOLCLASS": "NullPool"}):
        MlflowClient(_sqlite_uri(path)).get_experiment_by_name(experiment_name())


def _on_local_disk(path: Path) -> bool:
    """Whether a file is known not to be on a network disk, where SQLite's write-ahead log does not work."""
    import psutil  # type: ignore[import-untyped]

    mounts = [mount for mount in psutil.disk_partitions(all=True) if path.is_relative_to(mount.mountpoint)]
    if not mounts:
        return False
    # Of two mounts at one place, the later hides the earlier.
    nearest = max(reversed(mounts), key=lambda mount: len(mount.mountpoint))
    return nearest.fstype in _LOCAL_DISKS


def _require_reachable(uri: str) -> None:
    """Give up on a dead server before MLflow is even imported. Any answer will do, even a refusal."""
    import requests

    try:
        requests.get(f"{uri.rstrip('/')}/health", timeout=_CONNECT_SECONDS, allow_redirects=False)
    except requests.exceptions.SSLError:
        return  # MLflow has certificate settings of its own
    except requests.RequestException:
        raise ConnectionError("the server does not answer") from None
