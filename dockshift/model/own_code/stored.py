"""A folder of stored code: users' files under the names by which they import each other, and a list of their hashes."""

import hashlib
import sys
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from importlib import invalidate_caches
from pathlib import Path
from types import ModuleType

from dockshift.model.errors import InputError
from dockshift.model.own_code.fingerprint import is_library

HASHES = "dockshift-hashes.txt"
_BLOCK_BYTES = 1 << 20

CodeFiles = Mapping[str, bytes]  # by their paths within such a folder


def content_hash(blocks: Iterable[bytes]) -> str:
    """Return a hash that outlasts a change of line endings, which Git makes on Windows."""
    digest = hashlib.sha256()
    for block in blocks:
        digest.update(block.replace(b"\r", b""))
    return digest.hexdigest()


def file_hash(path: Path) -> str:
    """Return the hash of a file's content."""
    with path.open("rb") as file:
        return content_hash(iter(partial(file.read, _BLOCK_BYTES), b""))


def has_hash(path: Path, recorded: str | None) -> bool:
    """Tell whether a file is still there, and as it was recorded."""
    return path.is_file() and file_hash(path) == recorded


def hashes_text(files: CodeFiles) -> str:
    """Return the content of the list of hashes."""
    return "".join(f"{content_hash([content])} {name}\n" for name, content in sorted(files.items()))


def code_folder_of(file: Path) -> Path | None:
    """Return the folder of stored code that a file is in, if any."""
    return next((folder for folder in file.resolve().parents if (folder / HASHES).is_file()), None)


def check_unedited(folder: Path) -> None:
    """Refuse stored code that is no longer what gave the stored results."""
    for line in (folder / HASHES).read_text("utf-8", "replace").splitlines():
        recorded, _, name = line.partition(" ")
        file = folder / name
        if name and not has_hash(file, recorded):
            raise InputError(
                f"{file} has changed since it was stored with its results. Restore it or, to run the code as it is "
                f"now, delete that file's line in {folder / HASHES}."
            )


@contextmanager
def importable(folder: Path) -> Iterator[None]:
    """Within the block, `import` finds the folder's modules, in place of any others of their names.

    Afterwards Python has forgotten them. So they do not meet another folder's, and Ray sends their code to its workers.
    """
    names = {file.relative_to(folder).parts[0].removesuffix(".py") for file in folder.rglob("*.py")}
    hidden = _taken_modules(names)
    path = sys.path.copy()
    was_sparing = sys.dont_write_bytecode
    sys.path.insert(0, str(folder))
    sys.dont_write_bytecode = True  # the folder is a record, which stays as it is
    invalidate_caches()
    try:
        yield
    finally:
        sys.dont_write_bytecode = was_sparing
        sys.path[:] = path
        _taken_modules(names)
        sys.modules.update(hidden)


def _taken_modules(names: set[str]) -> dict[str, ModuleType]:
    """Remove these modules and packages from those that are imported, and return them. A library's stay."""
    taken = {}
    for name, module in list(sys.modules.items()):
        if name.partition(".")[0] in names and not is_library(getattr(module, "__file__", None) or ""):
            taken[name] = sys.modules.pop(name)
    return taken
