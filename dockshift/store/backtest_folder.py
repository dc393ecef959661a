"""The backtest folder: its record, its tables, and a journal of the nights planned so far."""

import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from dockshift.model.errors import InputError
from dockshift.model.paths import user_path
from dockshift.model.results.backtest import Backtest
from dockshift.store.atomic import write_text
from dockshift.store.journal import append_entry, whole_lines
from dockshift.store.records import checked_record, record_text, unfinished
from dockshift.tables.writer import guarded, unguarded

FORMAT = 1
RECORD = "backtest.json"
TABLES = ("summary", "nights", "stops", "by_hour", "by_station")
RESULTS = (*(f"{name}.csv" for name in TABLES), "report.html")

_JOURNAL = "journal.jsonl"
_KEYS = frozenset({"id", "instance", "settings", "fleets", "trucks", "first_day", "nights", "notes", "finished"})
_TEXT = dict.fromkeys(("day", "policy", "station_id", "name"), str)
_MAY_BE_EMPTY = {
    name: [""] for name in ("saved_low", "saved_high", "saved_per_crew_hour", "crew_hours", "crew_minutes")
}
_OTHER_RECORDS = ("run.json", "study.json", "tuning.json", "instance.toml")


def load_backtest(path: str | os.PathLike[str]) -> Backtest:
    """Read a backtest. An unfinished one is refused.

    Args:
        path: The folder that was `out` of `backtest`.
    """
    folder = user_path(path)
    record = _read_record(folder)
    if record["finished"] is None:
        raise unfinished("backtest", folder)
    return Backtest(folder, record, **{name: _read_table(folder / f"{name}.csv") for name in TABLES})


def save_backtest(backtest: Backtest) -> None:
    """Write the tables, and then the record that marks the backtest as finished."""
    for name in TABLES:
        table = getattr(backtest, name)
        table = table.assign(**{column: table[column].map(guarded) for column in _TEXT if column in table})
        write_text(backtest.folder / f"{name}.csv", table.to_csv(index=False, lineterminator="\n"))
    write_record(backtest.folder, backtest.record)


def write_record(folder: Path, record: Mapping[str, object]) -> None:
    """Write `backtest.json`. While its `finished` is null, the tables are not to be trusted."""
    write_text(folder / RECORD, record_text(record, FORMAT))


def earlier_record(folder: Path, *, overwrite: bool) -> dict[str, Any] | None:
    """Return the record of the backtest to go on from, if any, and refuse to write over anything else."""
    if taken := [name for name in _OTHER_RECORDS if (folder / name).exists()]:
        raise InputError(f"{folder} has {taken[0]}, so it is not a backtest's folder. Choose another --out.")
    if overwrite:
        return None
    if (folder / RECORD).exists():
        return _read_record(folder)
    if taken := [name for name in (*RESULTS, _JOURNAL) if (folder / name).exists()]:
        raise InputError(f"{folder} has {taken[0]}, but is not a backtest. Choose another --out, or use --overwrite.")
    return None


def clear_backtest(folder: Path) -> None:
    """Remove a backtest's own files, and no others."""
    for name in (_JOURNAL, *RESULTS, RECORD):
        (folder / name).unlink(missing_ok=True)


def read_journal(folder: Path) -> list[dict[str, Any]]:
    """Return the journal's entries. A last line that a crash cut short is removed."""
    path = folder / _JOURNAL
    try:
        return [json.loads(line) for line in whole_lines(path)]
    except ValueError:
        raise InputError(f"{path} is not as dockshift wrote it. Use --overwrite to start again.") from None


def add_to_journal(folder: Path, entry: Mapping[str, object]) -> None:
    """Add one plan to the journal."""
    append_entry(folder / _JOURNAL, entry)


def _read_record(folder: Path) -> dict[str, Any]:
    record = checked_record(folder / RECORD, "backtest", FORMAT, _KEYS, "Restore it, or use --overwrite.")
    del record["format"]
    return record


def _read_table(path: Path) -> pd.DataFrame:
    try:
        table = pd.read_csv(path, dtype=_TEXT, keep_default_na=False, na_values=_MAY_BE_EMPTY)
        numbers = table.drop(columns=list(_TEXT), errors="ignore")
        numeric = len(table) == 0 or all(map(pd.api.types.is_numeric_dtype, numbers.dtypes))
        if not (numeric and "policy" in table):
            raise ValueError("its columns have changed")
    except (OSError, ValueError) as error:
        raise InputError(f"{path} cannot be read: {error}. Repeat the backtest's command to write it again.") from None
    return table.assign(**{column: table[column].map(unguarded) for column in _TEXT if column in table})
