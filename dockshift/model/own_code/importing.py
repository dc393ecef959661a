"""Loading a user's code by its name."""

import os
import runpy
from collections.abc import Mapping
from importlib import import_module

from dockshift.model.errors import InputError


def imported(name: str, kind: str) -> object:
    """Return what `package.module:name` or `file.py:name` names, or None if the module has no such thing."""
    source, _, attribute = name.rpartition(":")
    try:
        names = _names_in(source)
    except Exception as error:  # noqa: BLE001  # a user's file may raise anything
        message = f"Cannot load the {kind} {name!r}: {type(error).__name__}: {error}"
        if os.path.isfile(f"{source}.py"):
            message += f". For the file, write {source}.py:{attribute}"
        raise InputError(message) from None
    return names.get(attribute.partition("@")[0])


def _names_in(source: str) -> Mapping[str, object]:
    if source.endswith(".py"):
        return runpy.run_path(source, run_name=source)
    return vars(import_module(source))
