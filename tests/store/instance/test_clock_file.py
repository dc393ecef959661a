import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from dockshift import InputError, load_instance, save_instance, synthetic_city
from dockshift.model import limits
from dockshift.model.city.flows import estimated_share

CITY = synthetic_city(3, days=4)
SAMPLE = Path(__file__).parents[2] / "compatibility" / "format-3" / "timed-instance"
CLOCK = Path("city/flows_clock.parquet")


@pytest.fixture(autouse=True)
def folder(own_folder):
    save_instance(CITY, "city")


def rewrite(metadata=None, rows=3, **cells):
    """Write the clock again, with other metadata or another first row."""
    table = pq.read_table(CLOCK)
    stored = json.loads(table.schema.metadata[b"dockshift"]) | (metadata or {})
    first, *others = table.to_pylist()
    schema = table.schema.with_metadata({"dockshift": json.dumps(stored)})
    pq.write_table(pa.Table.from_pylist([first | cells, *others], schema), CLOCK, row_group_size=rows)


def test_a_stored_sample_opens_whole():
    flows = load_instance(SAMPLE).flows
    assert flows.clock_digest == "1e45f66264aa5c75121fe24dc0a336d3700c2e58744d1904f283c7d072819c44"
    assert estimated_share(flows) == pytest.approx(0.3478, abs=1e-4)
    assert flows.counts(0).departures[0, 21] == 4  # 07:30 to 07:40


def test_pandas_reads_it():
    first = pd.read_parquet(CLOCK).iloc[0]
    day = CITY.flows.timed_day(0)
    assert (first.day, first.station_id) == (CITY.flows.days[0], CITY.flows.ids[0])
    assert np.array_equal(first.minutes, day.minutes[day.stations == 0])


def test_a_clock_is_ignored_beside_other_flows():
    save_instance(synthetic_city(3, days=4, seed=9), "other")
    shutil.copy("other/flows.parquet", "city")
    assert not load_instance("city").flows.has_clock


def test_it_is_added_freely_but_removed_only_if_asked_and_outlives_its_file():
    loaded = load_instance("city")
    untimed = replace(CITY, flows=CITY.flows.without_clock)
    with pytest.raises(InputError, match="already holds"):
        save_instance(untimed, "city")
    save_instance(untimed, "city", overwrite=True)
    assert not CLOCK.exists()
    save_instance(loaded, "city")
    assert load_instance("city").flows.clock_digest == CITY.flows.clock_digest


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda: CLOCK.write_bytes(CLOCK.read_bytes()[:-20]), ""),
        (lambda: pq.write_table(pq.read_table(CLOCK).replace_schema_metadata(), CLOCK), "lacks the metadata"),
        (lambda: rewrite({"format": 4}), "format 4"),
        (lambda: rewrite({"estimated": [-1] * 4}), "estimated riders"),
        (lambda: rewrite(rows=6), "a row group for each day"),
        (lambda: rewrite(minutes=None), "empty cells"),
        (lambda: rewrite(minutes=[]), "one length"),
        (lambda: rewrite(minutes=[-1], changes=[1], unridden=[0]), "outside its day"),
    ],
)
def test_damage_is_named_and_the_advice_works(damage, cause):
    damage()
    with pytest.raises(InputError, match=f"flows_clock.parquet.*{cause}.*delete that file"):
        load_instance("city").flows.counts(0)
    CLOCK.unlink()
    assert load_instance("city").flows.digest == CITY.flows.digest


def test_a_clock_past_the_limit_is_refused(monkeypatch):
    monkeypatch.setattr(limits, "MAX_CLOCK_CHANGES", 10)
    with pytest.raises(InputError, match="past the limit of 10"):
        load_instance("city")
