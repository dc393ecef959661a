"""Lists of records as JSON, against Python's own."""

import json

import pyarrow as pa
import pytest

from dockshift.tables.formats.arrow_json import as_json

CELLS = [
    [{"ids": ["a", 'é"\\'], "count": 1.5}, {"ids": [], "count": None}],
    [],
    None,
    [{"ids": [None], "count": 7.0}],
]


@pytest.mark.parametrize("first", range(len(CELLS)))
def test_any_slice_reads_back(first):
    texts = as_json(pa.array(CELLS).slice(first)).to_pylist()
    assert [json.loads(text) for text in texts] == [cell or [] for cell in CELLS[first:]]
