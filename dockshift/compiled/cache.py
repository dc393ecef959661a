"""Where compiled kernels are kept on disk, and how they stay fresh."""

import hashlib
import logging
import os
import sys
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any

from numba.core.caching import CompileResultCacheImpl, FunctionCache, InTreeCacheLocator, NullCache
from numba.core.runtime import rtsys

_COMPILED_PACKAGES = ("dockshift.compiled.", "dockshift.evaluation.", "dockshift.operators.", "dockshift.search.")
_LOCK_SECONDS = 10

logger = logging.getLogger(__name__)


def disk_cache(function: Callable[..., Any]) -> Any:
    """Return the cache for a kernel. With nowhere to write, it keeps nothing, and each process compiles anew."""
    try:
        return _DeepCache(function)
    except RuntimeError:
        _warn_uncached()
        return NullCache()


@cache
def _announce_compiling() -> None:
    logger.info("Compiling, once. This can take half a minute; later runs start at once.")


@cache
def _warn_uncached() -> None:
    logger.warning("Compiled code cannot be saved, so every start is slow. Set NUMBA_CACHE_DIR to a writable folder.")


class _TemporaryLocator(InTreeCacheLocator):  # type: ignore[misc]
    """The last resort, as in a read-only container: a folder of this user's among the temporary files."""

    def get_cache_path(self) -> str:
        user = os.getuid() if hasattr(os, "getuid") else None  # on Windows, the temporary folder is the user's own
        folder = Path(tempfile.gettempdir(), f"dockshift-numba-{user or 0}")
        folder.mkdir(0o700, exist_ok=True)
        status = folder.lstat()
        if user is not None and (status.st_uid != user or status.st_mode & 0o077):
            raise PermissionError(f"{folder} is not private")  # and what is in a cache gets run
        return str(folder / self.get_suitable_cache_subpath(self._py_file))


class _AnywhereWritable(CompileResultCacheImpl):  # type: ignore[misc]
    _locator_classes = (*CompileResultCacheImpl._locator_classes, _TemporaryLocator)


class _DeepCache(FunctionCache):  # type: ignore[misc]
    """Numba's cache misses an edit to a callee in another file, so this one is keyed by those files too."""

    _impl_class = _AnywhereWritable

    def load_overload(self, signature: Any, context: Any) -> Any:
        # Numba would first set up its whole compiler, and import SciPy. Cached code needs only the allocator.
        rtsys.initialize(context)
        try:
            compiled = self._load_overload(signature, context)
        except Exception:  # noqa: BLE001  # the cache is damaged, or was pickled with a class that has since been renamed
            with suppress(OSError):
                self.flush()
            compiled = None
        if compiled is None:
            _announce_compiling()
        return compiled

    def save_overload(self, signature: Any, compiled: Any) -> None:
        from filelock import FileLock

        try:
            # Two processes could otherwise pick the same file for different types, and one would load the other's code.
            with FileLock(Path(self.cache_path, "dockshift.lock"), timeout=_LOCK_SECONDS):
                super().save_overload(signature, compiled)
        except Exception:  # noqa: BLE001  # a full disk, or an unreadable index that could not be replaced
            _warn_uncached()

    def _index_key(self, signature: Any, codegen: Any) -> tuple[Any, ...]:
        return (*super()._index_key(signature, codegen), _source_digest(self._py_func.__module__))


@cache
def _source_digest(name: str) -> str:
    """Hash a module's source with that of the compiled modules it imports from."""
    module = sys.modules[name]
    homes = {
        value.__name__ if isinstance(value, ModuleType) else getattr(value, "__module__", None)
        for value in vars(module).values()
    }
    imported = sorted(home for home in homes - {name} if home and home.startswith(_COMPILED_PACKAGES))
    source = Path(str(module.__file__)).read_bytes()
    return hashlib.sha256(source + "".join(map(_source_digest, imported)).encode()).hexdigest()
