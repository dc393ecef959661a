"""Arrow's lists of records as JSON text, which is how a CSV file holds them."""

import json

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from dockshift.tables.arrow import Column, from_numpy, from_texts, to_numpy


def is_list_of_records(kind: pa.DataType) -> bool:
    """Tell whether cells of this type are like GBFS's counts by type of vehicle."""
    return _is_list(kind) and bool(pa.types.is_struct(kind.value_type))


def as_json(cells: Column) -> Column:
    """Return each cell's JSON. A missing list is an empty one. Python sees only the distinct plain values."""
    if _is_list(cells.type):
        lengths = to_numpy(pc.list_value_length(cells), np.int32, 0)
        offsets = from_numpy(np.append(0, lengths.cumsum()).astype(np.int32))
        items = pa.ListArray.from_arrays(offsets, as_json(cells.flatten()))
        return _joined(_text("["), pc.binary_join(items, _text(",")), _text("]"))
    if pa.types.is_struct(cells.type):
        parts: list[Column] = []
        for field, values in zip(cells.type, cells.flatten(), strict=True):
            parts += [_text(f"{',' if parts else '{'}{json.dumps(field.name)}:"), as_json(values)]
        return _joined(*parts, _text("}"))
    if pa.types.is_nested(cells.type) or pa.types.is_null(cells.type):
        return pa.repeat(_text("null"), len(cells))
    encoded = cells if pa.types.is_dictionary(cells.type) else cells.dictionary_encode()
    texts = [json.dumps(value, default=str) for value in encoded.dictionary.to_pylist()]
    return from_texts([*texts, "null"]).take(from_numpy(to_numpy(encoded.indices, np.int32, len(texts))))


def _is_list(kind: pa.DataType) -> bool:
    return bool(pa.types.is_list(kind) or pa.types.is_large_list(kind))


def _text(text: str) -> pa.Scalar:
    return from_texts([text])[0]


def _joined(*parts: Column) -> Column:
    return pc.binary_join_element_wise(*parts, _text(""))
