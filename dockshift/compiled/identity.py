"""What a kernel's machine code follows from. Its file in the cache and its symbols are named after that alone."""

import hashlib
import inspect
import sys
from collections.abc import Callable, Iterable, Sequence
from functools import cache
from pathlib import Path

import llvmlite
import numba
import numpy as np
from numba import types

_PACKAGE = Path(__file__).parents[1]


def source_digest() -> str:
    """Hash the whole package as it is on disk now, since a kernel may take a function or a constant from anywhere."""
    versions = (sys.version, numba.__version__, llvmlite.__version__, np.__version__)
    return _digest([*versions, *_sources(_PACKAGE, "**/*.py")])


def kernel_name(function: Callable[..., object], arguments: Sequence[types.Type]) -> str:
    """Name a kernel for these types of argument. Two with the same name do the same, in any process."""
    parts = [source_of(function), function.__module__, function.__qualname__, *map(_described, arguments)]
    return f"{function.__name__}_{_digest(parts)}"


@cache
def source_of(function: Callable[..., object]) -> str:
    """Hash all the source that a kernel may use. One outside dockshift, such as a test's, adds the files around it."""
    if function.__module__.startswith("dockshift."):
        return SOURCE_AT_IMPORT
    file = Path(inspect.getfile(function))
    depth = function.__module__.count(".")
    around = _sources(file.parents[depth - 1], "**/*.py") if depth else _sources(file.parent, "*.py")
    return _digest([SOURCE_AT_IMPORT, *around])


def _described(kind: types.Type) -> str:
    """Numba's name for a named tuple leaves out its module and its fields."""
    if not isinstance(kind, types.BaseTuple):
        return str(kind)
    label = (kind.instance_class, kind.fields) if isinstance(kind, types.BaseNamedTuple) else ()
    return f"{label}{[_described(part) for part in kind]}"


def _sources(folder: Path, pattern: str) -> list[str]:
    files = sorted(path for path in folder.glob(pattern) if path.is_file())
    return [f"{path.relative_to(folder).as_posix()} {hashlib.sha256(path.read_bytes()).hexdigest()}" for path in files]


def _digest(parts: Iterable[str]) -> str:
    return hashlib.sha256("\n".join(parts).encode()).hexdigest()[:24]


SOURCE_AT_IMPORT = source_digest()
