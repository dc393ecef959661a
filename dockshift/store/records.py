"""The JSON record of a run, study, tuning or backtest, and the format number that every stored file carries."""

import json
from collections.abc import Mapping, Set
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from dockshift.model.errors import InputError
from dockshift.tables.text import read_json


def check_format(path: Path, found: object, known: int) -> None:
    """Refuse a file whose format is later than the `known` one."""
    if str(found) not in map(str, range(1, known + 1)):
        raise InputError(f"{path} has format {found!r}, but this dockshift reads format {known}. Upgrade dockshift.")


def timestamp() -> str:
    """Return the current time in UTC, as a record's `finished` holds it."""
    return datetime.now(UTC).isoformat(timespec="seconds")


def record_text(record: Mapping[str, object], version: int) -> str:
    """Return a record's file, with its format first."""
    return json.dumps({"format": version, **record}, indent=2, ensure_ascii=False) + "\n"


def checked_record(path: Path, kind: str, version: int, keys: Set[str], remedy: str) -> dict[str, Any]:
    """Read the record of a `kind` of folder. `remedy` says what to do if it has lost one of its `keys`."""
    if not path.is_file():
        raise InputError(f"{path.parent} has no {path.name}. Give a {kind}'s folder.")
    record = read_json(path)
    if not isinstance(record, dict) or "format" not in record:
        raise InputError(f"{path} is not the record of a dockshift {kind}.")
    check_format(path, record["format"], version)
    if missing := sorted(keys - record.keys()):
        raise InputError(f"{path} has lost its {missing[0]!r}. {remedy}")
    return record


def unfinished(kind: str, folder: Path) -> InputError:
    """Return the error for a folder whose command was interrupted."""
    return InputError(f"The {kind} in {folder} is unfinished. Repeat its command to resume it.")
