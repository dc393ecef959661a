"""The page and the figures that are drawn from a result, and that its next tables outdate."""

import hashlib
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from dockshift.store.atomic import staged

_DRAWN = ".drawn"  # lists the checksum of each figure, which tells it from a file that the user made or edited


def write_figures(folder: Path, files: Mapping[str, bytes]) -> None:
    """Write all the files or none, in place of the figures that were drawn there before."""
    checksums = "".join(f"{_checksum(content)} {name}\n" for name, content in files.items())
    with staged(folder, {_DRAWN: checksums, **files}):
        _remove_drawn(folder)


def remove_report(folder: Path) -> None:
    """Remove a result's page, and those files of figures/ that are as they were drawn."""
    (folder / "report.html").unlink(missing_ok=True)
    remove_figures(folder)


def remove_figures(folder: Path) -> None:
    """Remove those files of a result's figures/ that are as they were drawn, and the folder if that empties it."""
    figures = folder / "figures"
    if (figures / _DRAWN).is_file():
        _remove_drawn(figures)
        (figures / _DRAWN).unlink()
        with suppress(OSError):
            figures.rmdir()


def _remove_drawn(folder: Path) -> None:
    if not (folder / _DRAWN).is_file():
        return
    drawn = (folder / _DRAWN).read_text("utf-8", "replace").splitlines()
    for path in [*folder.glob("*.png"), *folder.glob("*.pdf")]:
        if path.is_file() and f"{_checksum(path.read_bytes())} {path.name}" in drawn:
            path.unlink()


def _checksum(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
