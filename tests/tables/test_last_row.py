"""The first batch decides how times and ids are read, so a file's ending must not cut it."""

import gzip
from pathlib import Path

import pytest

from dockshift.tables.formats import delimited
from dockshift.tables.reader import table_at
from tests.ingest.town import build, demand, epoch


def batches(content):
    Path("table").write_bytes(content)
    with table_at(Path("table"), ["id"]) as table:
        table.skips_broken_rows = True
        return [batch.without_blank_rows().texts("value") for batch in table.batches({"value": 1})]


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("rows", [["a,0"], ["a,0", "b,1", "c,2"], ["a,0", '"b,1', "c,2"]])
def test_a_small_file_is_one_batch_however_it_ends(rows, newline, pack):
    for ending in ("", newline, 2 * newline, f"{newline}\x1a"):
        text = newline.join(["id,value", *rows]) + ending
        for encoding in ("utf-8", "utf-16"):
            assert batches(pack(text.encode(encoding))) == [[row[-1] for row in rows]]


def test_a_file_may_end_just_where_a_block_does(monkeypatch):
    content = b"id,value\na,0\nb,1"
    monkeypatch.setattr(delimited, "BLOCK_BYTES", len(content))
    assert batches(content) == [["0", "1"]]
    assert batches(content + b"\n") == [["0"], ["1"]]


def test_a_snapshot_is_dated_by_a_last_row_with_no_line_end():
    for hour, bikes in (("07", 9), ("08", 4)):
        now = epoch(f"2024-03-04 {hour}:00")
        Path(f"{bikes}.csv").write_text(f"station_id,bikes,last_reported\n007,{bikes},{now - 2000}\nNA,{bikes},{now}")
    assert demand(build(status=["9.csv", "4.csv"])[0]) == {("2024-03-04", "007"): 5, ("2024-03-04", "NA"): 5}
