"""The tuning folder: every trial with its settings and score, and the winners as files of settings."""

import csv
import io
import math
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import tomli_w

from dockshift.model.errors import InputError
from dockshift.model.paths import user_path
from dockshift.model.results.replays import of_policies
from dockshift.model.results.tuning import COLUMNS, TEST_COLUMNS, Tuning
from dockshift.model.settings import format_for
from dockshift.store.atomic import PARTIAL_SUFFIX, staged
from dockshift.store.records import checked_record, record_text, unfinished
from dockshift.store.report_files import remove_report
from dockshift.store.tuning.trials import read_trials
from dockshift.tables.writer import guarded

FORMAT = 3  # of policies. Any other tuning has format 2 with several instances or a test, and else format 1
RECORD = "tuning.json"
TRIALS = "trials.csv"
BEST = "best.toml"
JOURNAL = "journal.jsonl"
TEST = "test.csv"
TEST_JOURNAL = "test-journal.jsonl"
FILES = (RECORD, TRIALS, BEST, JOURNAL)  # the files that every tuning writes
STORED_CODE = "stored_code"  # in the record: for each label of users' code, the name of its copy in the folder
_RECORD_KEYS = frozenset({"id", "name", "method", "space", "settings", "instance", "variants", "winners", "notes"})


def tuning_texts(tuning: Tuning) -> dict[str, str]:
    """Return a tuning's files by name. The record is last, so that a folder never claims more than it holds."""
    trials = _csv((*COLUMNS, *tuning.tuned), (row.cells(tuning.tuned) for row in tuning.rows))
    texts = {TRIALS: trials, BEST: _winner_text(tuning, tuning.best)}
    if "test" in tuning.record:
        texts[TEST] = _csv(TEST_COLUMNS, ([row[name] for name in TEST_COLUMNS] for row in tuning.record["test"]))
    if len(tuning.record["variants"]) > 1:
        texts |= {_winner_file(variant): _winner_text(tuning, best) for variant, best in tuning.winners.items()}
    return texts | {RECORD: _record_text(tuning.record)}


def write_tuning_record(folder: Path, record: Mapping[str, object], *, clear: bool = False) -> None:
    """Write `tuning.json`, and remove the table of a test that it no longer holds.

    `clear` also removes the tuning's other files, but only once there has proved to be room for the record.
    """
    for leftover in folder.glob(f".*{PARTIAL_SUFFIX}"):  # of a command that was killed
        leftover.unlink()
    with staged(folder, {RECORD: _record_text(record)}):
        _drop_old_test(folder, record)
        if clear:
            _clear(folder)


def save_tuning(tuning: Tuning) -> None:
    """Write a tuning's table, winners and record, all or none, and remove the report that they outdate."""
    with staged(tuning.folder, tuning_texts(tuning)):
        remove_report(tuning.folder)
        _drop_old_test(tuning.folder, tuning.record)


def load_tuning(path: str | os.PathLike[str]) -> Tuning:
    """Read a tuning. One in which no variant has finished is refused.

    Args:
        path: The folder that was `out` of `tune`.
    """
    folder = user_path(path)
    record = read_tuning_record(folder)
    if not record["winners"]:
        raise unfinished("tuning", folder)
    return Tuning(record, read_trials(folder / TRIALS, record), folder)


def read_tuning_record(folder: Path) -> dict[str, Any]:
    """Read `tuning.json`."""
    remedy = "Restore the file, or use --overwrite to tune again."
    record = checked_record(folder / RECORD, "tuning", FORMAT, _RECORD_KEYS, remedy)
    del record["format"]
    record["winners"] = _with_code_in(f"{folder.resolve()}/", record["winners"], record)  # the folder may have moved
    return record


def with_texts_replaced(value: Any, replaced: Callable[[str], str]) -> Any:
    """Return a setting or a table of them with each text in it, however deep, replaced."""
    if isinstance(value, Mapping):
        return {key: with_texts_replaced(item, replaced) for key, item in value.items()}
    if isinstance(value, list):
        return [with_texts_replaced(item, replaced) for item in value]
    return replaced(value) if isinstance(value, str) else value


def _with_code_in(prefix: str, settings: Mapping[str, object], record: Mapping[str, Any]) -> Any:
    """Return settings in which the names of the folder's stored code begin with `prefix`, and not with its old path."""
    names = record.get(STORED_CODE, {}).values()

    def moved(text: str) -> str:
        return next((prefix + name for name in names if text.endswith(f"/{name}")), text)

    return with_texts_replaced(settings, moved)


def _winner_text(tuning: Tuning, settings: Mapping[str, object]) -> str:
    return tomli_w.dumps(_with_code_in("", settings, tuning.record))


def _clear(folder: Path) -> None:
    try:
        winners = [_winner_file(variant) for variant in read_tuning_record(folder)["winners"]]
    except InputError:
        winners = []
    remove_report(folder)
    for name in (*winners, JOURNAL, TEST_JOURNAL, TRIALS, BEST):
        (folder / name).unlink(missing_ok=True)


def _drop_old_test(folder: Path, record: Mapping[str, object]) -> None:
    # Without the test's journal beside it, a file of this name is the user's own.
    if "test" not in record and (folder / TEST_JOURNAL).exists() and (folder / TEST).exists():
        remove_report(folder)
        (folder / TEST).unlink()


def _record_text(record: Mapping[str, Any]) -> str:
    if of_policies(record) or format_for(record["settings"]) == 3:
        return record_text(record, 3)
    if "instances" in record or "test_instances" in record:
        return record_text(record, 2)
    return record_text(record, 1)


def _csv(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    table = io.StringIO()
    writer = csv.writer(table, lineterminator="\n")
    writer.writerow(header)
    writer.writerows(map(_text, row) for row in rows)
    return table.getvalue()


def _winner_file(variant: str) -> str:
    return f"best-{variant}.toml"


def _text(cell: object) -> str:
    if cell is None or (isinstance(cell, float) and math.isnan(cell)):
        return ""
    if isinstance(cell, str):
        return guarded(cell)
    return str(cell)
