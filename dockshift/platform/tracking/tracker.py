"""Logging a parent and its children on a thread, where no failure of MLflow's costs a result."""

import logging
import shlex
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from pathlib import Path

from dockshift.platform.tracking.schema import SchemaError
from dockshift.platform.tracking.store import client_variables, store_uri, without_password
from dockshift.platform.tracking.writer import Entry, Writer

logger = logging.getLogger(__name__)


class Tracker:
    """A `Writer` on a thread of its own. Its calls return at once, and a failure costs one warning and nothing else."""

    def __init__(self, uri: str | None, folder: Path | None) -> None:
        self._uri = uri
        self._folder = folder
        self._writer: Writer | None = None
        self._thread = ThreadPoolExecutor(1, "dockshift-mlflow")
        self._failed = uri is None
        self._submitted = 0
        self._done = 0

    def submit(self, action: Callable[[Writer], object]) -> None:
        """Queue any work for the writer."""
        if not self._failed:
            self._submitted += 1
            self._thread.submit(self._attempt, action)

    def close(self, status: str) -> None:
        """Wait for the queue, and end the parent. With KILLED the queue is dropped, since resuming logs its runs."""
        self._thread.shutdown(cancel_futures=status == "KILLED")
        if self._writer is not None:
            self._attempt(partial(Writer.end, status=status))
            if self._failed:
                self._writer.abandon()

    def _attempt(self, action: Callable[[Writer], object]) -> None:
        if self._failed or self._uri is None:
            return
        try:
            self._writer = self._writer or Writer(self._uri)
            action(self._writer)
            self._done += 1
            if self._done == self._submitted:  # so runs are batched only while the writer is behind
                self._writer.flush()
        except Exception as error:  # noqa: BLE001  # no failure of MLflow's may cost a result
            self._failed = True
            warn_unlogged(self._uri, error, self._folder)


@contextmanager
def track_family(tracking: str | bool, parent: Entry, folder: Path | None) -> Iterator[Tracker]:
    """Yield a tracker for the children of `parent`. `tracking` is a URI, True for the default store, or False."""
    if tracking is True:
        uri = store_uri()
    elif tracking:
        uri = store_uri(tracking)
    else:
        uri = None
    tracker = Tracker(uri, folder)
    with client_variables():
        tracker.submit(lambda writer: writer.begin(parent))
        try:
            yield tracker
            tracker.close("FINISHED")
        except BaseException:
            tracker.close("KILLED")
            raise


def failure(uri: str, error: Exception) -> str:
    """Say in a line why a store could not be written."""
    cause = str(error).strip() or type(error).__name__
    if not isinstance(error, SchemaError):
        cause = cause.splitlines()[0][:200]
    return without_password(f"Cannot log to MLflow at {uri}: {cause.rstrip('.')}.")


def warn_unlogged(uri: str, error: Exception, folder: Path | None) -> None:
    """Warn that results were not logged, and say how to log them later."""
    later = "dockshift.log_run(run)"
    if folder is not None:
        command = ["dockshift", "log", str(folder)]
        if uri != store_uri():
            command += ["--tracking", uri]
        later = shlex.join(command)
    logger.warning("%s The results are safe. To log them later: %s", failure(uri, error), without_password(later))
