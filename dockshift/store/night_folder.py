"""The folder of `tonight`: a run, its report and its dispatch, which each night replaces together."""

import os
import re
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from dockshift.model.errors import InputError
from dockshift.model.paths import writing
from dockshift.store.instance.folder import RECORD_FILE, SETTINGS_FILE
from dockshift.store.run_folder import CHECKPOINT, RECORD, read_record

KEY = "tonight"  # the key in run.json that marks a run as written by `tonight`

_OWN = re.compile(
    r"(run|plans|timed_routes)\.json|(front|history|stops)\.csv|(report|sheets)\.html|stops\.xlsx|routes\.geojson"
    r"|instance|truck-\d+\.(html|gpx)",
    re.IGNORECASE,
)
_OTHER_RESULTS = (SETTINGS_FILE, "study.json", "tuning.json", "backtest.json", CHECKPOINT, f"instance/{RECORD_FILE}")
_NEW = ".tonight.new"
_OLD = ".tonight.old"


def check_apart(folder: Path, instance: Path) -> None:
    """Refuse a folder in which writing would change the instance that is planned from."""
    folder = folder.resolve()
    source = instance.resolve()
    if folder.is_relative_to(source) or source.is_relative_to(folder / "instance"):
        raise InputError(f"Writing to {folder} would change the instance {instance}. Choose another --out.")


def check_night_folder(folder: Path) -> None:
    """Refuse a folder in which a night would replace anything but an earlier night."""
    taken = [name for name in _OTHER_RESULTS if (folder / name).exists()]
    if not taken and not _holds_a_night(folder):
        taken = _own_names(folder)
    if taken:
        raise InputError(f"{folder} holds {taken[0]}, which `dockshift tonight` did not write. Choose another --out.")


@contextmanager
def replacing_night(folder: Path) -> Iterator[Path]:
    """Yield a folder to fill, whose files replace the earlier night's if the block succeeds. Hold the lock first."""
    new = folder / _NEW
    shutil.rmtree(new, ignore_errors=True)
    try:
        with writing(folder):
            new.mkdir()
            yield new
            check_night_folder(folder)
            _swap(folder, new)
    finally:
        shutil.rmtree(new, ignore_errors=True)


def _swap(folder: Path, new: Path) -> None:
    """Replace the files. `run.json` is removed first and added last, so that a mixture never opens as a run."""
    old = folder / _OLD
    old.mkdir(exist_ok=True)
    shutil.rmtree(old / "instance", ignore_errors=True)
    moves = [(folder / name, old / name) for name in _own_names(folder)]
    moves += [(new / name, folder / name) for name in sorted(os.listdir(new), key=lambda name: name == RECORD)]
    done = []
    try:
        for source, target in moves:
            source.replace(target)
            done.append((source, target))
    except BaseException:
        for source, target in reversed(done):
            target.replace(source)
        with suppress(OSError):
            old.rmdir()
        raise
    shutil.rmtree(old)


def _holds_a_night(folder: Path) -> bool:
    if not (folder / RECORD).exists():
        return (folder / _OLD).is_dir()  # a night was killed in the middle of its swap
    try:
        return KEY in read_record(folder)
    except InputError:
        return False


def _own_names(folder: Path) -> list[str]:
    """Return the names in the folder that a night writes, with `run.json` first."""
    names = filter(_OWN.fullmatch, os.listdir(folder))
    return sorted(names, key=lambda name: (name != RECORD, name))
