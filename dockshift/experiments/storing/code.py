"""The source of users' operators, algorithms and policies, however they were given."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from dockshift.experiments.storing.errors import UnstorableError
from dockshift.experiments.storing.excerpt import excerpt_of, home_module
from dockshift.experiments.storing.modules import own_file, script_path, stored_path, with_own_modules
from dockshift.model.own_code.importing import imported
from dockshift.model.own_code.stored import HASHES, CodeFiles, code_folder_of, hashes_text
from dockshift.store.stored_inputs import CODE, STORED

_MAX_BYTES = 20_000_000


class _Source(NamedTuple):
    """The files that some code needs, and its name among them."""

    files: CodeFiles
    name: str  # file.py:name, or module:name with no files if it is installed


@dataclass
class StoredCode:
    """Folders of code. One is enough, unless two files have the same name."""

    _folders: list[dict[str, bytes]] = field(default_factory=list)

    def add(self, given: object) -> str:
        """Take code or its name, and return the name by which a file at the top of the result's folder loads it."""
        files, name = _named_source(given) if isinstance(given, str) else _source_of(given)
        if not files:
            return name
        if sum(map(len, files.values())) > _MAX_BYTES:
            raise UnstorableError(f"it is over {_MAX_BYTES // 10**6} MB, with its values. Install it as a package.")
        fitting = (number for number, folder in enumerate(self._folders) if _agree(folder, files))
        number = next(fitting, len(self._folders))
        if number == len(self._folders):
            self._folders.append({})
        self._folders[number] |= files
        return f"{STORED}/{_folder_name(number)}/{name}"

    def files(self) -> dict[str, bytes]:
        """Return the files of every folder, with its list of hashes."""
        return {
            f"{_folder_name(number)}/{name}": content
            for number, files in enumerate(self._folders)
            for name, content in {**files, HASHES: hashes_text(files).encode()}.items()
        }


def _folder_name(number: int) -> str:
    return f"{CODE}-{number + 1}" if number else CODE


def _agree(first: CodeFiles, second: CodeFiles) -> bool:
    return all(first[name] == second[name] for name in first.keys() & second.keys())


def _named_source(name: str) -> _Source:
    source, _, attribute = name.rpartition(":")
    attribute = attribute.partition("@")[0]
    if source == "__main__":
        return _source_of(imported(name, "code"))
    if not source.endswith(".py"):
        return _module_source(source, attribute)
    file = Path(source)
    folder = code_folder_of(file)
    if folder is None:
        path = script_path(file)
        return _Source(with_own_modules(path, file.read_bytes()), f"{path}:{attribute}")
    files = {one.relative_to(folder).as_posix(): one.read_bytes() for one in folder.rglob("*.py")}
    return _Source(files, f"{file.resolve().relative_to(folder).as_posix()}:{attribute}")


def _module_source(module: str, attribute: str) -> _Source:
    file = own_file(module)
    if file is None:
        return _Source({}, f"{module}:{attribute}")
    path = stored_path(module, file)
    return _Source(with_own_modules(path, file.read_bytes()), f"{path}:{attribute}")


def _source_of(code: Any) -> _Source:
    if module := home_module(code):
        return _module_source(module, code.__name__)
    text, name = excerpt_of(code)
    path = f"excerpt_{name}.py"
    return _Source(with_own_modules(path, text.encode()), f"{path}:{name}")
