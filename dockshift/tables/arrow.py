"""Conversions between Arrow and NumPy. Arrow's own import pandas, which takes longer than a small solve."""

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa

from dockshift.model.arrays import Array, Bools

Column: TypeAlias = Any  # a pyarrow.Array


def from_numpy(values: Array) -> Column:
    """Return a column of numbers."""
    values = np.ascontiguousarray(values)
    return pa.Array.from_buffers(pa.from_numpy_dtype(values.dtype), len(values), [None, pa.py_buffer(values)])


def from_texts(texts: Sequence[str]) -> Column:
    """Return a column of text."""
    encoded = [text.encode(errors="replace") for text in texts]
    offsets = np.cumsum([0, *map(len, encoded)], dtype=np.int32)
    return pa.Array.from_buffers(
        pa.string(), len(texts), [None, pa.py_buffer(offsets), pa.py_buffer(b"".join(encoded))]
    )


def to_numpy(column: Column, dtype: type[np.generic] = np.float64, missing: float = np.nan) -> Array:
    """Return a column's values, with `missing` for its nulls. The result may be read-only."""
    column = column.cast(pa.from_numpy_dtype(dtype), safe=False)
    if not len(column):
        return np.empty(0, dtype)
    values = np.frombuffer(column.buffers()[1], dtype, len(column), column.offset * np.dtype(dtype).itemsize)
    if column.null_count:
        return np.where(to_mask(column.is_valid()), values, dtype(missing))
    return values


def to_mask(column: Column) -> Bools:
    """Return a column of truth values, with false for its nulls."""
    if not len(column):
        return np.zeros(0, bool)
    bits = np.unpackbits(np.frombuffer(column.buffers()[1], np.uint8), bitorder="little")
    mask = bits[column.offset : column.offset + len(column)].view(np.bool_)
    if column.null_count:
        return mask & to_mask(column.is_valid())
    return mask


def is_text(column: Column) -> bool:
    """Tell whether a column holds text."""
    return bool(pa.types.is_string(column.type) or pa.types.is_large_string(column.type))
