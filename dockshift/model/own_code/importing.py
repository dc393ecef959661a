"""Loading a user's code by its name."""

import os
import runpy
from collections.abc import Callable, Mapping
from importlib import import_module
from pathlib import Path
from typing import Any

from dockshift.model.errors import InputError
from dockshift.model.own_code.algorithm import class_of
from dockshift.model.own_code.fingerprint import algorithm_digest, describe
from dockshift.model.own_code.stored import check_unedited, code_folder_of, importable


def imported(name: str, kind: str) -> object:
    """Return what `package.module:name` or `file.py:name` names, or None if the module has no such thing.

    A record adds `@` and a hash to the name. Code that no longer has that hash is refused.
    """
    source, _, attribute = name.rpartition(":")
    folder = code_folder_of(Path(source)) if source.endswith(".py") else None
    if folder is not None:
        check_unedited(folder)
    try:
        names = _names_in(source) if folder is None else _stored_names(source, folder)
    except Exception as error:  # noqa: BLE001  # a user's file may raise anything
        message = f"Cannot load the {kind} {name!r}: {type(error).__name__}: {error}"
        if os.path.isfile(f"{source}.py"):
            message += f". For the file, write {source}.py:{attribute}"
        raise InputError(message) from None
    attribute, _, recorded = attribute.partition("@")
    code = names.get(attribute)
    if recorded and code is not None and recorded not in _hashes_of(code):
        raise InputError(
            f"The {kind} {source}:{attribute} is not the one that was recorded as @{recorded}: it has been edited, or "
            f"had arguments bound to it. Restore it or, to run it as it is now, leave out @{recorded}."
        )
    return code


def imported_function(name: str, kind: str) -> Callable[..., Any]:
    """Return the function that `package.module:function` or `file.py:function` names."""
    function = imported(name, kind)
    if not callable(function):
        raise InputError(f"Cannot load the {kind} {name!r}: {name.rpartition(':')[0]} has no such function.")
    return function


def _names_in(source: str) -> Mapping[str, object]:
    if source.endswith(".py"):
        return runpy.run_path(source, run_name=source)
    return vars(import_module(source))


def _stored_names(source: str, folder: Path) -> Mapping[str, object]:
    parts = Path(source).resolve().relative_to(folder).with_suffix("").parts
    if len(parts) > 1:  # a package's module, which may have relative imports
        source = ".".join(parts).removesuffix(".__init__")
    with importable(folder):
        return _names_in(source)


def _hashes_of(code: object) -> list[str]:
    """Return the hashes that a record may give the code: as an algorithm or a policy, and as a function."""
    hashes = [algorithm_digest(code, class_of(code))]
    if callable(code):
        hashes.append(describe(code).rpartition("@")[2])
    return hashes
