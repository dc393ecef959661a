"""Keeping compiled kernels on disk.

Numba's own cache misses an edit in another file, and its index can point at the wrong code. This one has no index. A
file is named after all that its code follows from, and appears whole or not at all, so it is either right or absent.
"""

import hashlib
import logging
import pickle
import uuid
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cache
from pathlib import Path

from numba import types
from numba.core.base import BaseContext
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.runtime import rtsys
from numba.core.serialize import dumps

from dockshift.compiled.cache_folder import cache_folder
from dockshift.compiled.identity import SOURCE_AT_IMPORT, kernel_name, source_digest, source_of

_CHECKSUM_BYTES = 32

logger = logging.getLogger(__name__)


class KernelCache(NullCache):  # type: ignore[misc]
    """One kernel's files: one for each set of argument types and each kind of CPU."""

    def __init__(self, function: Callable[..., object]) -> None:
        self._function = function
        source_of(function)  # now, while the files still hold what was imported

    def load_overload(self, arguments: Sequence[types.Type], context: BaseContext) -> CompileResult | None:
        """Return the stored code, or None if it has to be compiled."""
        path = self._path(arguments, context)
        content = None if path is None else _read(path)
        if content is None:
            _announce_compiling()
            return None
        # Stored code needs only the allocator. Setting up Numba's whole compiler would add 0.3 s to every command.
        rtsys.initialize(context)
        return CompileResult._rebuild(context, *pickle.loads(content))

    def save_overload(self, arguments: Sequence[types.Type], compiled: CompileResult) -> None:
        """Store the code, unless it holds addresses of this process, or the package changed under it."""
        if compiled.library.has_dynamic_globals or source_digest() != SOURCE_AT_IMPORT:
            return
        path = self._path(arguments, compiled.target_context)
        if path is None or not _write(path, dumps(compiled._reduce())):
            _warn_uncached()

    def _path(self, arguments: Sequence[types.Type], context: BaseContext) -> Path | None:
        folder = cache_folder()
        if folder is None:
            return None
        cpu = hashlib.sha256(repr(context.codegen().magic_tuple()).encode()).hexdigest()[:12]
        return folder / f"{kernel_name(self._function, arguments)}.{cpu}"


def _read(path: Path) -> bytes | None:
    """Return what was written, or None if the file is absent or damaged, as a power cut may leave it."""
    try:
        stored = path.read_bytes()
    except OSError:
        return None
    content = stored[_CHECKSUM_BYTES:]
    return content if hashlib.sha256(content).digest() == stored[:_CHECKSUM_BYTES] else None


def _write(path: Path, content: bytes) -> bool:
    """Return whether the file was written."""
    partial = path.with_name(f"{uuid.uuid4().hex}.partial")
    try:
        path.parent.mkdir(exist_ok=True)
        partial.write_bytes(hashlib.sha256(content).digest() + content)
        partial.replace(path)
    except OSError:
        with suppress(OSError):
            partial.unlink()
        return False
    return True


@cache
def _announce_compiling() -> None:
    logger.info("Compiling, once. This can take half a minute; later runs start at once.")


@cache
def _warn_uncached() -> None:
    logger.warning("Compiled code cannot be saved, so every start is slow. Set NUMBA_CACHE_DIR to a writable folder.")
