"""The review folder: its record and its tables."""

import os
from pathlib import Path

import pandas as pd

from dockshift.model.errors import InputError
from dockshift.model.paths import user_path
from dockshift.model.results.review import Review
from dockshift.store.atomic import staged, write_text
from dockshift.store.records import checked_record, record_text
from dockshift.tables.writer import guarded, unguarded

FORMAT = 3
RECORD = "review.json"

_PAGE = "report.html"
_TABLES = ("stations", "by_hour", "by_day", "stops", "docks")
_OWN_FILES = (*(f"{name}.csv" for name in _TABLES), _PAGE)
_OTHER_RECORDS = (
    "run.json",
    "study.json",
    "tuning.json",
    "backtest.json",
    "instance.toml",
    "desk.sqlite",
    ".collect.json",
)
_KEYS = frozenset({"instance", "timezone", "hours", "period", "before", "totals", "change", "notes", "finished"})
_REMEDY = "Repeat the review's command to write it again."


def load_review(path: str | os.PathLike[str]) -> Review:
    """Read a review. One whose writing was interrupted is refused."""
    folder = user_path(path)
    record = checked_record(folder / RECORD, "review", FORMAT, _KEYS | {"text_columns"}, _REMEDY)
    if record["finished"] is None:
        raise InputError(f"The review in {folder} is unfinished. {_REMEDY}")
    del record["format"]
    texts = record.pop("text_columns")
    tables = {name: _read_table(folder / f"{name}.csv", texts[name]) for name in _TABLES if name in texts}
    return Review(folder, record, **tables)


def check_review_folder(folder: Path) -> None:
    """Refuse a folder that holds something else. An earlier review may be replaced."""
    if taken := [name for name in _OTHER_RECORDS if (folder / name).exists()]:
        raise InputError(f"{folder} has {taken[0]}, so it is not a review's folder. Choose another --out.")
    if (folder / RECORD).exists():
        checked_record(folder / RECORD, "review", FORMAT, _KEYS, "Choose another --out.")
    elif taken := [name for name in _OWN_FILES if (folder / name).exists()]:
        raise InputError(f"{folder} has {taken[0]}, but is not a review. Choose another --out.")


def save_review(review: Review, page: str) -> None:
    """Write the tables, the page and the record. No file is replaced until all are written."""
    tables = {name: table for name in _TABLES if (table := getattr(review, name)) is not None}
    texts = {name: _text_columns(table) for name, table in tables.items()}
    record = review.record | {"text_columns": texts}
    files = {f"{name}.csv": _table_text(table, texts[name]) for name, table in tables.items()}
    files[_PAGE] = page
    files[RECORD] = record_text(record, FORMAT)
    with staged(review.folder, files):
        write_text(review.folder / RECORD, record_text(record | {"finished": None}, FORMAT))
        for name in set(_OWN_FILES) - files.keys():
            (review.folder / name).unlink(missing_ok=True)


def _text_columns(table: pd.DataFrame) -> list[str]:
    return [column for column in table.columns if not pd.api.types.is_numeric_dtype(table[column])]


def _table_text(table: pd.DataFrame, texts: list[str]) -> str:
    cells = {column: table[column].map(guarded, na_action="ignore") for column in texts}
    return table.assign(**cells).to_csv(index=False, lineterminator="\n")


def _read_table(path: Path, texts: list[str]) -> pd.DataFrame:
    try:
        table = pd.read_csv(path, dtype=str, keep_default_na=False)
        cells = {column: table[column].map(unguarded) for column in texts}
        cells |= {column: pd.to_numeric(table[column]) for column in table.columns if column not in texts}
    except (OSError, ValueError, KeyError) as error:
        raise InputError(f"{path} cannot be read: {error}. {_REMEDY}") from None
    return table.assign(**cells)
