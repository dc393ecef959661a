"""A journal: a file to which a line of JSON is added for each result, so that a crash loses at most the last."""

import json
import os
from collections.abc import Iterator, Mapping
from pathlib import Path

from dockshift.model.paths import writing


def append_entry(path: Path, entry: Mapping[str, object]) -> None:
    """Add one line."""
    with writing(path), path.open("ab") as file:
        file.write(json.dumps(entry).encode() + b"\n")


def whole_lines(path: Path) -> Iterator[bytes]:
    """Yield the complete lines. Once the reader has accepted them all, remove a last one that a crash cut short."""
    if not path.exists():
        return
    content = path.read_bytes()
    end = content.rfind(b"\n") + 1
    yield from content[:end].splitlines()
    if end < len(content):
        os.truncate(path, end)
