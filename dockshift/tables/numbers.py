"""Numbers as people write them: padded, with decimal commas, or with their thousands grouped."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from dockshift.model.arrays import Bools, Floats
from dockshift.tables.arrow import Column, is_text, to_mask, to_numpy

_PLAIN = r"^[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?$"
_GROUPED = r"^[+-]?[1-9]\d{{0,2}}(\{0}\d{{3}})+(\{1}\d*)?$"
_SPACED = r"^[+-]?\d{1,3}([ '\x{a0}\x{202f}\x{2009}\x{2019}]\d{3})+([.,]\d*)?$"


class AmbiguousNumberError(Exception):
    """The cell at `position` could have a decimal mark or a thousands separator."""

    def __init__(self, position: int) -> None:
        self.position = position


def parse_numbers(column: Column, *, continental: bool = False, small: bool = False) -> Floats:
    """Return a column's numbers, with NaN where a cell holds none.

    `continental` says that the file was saved where 1.234 may mean 1234. `small` says that values are under 1000.
    """
    if pa.types.is_dictionary(column.type):
        column = column.dictionary_decode()
    if pa.types.is_temporal(column.type):
        return np.full(len(column), np.nan)
    if not is_text(column):
        return to_numpy(column)
    if small or not continental:
        try:
            return to_numpy(column.cast(pa.float64()))
        except pa.ArrowInvalid:
            pass
    return _parse_spelled(column, continental, small)


def _parse_spelled(column: Column, continental: bool, small: bool) -> Floats:
    encoded = column.dictionary_encode(null_encoding="encode")
    cells = to_numpy(encoded.indices, np.int32)
    texts = pc.replace_substring(pc.utf8_trim_whitespace(encoded.dictionary), "\u2212", "-")
    spaced = pc.match_substring_regex(texts, _SPACED)
    texts = pc.if_else(spaced, pc.replace_substring_regex(texts, r"[^\d.,+-]", ""), texts)
    try:
        if not small:
            texts = _without_grouping(texts, continental)
    except AmbiguousNumberError as error:
        raise AmbiguousNumberError(int(np.argmax(cells == error.position))) from None
    texts = pc.replace_substring(texts, ",", ".")
    plain = pc.match_substring_regex(texts, _PLAIN)
    values = np.full(len(texts), np.nan)
    values[to_mask(plain)] = to_numpy(texts.filter(plain).cast(pa.float64()))
    return values[cells]


def _without_grouping(texts: Column, continental: bool) -> Column:
    """Remove the thousands separators. The cells that can be read only one way show which mark that is.

    Beside 1,5 the cell 1,234 has a decimal comma. Beside 1.5 or 1,234,567 it is over a thousand. Alone it is ambiguous.
    """
    grouped_by_commas = _matches(texts, _GROUPED.format(",", "."))
    grouped_by_points = _matches(texts, _GROUPED.format(".", ","))
    one_comma = _matches(texts, r"^[+-]?\d*,\d+([eE].*)?$")
    one_point = _matches(texts, r"^[+-]?\d*\.\d+([eE].*)?$")
    decimal_comma = ((one_comma & ~grouped_by_commas) | (grouped_by_points & ~one_point)).any()
    decimal_point = ((one_point & ~grouped_by_points) | (grouped_by_commas & ~one_comma)).any()

    unclear = one_comma & grouped_by_commas
    if continental or decimal_comma:
        unclear |= one_point & grouped_by_points
    if decimal_comma == decimal_point and unclear.any():
        raise AmbiguousNumberError(int(np.argmax(unclear)))

    if decimal_comma:
        return _ungrouped(texts, separator=".", decimal=",")
    if decimal_point:
        return _ungrouped(texts, separator=",", decimal=".")
    return texts


def _ungrouped(texts: Column, *, separator: str, decimal: str) -> Column:
    grouped = pc.match_substring_regex(texts, _GROUPED.format(separator, decimal))
    return pc.if_else(grouped, pc.replace_substring(texts, separator, ""), texts)


def _matches(texts: Column, pattern: str) -> Bools:
    return to_mask(pc.match_substring_regex(texts, pattern))
