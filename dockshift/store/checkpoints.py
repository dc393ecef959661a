"""Checkpoints: a search's arrays, with a note of which run they belong to."""

import json
import time
import zipfile
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from dockshift.model.arrays import State
from dockshift.model.errors import InputError
from dockshift.model.settings import format_for
from dockshift.store.atomic import atomic_path
from dockshift.store.records import check_format

FORMAT = 3  # if the run's settings need it, and else 1
_INTERVAL_SECONDS = 1.0
_MAX_TIME_SHARE = 0.02


class Checkpoints:
    """Saves a search's state at once and then every second, or less often if saving would take 2% of the time."""

    def __init__(self, path: Path, identity: Mapping[str, Any]) -> None:
        self._path = path
        version = FORMAT if format_for(identity.get("settings", {})) == FORMAT else 1
        self._header = np.array(json.dumps({"format": version, **identity}))
        self._due = 0.0

    def offer(self, state: Callable[[], State]) -> None:
        """Save the state if a checkpoint is due."""
        started = time.monotonic()
        if started >= self._due:
            with atomic_path(self._path) as partial, partial.open("wb") as file:
                np.savez(file, allow_pickle=False, header=self._header, **state())
            saving_seconds = time.monotonic() - started
            self._due = started + max(_INTERVAL_SECONDS, saving_seconds / _MAX_TIME_SHARE)


def read_checkpoint(path: Path) -> tuple[dict[str, Any], State]:
    """Return the identity of the run that a checkpoint belongs to, and its state."""
    try:
        with path.open("rb") as file, np.load(file, allow_pickle=False) as archive:
            state = dict(archive)
        header = json.loads(state.pop("header").item())
    except (EOFError, KeyError, ValueError, zipfile.BadZipFile):
        raise InputError(f"{path} is damaged. Use --overwrite to start the run again.") from None
    check_format(path, header.get("format"), FORMAT)
    return header, state
