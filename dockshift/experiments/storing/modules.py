"""Finding the user's own modules that a file imports, without importing any."""

import ast
import sys
from collections.abc import Iterator, Sequence
from contextlib import suppress
from importlib.machinery import PathFinder
from importlib.util import resolve_name
from pathlib import Path, PurePosixPath

from dockshift.experiments.storing.errors import UnstorableError
from dockshift.model.own_code.fingerprint import is_library

_MAX_FILES = 500


def own_file(module: str) -> Path | None:
    """Return a module's file, unless it has none or is a library's."""
    file = getattr(sys.modules.get(module), "__file__", None) or _file_on_path(module)
    if module == "__main__" or file is None or is_library(file):
        return None
    return Path(file)


def script_path(file: Path) -> str:
    """Return where a file that is given by its path goes. There it must not hide a library, as `random.py` would."""
    if file.stem in sys.stdlib_module_names or is_library(_file_on_path(file.stem) or ""):
        return f"own_{file.name}"
    return file.name


def stored_path(module: str, file: Path) -> str:
    """Return where a module goes in a folder of stored code."""
    if file.suffix != ".py":
        raise UnstorableError(f"the module {module} is not Python source. Install it as a package.")
    path = module.replace(".", "/")
    return f"{path}/__init__.py" if file.name == "__init__.py" else f"{path}.py"


def with_own_modules(path: str, content: bytes) -> dict[str, bytes]:
    """Return a file, its packages and the user's modules that any of these import, by their stored paths."""
    files = {path: content}
    unread = [path]
    while unread:
        reading = unread.pop()
        package = ".".join(PurePosixPath(reading).parent.parts)
        for module in _with_packages([package, *_imports(files[reading], package)]):
            file = own_file(module)
            if file is None:
                continue
            found = stored_path(module, file)
            if found not in files:
                files[found] = file.read_bytes()
                unread.append(found)
            elif files[found] != file.read_bytes():
                raise UnstorableError(f"it imports another file that is called {found} too. Rename one.")
        if len(files) > _MAX_FILES:
            raise UnstorableError(f"it imports more than {_MAX_FILES} files of yours. Install them as a package.")
    return files


def _imports(content: bytes, package: str) -> Iterator[str]:
    """Yield every name in the source that may be a module's."""
    with suppress(SyntaxError):  # then Python has not imported the file either
        for node in ast.walk(ast.parse(content)):
            if isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                with suppress(ImportError):  # relative, outside any package
                    module = resolve_name("." * node.level + (node.module or ""), package)
                    yield from (f"{module}.{alias.name}" for alias in node.names)


def _with_packages(modules: Sequence[str]) -> list[str]:
    names: set[str] = set()
    for module in modules:
        parts = module.split(".")
        names |= {".".join(parts[:end]) for end in range(1, len(parts) + 1)}
    return sorted(names - {""})


def _file_on_path(module: str) -> str | None:
    """Return the file that an import would read. `importlib.util.find_spec` would run its packages."""
    folders = sys.path
    file = None
    for part in module.split("."):
        spec = PathFinder.find_spec(part, folders)
        if spec is None:
            return None
        folders = list(spec.submodule_search_locations or ()) if spec.origin else _subfolders(folders, part)
        file = spec.origin
    return file


def _subfolders(folders: Sequence[str], name: str) -> list[str]:
    """Return where a package with no `__init__.py` has its modules."""
    return [str(Path(folder, name)) for folder in folders]
