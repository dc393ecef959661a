import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from dockshift import InputError, load_instance, refresh_instance, save_instance, synthetic_city
from dockshift.model import limits
from dockshift.model.city.flows import Flows, LevelChanges

KNOWN = np.array([[True, False, True], [False, False, False], [True, False, True]])
CHANGES = LevelChanges(KNOWN, np.array([0, 2, 2, 2, 2, 2, 2, 3, 3, 5]), np.array([3, -1, -300, 1, -2]))
FLOWS = Flows(("1", "007", "3"), ("2024-03-01", "2024-03-02", "2024-03-04"), "Europe/Oslo", "trips", CHANGES)
CITY = replace(synthetic_city(3, days=5), flows=FLOWS)


@pytest.fixture
def folder(tmp_path):
    save_instance(CITY, tmp_path / "city")
    return tmp_path / "city"


def test_flows_come_back_whole_and_pandas_reads_them(folder):
    flows = load_instance(folder).flows
    assert (flows.digest, flows.timezone, flows.source) == (FLOWS.digest, "Europe/Oslo", "trips")
    table = pd.read_parquet(folder / "flows.parquet")
    assert [(row.day[-1], row.station_id, list(row.changes)) for row in table.itertuples()] == [
        ("1", "1", [3, -1]),
        ("1", "3", []),
        ("4", "1", [-300]),
        ("4", "3", [1, -2]),
    ]


def test_flows_are_replaced_only_if_asked_but_may_be_added(folder):
    for other in (None, replace(FLOWS, timezone="UTC")):
        with pytest.raises(InputError, match="already holds"):
            save_instance(replace(CITY, flows=other), folder)
    save_instance(replace(CITY, flows=None), folder, overwrite=True)
    assert load_instance(folder).flows is None
    save_instance(CITY, folder)
    assert load_instance(folder).flows.digest == FLOWS.digest


def test_refresh_keeps_the_flows(folder, tmp_path):
    (tmp_path / "now.csv").write_text("station_id,bikes\n1,2\n2,3\n3,4\n")
    for out in (None, tmp_path / "copy"):
        refresh_instance(folder, tmp_path / "now.csv", out=out)
        assert load_instance(out or folder).flows.digest == FLOWS.digest


def with_changes(table, *first):
    return table.set_column(2, "changes", pa.array([*first, [], [], []]))


def with_about(table, **changes):
    return table.replace_schema_metadata(
        {"dockshift": json.dumps(json.loads(table.schema.metadata[b"dockshift"]) | changes)}
    )


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda table: table.replace_schema_metadata(), "lacks the metadata"),
        (lambda table: table.take([1, 0, 2]), "out of order"),
        (lambda table: table.take([0, 0]), "repeated"),
        (lambda table: table.drop_columns("day"), "should have the columns"),
        (lambda table: table.set_column(0, "day", pa.array([1, 2, 3, 4])), "should have the columns"),
        (lambda table: with_changes(table, [1.5]), "should have the columns"),
        (lambda table: with_changes(table, [1, None]), "empty cells"),
        (lambda table: with_changes(table, [70_000]), "within 32,767"),
        (lambda table: with_about(table, format=2), "has format 2"),
        (lambda table: with_about(table, ids=["1", "2"]), "a row for '3'"),
        (lambda table: with_about(table, days=3), "should give the days"),
        (lambda table: with_about(table, timezone="Mars"), "time zone"),
    ],
)
def test_a_spoilt_table_is_refused_and_deleting_it_helps(folder, spoil, cause):
    path = folder / "flows.parquet"
    pq.write_table(spoil(pq.read_table(path)), path)
    with pytest.raises(InputError, match=f"flows.parquet.*{cause}.*delete that file"):
        load_instance(folder)
    path.unlink()
    assert load_instance(folder).digest == CITY.digest


def test_a_file_that_is_cut_short_or_too_large_is_refused(folder, monkeypatch):
    monkeypatch.setattr(limits, "MAX_FLOW_CHANGES", 1)
    with pytest.raises(InputError, match="more than the limit of 1"):
        load_instance(folder)
    (folder / "flows.parquet").write_bytes((folder / "flows.parquet").read_bytes()[:-20])
    with pytest.raises(InputError, match=r"Cannot read .*flows\.parquet"):
        load_instance(folder)


@pytest.mark.parametrize(
    "change",
    [
        {"ids": ("1", "1", "3")},
        {"days": FLOWS.days[::-1]},
        {"days": ("20240301", "20240302", "20240304")},
        {"source": "guess"},
        {"content": CHANGES._replace(known=KNOWN[:2])},
        {"content": CHANGES._replace(changes=CHANGES.changes[:4])},
        {"content": lambda: CHANGES._replace(starts=np.array([0, 9, 2, 2, 2, 2, 2, 3, 3, 5]))},
    ],
)
def test_flows_that_do_not_hold_together_are_refused(change):
    with pytest.raises(InputError):
        _ = replace(FLOWS, **change).level_changes
