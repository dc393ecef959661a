"""Paths as users give them, and as errors name them."""

import logging
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

_RAY_JOB_FOLDER = "working_dir_files"

logger = logging.getLogger(__name__)


def user_path(given: str | os.PathLike[str]) -> Path:
    """Return the path with `~` expanded. Some libraries expand it and others do not, so it is done once, up front."""
    return Path(os.path.expanduser(given))


def output_path(given: str | os.PathLike[str]) -> Path:
    """Return where to write: the path itself, unless it is in a Ray job's working folder, which Ray deletes.

    A link is then left in its place, so that the rest of the job finds the output where it asked for it.
    """
    path = user_path(given)
    if _RAY_JOB_FOLDER not in path.absolute().parts:
        return path
    here = Path.cwd()
    if _RAY_JOB_FOLDER not in here.parts:
        return path
    target = path.resolve()
    if not target.is_relative_to(here):
        return target
    moved = Path.home() / "dockshift-results" / target.relative_to(here)
    logger.info("Ray deletes a job's working folder, so %s is written to %s on this node.", path, moved)
    if target.exists():
        logger.warning("The job's own %s stays as it was. Read the results from %s.", path, moved)
    with suppress(OSError):
        target.parent.mkdir(parents=True, exist_ok=True)
        target.symlink_to(moved)
    return moved


@contextmanager
def writing(path: str | os.PathLike[str]) -> Iterator[None]:
    """Name `path` in any error of the system's that names none. A failed write, as to a full disk, never does."""
    try:
        yield
    except OSError as error:
        if error.errno is None or error.filename is not None:
            raise
        raise OSError(error.errno, os.strerror(error.errno), os.fspath(path)) from error
