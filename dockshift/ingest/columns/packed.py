"""When the fields of objects in a table's cells count as columns.

They do if a required column or a list's capacity is missing, or if the user names one of them.
"""

from collections.abc import Callable
from typing import TypeVar

from dockshift.ingest.columns.names import Columns
from dockshift.model.errors import InputError
from dockshift.tables.table import Table

_Layout = TypeVar("_Layout")


def unpacking_if_needed(table: Table, columns: Columns, lay_out: Callable[[Table], _Layout]) -> _Layout:
    """Lay a table out as it is, unless the user names a packed field or `lay_out` refuses the table without them."""
    from dockshift.tables.formats.packed_cells import with_packed_fields

    unpacked = with_packed_fields(table)
    if unpacked is not table and columns.given_in(unpacked) != columns.given_in(table):
        return lay_out(unpacked)
    try:
        return lay_out(table)
    except InputError:
        if unpacked is table:
            raise
    return lay_out(unpacked)
