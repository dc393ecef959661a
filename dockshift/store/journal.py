"""A journal: a file to which a line of JSON is added for each result, so that a crash loses at most the last."""

import json
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from dockshift.model.errors import InputError
from dockshift.model.paths import writing


def append_entry(path: Path, entry: Mapping[str, object]) -> None:
    """Add one line."""
    with writing(path), path.open("ab") as file:
        file.write(json.dumps(entry).encode() + b"\n")


@contextmanager
def reading_line(
    path: Path, number: int, remedy: str = "Delete that line, and its work is done again."
) -> Iterator[None]:
    """Turn whatever shows that a line is not an entry into an error that names the line."""
    try:
        yield
    except InputError:
        raise
    except (ValueError, LookupError, TypeError, RecursionError):
        raise InputError(f"{path}, line {number} is damaged. {remedy}") from None


def whole_lines(path: Path) -> Iterator[bytes]:
    """Yield the complete lines. Once the reader has accepted them all, remove a last one that a crash cut short."""
    if not path.exists():
        return
    content = path.read_bytes()
    end = content.rfind(b"\n") + 1
    yield from content[:end].splitlines()
    if end < len(content):
        os.truncate(path, end)
