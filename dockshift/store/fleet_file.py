"""A fleet file: depots, and kinds of truck."""

import os
from collections.abc import Mapping

from dockshift.model.city.fleet import AnyFleet
from dockshift.model.city.fleet_table import fleet_from_table
from dockshift.model.errors import errors_in
from dockshift.model.paths import user_path
from dockshift.tables.text import read_toml


def fleet_from(source: AnyFleet | Mapping[str, object] | str | os.PathLike[str]) -> AnyFleet:
    """Return the fleet itself, or the one that a file or a mapping with a file's keys describes."""
    if not isinstance(source, str | os.PathLike):
        return fleet_from_table(source)
    path = user_path(source)
    values = read_toml(path)
    if values.keys() == {"fleet"}:  # the table may have the heading that it has in `instance.toml`
        values = values["fleet"]
    with errors_in(path):
        return fleet_from_table(values)
