"""Where compiled kernels are kept: in a folder for each version of the source."""

import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

from dockshift.compiled.identity import SOURCE_AT_IMPORT

_NAME = "dockshift-kernels"
_VERSIONS_KEPT = 5


@cache
def cache_folder() -> Path | None:
    """Return this version's folder in the first place that can be written, or None if none can."""
    with suppress(OSError):
        for home in _homes():
            with suppress(OSError):
                return _opened(home / SOURCE_AT_IMPORT)
    return None


def _homes() -> Iterator[Path]:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen, _NAME).absolute()
    yield Path(__file__).parent / "__pycache__" / _NAME
    user_cache = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))
    if user_cache.is_absolute():
        yield user_cache / _NAME
    yield _private_temporary_folder()


def _private_temporary_folder() -> Path:
    """Return the last resort, as in a read-only container. What is in a cache gets run, so no one else may write it."""
    if not hasattr(os, "getuid"):  # on Windows, the temporary folder is the user's own
        return Path(tempfile.gettempdir(), _NAME)
    folder = Path(tempfile.gettempdir(), f"{_NAME}-{os.getuid()}")
    folder.mkdir(0o700, exist_ok=True)
    status = folder.lstat()
    if status.st_uid != os.getuid() or status.st_mode & 0o077:
        raise PermissionError(f"{folder} is not private")
    return folder


def _opened(folder: Path) -> Path:
    folder.mkdir(parents=True, exist_ok=True)
    tempfile.TemporaryFile(dir=folder).close()
    with suppress(OSError):  # another user's folder, or another process is tidying too
        os.utime(folder)
        _remove_unused(folder.parent)
    return folder


def _remove_unused(home: Path) -> None:
    """Keep the versions that were used last. A process that loses its folder only has to compile again."""
    by_last_use = sorted(home.iterdir(), key=lambda folder: folder.stat().st_mtime)
    for folder in by_last_use[:-_VERSIONS_KEPT]:
        shutil.rmtree(folder, ignore_errors=True)
