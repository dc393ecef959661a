"""Keeping two commands from writing to one folder."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from dockshift.model.errors import InputError


@contextmanager
def locked(folder: Path, holder: str = "process") -> Iterator[None]:
    """Hold a folder for the block, or refuse at once. It is made if need be, and removed again if it stays empty.

    The system releases the lock of a process that is killed, so a `.lock` that is left behind means nothing.
    """
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file, not a folder that can be written to. Give a folder.")
    missing = []
    nearest = folder
    for nearest in (folder, *folder.parents):
        if nearest.exists():
            break
        missing.append(nearest)
    if not (nearest.is_dir() and os.access(nearest, os.W_OK)):
        raise InputError(f"{nearest} is not a folder that can be written to. Choose another --out.")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with _held(folder, holder):
            yield
    finally:
        with suppress(OSError):
            for path in missing:
                path.rmdir()


@contextmanager
def _held(folder: Path, holder: str) -> Iterator[None]:
    from filelock import FileLock, Timeout

    path = folder / ".lock"
    try:
        held = FileLock(path).acquire(timeout=0)
    except Timeout:
        raise InputError(f"Another {holder} is working in {folder}. Wait for it, or choose another --out.") from None
    with held:
        try:
            yield
        finally:
            # Remove the file while it is held, since afterwards another process may hold it.
            # Windows refuses this, and there filelock removes the file itself.
            with suppress(OSError):
                path.unlink()
