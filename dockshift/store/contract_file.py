"""A contract file: the hours, the grace, and the prices of standing empty or full."""

import os
from collections.abc import Mapping
from typing import Any

from dockshift.model.contract import Contract
from dockshift.model.errors import InputError, errors_in
from dockshift.model.paths import user_path
from dockshift.tables.text import read_toml


def contract_from(source: Contract | Mapping[str, Any] | str | os.PathLike[str]) -> Contract:
    """Return the contract itself, or the one that a file or a mapping with a file's keys describes."""
    if isinstance(source, Contract):
        return source
    if isinstance(source, Mapping):
        return Contract(**source)
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"contract = {source!r:.80}: it should be a contract file, or a mapping with its keys.")
    path = user_path(source)
    values = read_toml(path)
    if not values:
        raise InputError(f"{path} is empty. A contract has keys such as hours, grace_minutes and empty_per_minute.")
    with errors_in(path):
        return Contract(**values)
