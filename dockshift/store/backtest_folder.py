"""The backtest folder: its record, its tables, and a journal of the nights planned, or the replays made, so far."""

import json
import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, TypeVar

import pandas as pd

from dockshift.model.errors import InputError
from dockshift.model.paths import user_path
from dockshift.model.results.backtest import NO_TIME_NOTE, Backtest
from dockshift.model.results.backtest_accounts import ACCOUNTS
from dockshift.store.atomic import staged
from dockshift.store.journal import append_entry, reading_line, whole_lines
from dockshift.store.records import checked_record, record_text, unfinished
from dockshift.store.report_files import remove_report
from dockshift.tables.text import read_json
from dockshift.tables.writer import guarded, unguarded

Entry = TypeVar("Entry")

FORMAT = 3
RECORD = "backtest.json"
TABLES = ("summary", "nights", "stops", "by_hour", "by_station")
RESULTS = (*(f"{name}.csv" for name in TABLES), "pairs.csv", "report.html")

_JOURNAL = "journal.jsonl"
_PLAYBACK = "playback.json"
_OWN_FILES = (_JOURNAL, _PLAYBACK, *RESULTS)
# A reader of format 1 would misread a record with one of these. Any other record is still written as format 1.
_FORMAT_3_KEYS = frozenset({"policies", "fleet_names", "estimate", "conditions", ACCOUNTS})
_KEYS = frozenset({"id", "instance", "settings", "fleets", "trucks", "first_day", "nights", "notes", "finished"})
_TEXT = dict.fromkeys(("day", "policy", "fleet", "station_id", "name", "arrival"), str)
_PAIRS_TEXT = ("policy_a", "fleet_a", "policy_b", "fleet_b")
_WITH_INTERVAL = ("saved", "weighted_saved", "minutes_avoided", "breaches_avoided", "penalties_avoided", "net_gain")
_BOUNDS = [f"{name}_{end}" for name in _WITH_INTERVAL for end in ("low", "high")]
_MAY_BE_EMPTY = {
    name: [""] for name in (*_BOUNDS, "saved_per_crew_hour", "crew_hours", "crew_minutes", "cost_per_saved")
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
    tables = {name: _read_table(folder / f"{name}.csv") for name in TABLES}
    playback = None
    if "policies" in record:
        playback = _read_playback(folder / _PLAYBACK)
    elif NO_TIME_NOTE not in record["notes"]:  # it is as true of a folder from before there was such a note
        record["notes"].append(NO_TIME_NOTE)
    return Backtest(folder, record, **tables, playback=playback)


def save_backtest(backtest: Backtest) -> None:
    """Write the tables and the record. No file is replaced until all are written, so a full disk spoils nothing."""
    texts = {f"{name}.csv": _table_text(getattr(backtest, name)) for name in (*TABLES, "pairs")}
    if backtest.playback is not None:
        texts[_PLAYBACK] = json.dumps(backtest.playback, separators=(",", ":"))
    texts[RECORD] = _record_text(backtest.record)
    with staged(backtest.folder, texts):
        mark_unfinished(backtest.folder, backtest.record)
        remove_report(backtest.folder)


def mark_unfinished(folder: Path, record: Mapping[str, object], *, clear: bool = False) -> None:
    """Write `backtest.json` with a `finished` of null, which says that the tables are not to be trusted.

    `clear` also removes the backtest's other files, but only once there has proved to be room for the record.
    """
    with staged(folder, {RECORD: _record_text({**record, "finished": None})}):
        if clear:
            remove_report(folder)
            for name in _OWN_FILES:
                (folder / name).unlink(missing_ok=True)


def earlier_record(folder: Path, *, overwrite: bool) -> dict[str, Any] | None:
    """Return the record of the backtest to go on from, if any, and refuse to write over anything else."""
    if taken := [name for name in _OTHER_RECORDS if (folder / name).exists()]:
        raise InputError(f"{folder} has {taken[0]}, so it is not a backtest's folder. Choose another --out.")
    if overwrite:
        return None
    if (folder / RECORD).exists():
        return _read_record(folder)
    if taken := [name for name in _OWN_FILES if (folder / name).exists()]:
        raise InputError(f"{folder} has {taken[0]}, but is not a backtest. Choose another --out, or use --overwrite.")
    return None


def read_journal(folder: Path, parse: Callable[[Any], Entry]) -> list[Entry]:
    """Return what `parse` makes of each entry, and refuse one that it fails on. A line cut short is removed."""
    path = folder / _JOURNAL
    entries = []
    for number, line in enumerate(whole_lines(path), 1):
        with reading_line(path, number):
            entries.append(parse(json.loads(line)))
    return entries


def add_to_journal(folder: Path, entry: Mapping[str, object]) -> None:
    """Add one plan, or one replay, to the journal."""
    append_entry(folder / _JOURNAL, entry)


def _record_text(record: Mapping[str, object]) -> str:
    return record_text(record, FORMAT if record.keys() & _FORMAT_3_KEYS else 1)


def _table_text(table: pd.DataFrame) -> str:
    texts = {column: table[column].map(guarded) for column in (*_TEXT, *_PAIRS_TEXT) if column in table}
    return table.assign(**texts).to_csv(index=False, lineterminator="\n")


def _read_playback(path: Path) -> dict[str, Any]:
    try:
        playback = read_json(path)
    except (InputError, OSError):
        playback = None
    if not (isinstance(playback, dict) and "days" in playback):
        raise InputError(f"{path} cannot be read. Repeat the backtest's command to write it again.")
    return playback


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
