"""Logging finished work to MLflow."""

import logging
import os
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from dockshift.model.errors import InputError
from dockshift.model.paths import user_path
from dockshift.model.results.backtest import Backtest
from dockshift.model.results.run import Run
from dockshift.model.results.study import Study
from dockshift.model.results.tuning import Tuning
from dockshift.platform.tracking.entries import folder_entry, run_entry, run_key
from dockshift.platform.tracking.schema import SchemaError
from dockshift.platform.tracking.store import client_variables, store_uri
from dockshift.platform.tracking.tracker import failure, warn_unlogged
from dockshift.platform.tracking.writer import Entry, Writer
from dockshift.store.results import result_from
from dockshift.store.run_folder import RECORD, read_record

Artifacts = Mapping[str, Callable[[], str]]
_Parent = TypeVar("_Parent", Study, Tuning, Backtest)

logger = logging.getLogger(__name__)


def track_run(run: Run, uri: str | None, *, artifacts: Artifacts | None = None) -> None:
    """Log a run unless it is logged already. This never raises: it warns, and says how to log the run later.

    `artifacts` maps further file names to functions that return their text, called only if it is needed.
    """

    def entry() -> Entry:
        plain = run_entry(run)
        return replace(plain, files={**plain.files, **_made(artifacts or {})})

    store = uri or ""
    try:
        store = store_uri(uri)
        with client_variables():
            Writer(store).log(run_key(run.record), entry)
    except Exception as error:  # noqa: BLE001  # no failure of MLflow's may cost a result
        warn_unlogged(store, error, run.folder)


def log_run(source: Run | str | os.PathLike[str], *, tracking: str | None = None) -> str:
    """Log a run, or the folder of a run, a study, a tuning or a backtest, to MLflow, and return its run id there.

    Args:
        source: The run, or the folder. Only what the store lacks of it is written.
        tracking: An MLflow URI, a SQLite file or a folder for one. By default, MLFLOW_TRACKING_URI, else the
            default store, `~/.local/share/dockshift/mlflow.db`.
    """
    write = _read_for_logging(source)
    uri = store_uri(tracking)
    try:
        with client_variables():
            return write(Writer(uri))
    except SchemaError as error:
        raise InputError(failure(uri, error)) from error
    except Exception as error:
        raise InputError(f"{failure(uri, error)} Check the store, or choose another with --tracking.") from error


def _read_for_logging(source: Run | str | os.PathLike[str]) -> Callable[[Writer], str]:
    """Read the source, so that a bad one is refused before MLflow's slow import. Return a function that logs it."""
    if not isinstance(source, Run) and (user_path(source) / RECORD).exists():  # its plans need not be loaded
        folder = user_path(source)
        key = run_key(read_record(folder))
        entry = folder_entry(folder)
        return partial(Writer.log, key=key, make=lambda: entry)
    result = result_from(source)
    if isinstance(result, Run):
        return partial(Writer.log, key=run_key(result.record), make=partial(run_entry, result))
    from dockshift.platform.tracking import backtest_log, study_log, tune_log

    if isinstance(result, Tuning):
        return partial(_log_parent, tune_log.tuning_entry, tune_log.log_results, result)
    if not isinstance(result, Study):
        return partial(_log_parent, backtest_log.backtest_entry, backtest_log.log_results, result)
    if not result.instances:
        return partial(_log_parent, study_log.study_entry, study_log.log_results, result)
    parts = [_read_for_logging(part.folder) for part in result.instances.values()]

    def log_parts_and_ranks(writer: Writer) -> str:
        for log_part in parts:
            log_part(writer)
        return _log_parent(study_log.study_entry, study_log.log_ranks, result, writer)

    return log_parts_and_ranks


def _log_parent(
    entry: Callable[[Path, Mapping[str, Any]], Entry],
    log_results: Callable[[Writer, _Parent], None],
    result: _Parent,
    writer: Writer,
) -> str:
    try:
        parent_id = writer.begin(entry(result.folder, result.record))
        log_results(writer, result)
        writer.end("FINISHED")
    except BaseException:
        writer.abandon()
        raise
    return parent_id


def _made(artifacts: Artifacts) -> dict[str, str]:
    files = {}
    for name, make in artifacts.items():
        try:
            files[name] = make()
        except Exception as error:  # noqa: BLE001  # the run is worth logging without it
            logger.warning("%s could not be made, so MLflow does not get it: %s", name, error)
    return files
