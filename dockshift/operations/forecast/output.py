"""Where a forecast may be written."""

from collections.abc import Iterable
from os import PathLike
from pathlib import Path

from dockshift.ingest.conditions.given import Files, given_files
from dockshift.model.errors import InputError
from dockshift.model.paths import output_path

PAGES = (".html", ".htm")
WORKBOOK = ".xlsx"

_SUFFIXES = (".csv", WORKBOOK, *PAGES)


def checked_out(out: str | PathLike[str], instance: Path | None, inputs: Iterable[Files | None]) -> Path:
    """Return the file to write, unless that would change the instance or one of the other inputs."""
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
    for files in inputs:
        for source in given_files(files or ()):
            if _is_within(path, source.path):
                raise InputError(f"Writing {path} would change the input {source.path}. Choose another --out.")
    return path


def _is_within(path: Path, source: Path) -> bool:
    """Compare files and not names, which may differ by a link or, on some systems, by their capitals."""
    places = (path, *path.resolve().parents)
    return source.exists() and any(place.exists() and place.samefile(source) for place in places)
