"""Records with named fields that kernels can change in place. A class declares the fields, and is never built."""

from functools import cache
from typing import Annotated, Any, Protocol, TypeAlias, TypeVar, cast, get_type_hints, overload

import numpy as np

from dockshift.model.arrays import Array, Bools, Ints

Row = TypeVar("Row")
Short: TypeAlias = Annotated[int, np.uint16]
Count: TypeAlias = Annotated[int, np.int32]


class Records(Protocol[Row]):
    """A structured array. Outside kernels, a field's name gives its column.

    Inside, an unsigned index spares Numba's test for a negative one.
    """

    def __len__(self) -> int: ...
    def copy(self) -> "Records[Row]": ...  # noqa: D102
    @overload
    def __getitem__(self, row: int | np.uint64, /) -> Row: ...
    @overload
    def __getitem__(self, field: str, /) -> Array: ...
    @overload
    def __getitem__(self, rows: slice | Ints | Bools, /) -> "Records[Row]": ...
    def __setitem__(self, at: int | np.uint64 | str | slice, value: object, /) -> None: ...


def table(row: type[Row], count: int, **columns: object) -> Records[Row]:
    """Return `count` records, zero but for the columns given."""
    rows = np.zeros(count, _dtype(cast(type, row)))
    for field, values in columns.items():
        rows[field] = values
    return cast(Records[Row], rows)


def record(row: type[Row], **fields: object) -> Row:
    """Return one record, zero but for the fields given."""
    return table(row, 1, **fields)[0]


def read_only(rows: Records[Row]) -> Records[Row]:
    """Return a read-only copy, as `frozen` does for an array."""
    copy = np.array(rows)
    copy.flags.writeable = False
    return cast(Records[Row], copy)


@cache
def _dtype(row: type) -> np.dtype[Any]:
    hints = get_type_hints(row, include_extras=True)
    fields = [(name, getattr(hint, "__metadata__", [hint])[0]) for name, hint in hints.items()]
    return np.dtype((np.record, np.dtype(fields, align=True)), align=True)
