"""Where a forecast may be written."""

from collections.abc import Iterable
from os import PathLike
from pathlib import Path

from dockshift.model.errors import InputError
from dockshift.model.paths import output_path, user_path

PAGES = (".html", ".htm")
WORKBOOK = ".xlsx"

_SUFFIXES = (".csv", WORKBOOK, *PAGES)


def checked_out(out: str | PathLike[str], instance: Path | None, inputs: Iterable[object]) -> Path:
    """Return the file to write. Each of the `inputs` is a path, a list of them, or anything else, which is ignored."""
    path = output_path(out)
    if path.is_dir():
        raise InputError(f"{path} is a folder. Give --out a file's name, such as forecast.csv or forecast.html.")
    if path.suffix.lower() not in _SUFFIXES:
        raise InputError(f"Cannot tell what to write to {path}. End its name in .csv, .xlsx or .html.")
    for folder in path.parents:
        if folder.is_file():
            raise InputError(f"Cannot write {path}: {folder} is a file, and not a folder. Choose another --out.")
    if instance is not None and path.resolve().is_relative_to(instance.resolve()):
        raise InputError(f"Writing {path} would change the instance {instance}. Choose an --out outside its folder.")
    for given in inputs:
        for source in given if isinstance(given, list | tuple) else [given]:
            if isinstance(source, str | PathLike) and _is_within(path, user_path(source)):
                raise InputError(f"Writing {path} would change the input {source}. Choose another --out.")
    return path


def _is_within(path: Path, source: Path) -> bool:
    """Compare files and not names, which may differ by a link or, on some systems, by their capitals."""
    places = (path, *path.resolve().parents)
    return source.exists() and any(place.exists() and place.samefile(source) for place in places)
