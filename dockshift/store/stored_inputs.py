"""What a study's or a tuning's folder keeps in order to be repeated: a runnable file, and `stored/` with its inputs."""

import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from pydantic import TypeAdapter, ValidationError

from dockshift.model.errors import InputError
from dockshift.model.own_code.stored import content_hash, file_hash, has_hash
from dockshift.store.atomic import staged, write_text
from dockshift.store.records import checked_record, record_text

FORMAT = 1
STORED = "stored"
CODE = "code"  # within it, as are code-2 and so on
MANIFEST = f"{STORED}/manifest.json"

_STAGING = f".new-{STORED}"
_REMEDY = "Restore it, or repeat the command that made the folder."


class Manifest(NamedTuple):
    """What was stored."""

    file: str | None  # the runnable file's name. There is none if there are obstacles
    obstacles: list[str]  # a sentence or two for each thing that could not be stored
    versions: dict[str, str]
    hashes: dict[str, str]  # of the runnable file and its data, by their paths in the folder. Code has its own list


@contextmanager
def staging_folder(folder: Path) -> Iterator[Path]:
    """Yield an empty folder in which to gather the inputs, which may themselves be in `stored/`."""
    staging = folder / _STAGING
    shutil.rmtree(staging, ignore_errors=True)  # of a command that was killed
    staging.mkdir()
    try:
        yield staging
    finally:
        shutil.rmtree(staging, ignore_errors=True)


def is_taken(folder: Path) -> bool:
    """Tell whether the folder has a `stored` of the user's own."""
    return (folder / STORED).exists() and not (folder / MANIFEST).exists()


def publish(folder: Path, kind: str, text: str | None, obstacles: list[str], versions: Mapping[str, str]) -> None:
    """Put the gathered inputs and the runnable file, whose `text` this is, in place of any earlier ones."""
    staging = folder / _STAGING
    inputs = sorted(path.relative_to(staging).as_posix() for path in staging.rglob("*") if path.is_file())
    hashes = {f"{STORED}/{name}": file_hash(staging / name) for name in inputs if not name.startswith(CODE)}
    earlier = _unedited_file(folder)
    name = None
    files = {}
    if text is not None:
        name = _free_name(folder, kind, earlier)
        files[name] = text
        hashes[name] = content_hash([text.encode()])
    manifest = Manifest(name, obstacles, dict(versions), hashes)
    write_text(staging / Path(MANIFEST).name, record_text(manifest._asdict(), FORMAT))
    with staged(folder, files):
        if earlier is not None and earlier != name:
            (folder / earlier).unlink()
        if (folder / STORED).exists():
            _remove_inputs(folder)
        staging.rename(folder / STORED)


def read_manifest(folder: Path) -> Manifest:
    """Read `stored/manifest.json`."""
    record = checked_record(folder / MANIFEST, "manifest", FORMAT, set(Manifest._fields), _REMEDY)
    try:
        manifest = TypeAdapter(Manifest).validate_python([record[key] for key in Manifest._fields])
    except ValidationError:
        raise InputError(f"{folder / MANIFEST} is not as dockshift wrote it. {_REMEDY}") from None
    if manifest.file not in (None, *_file_names("study"), *_file_names("tuning")):
        raise InputError(f"{folder / MANIFEST} is not as dockshift wrote it. {_REMEDY}")
    return manifest


def changed_files(folder: Path, manifest: Manifest) -> list[Path]:
    """Return the stored files that have been edited or lost."""
    return [folder / name for name, recorded in manifest.hashes.items() if not has_hash(folder / name, recorded)]


def code_folders(folder: Path) -> list[Path]:
    """Return the folders of users' code."""
    return sorted(folder.glob(f"{STORED}/{CODE}*/"))


def code_files(folder: Path) -> list[Path]:
    """Return every file in them."""
    return [path for code in code_folders(folder) for path in sorted(code.rglob("*")) if path.is_file()]


def source_files(folder: Path) -> dict[str, Path]:
    """Return the runnable file and users' code, by their paths in the folder."""
    if not (folder / MANIFEST).exists():
        return {}
    paths = code_files(folder)
    if name := _unedited_file(folder):
        paths.append(folder / name)
    return {path.relative_to(folder).as_posix(): path for path in (*paths, folder / MANIFEST)}


def _file_names(kind: str) -> tuple[str, str]:
    return f"{kind}.toml", f"{kind}.stored.toml"


def _free_name(folder: Path, kind: str, earlier: str | None) -> str:
    """Return the runnable file's name. A `study.toml` that the user has written or edited is left alone."""
    usual, other = _file_names(kind)
    if (folder / usual).exists() and usual != earlier:
        return other
    return usual


def _unedited_file(folder: Path) -> str | None:
    try:
        manifest = read_manifest(folder)
    except InputError:
        return None
    if manifest.file and has_hash(folder / manifest.file, manifest.hashes.get(manifest.file)):
        return manifest.file
    return None


def _remove_inputs(folder: Path) -> None:
    """Move `stored` away first, so that a crash cannot leave it without its manifest, to be taken for the user's."""
    old = folder / f".old-{STORED}"
    shutil.rmtree(old, ignore_errors=True)
    (folder / STORED).rename(old)
    shutil.rmtree(old, ignore_errors=True)
