import tempfile
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pytest

from dockshift import load_instance
from dockshift.ingest.flows import gather, spill
from tests.ingest.flows.plain import changes_of, plain_changes
from tests.ingest.town import ZONE, build, epoch, write

HEADER = "start_time,end_time,start_station_id,end_station_id"
DAYS = [f"2024-03-{day}" for day in range(26, 32)] + ["2024-04-01"]  # the clocks change on the 31st


def synthetic_log(days=DAYS, hours=(6, 24), stations=("007", "NA", "elsewhere"), seed=0):
    """Return 200 trips a day, on whole minutes so that moments tie. Some end on the next day."""
    rng, trips = np.random.default_rng(seed), []
    for day in days:
        for minute in rng.choice(np.arange(60 * hours[0], 60 * hours[1]), 200, replace=hours[1] - hours[0] < 4):
            start = epoch(f"{day} {minute // 60:02}:{minute % 60:02}")
            trips.append((start, start + 60 * rng.choice([1, 5, 9, 400]), *map(str, rng.choice(stations, 2))))
    return trips


def saved(name, trips):
    def text(seconds):
        return datetime.fromtimestamp(int(seconds), UTC).isoformat()

    return write(name, HEADER, *(f"{text(start)},{text(end)},{one},{other}" for start, end, one, other in trips))


def assert_exact(flows, trips, days=DAYS):
    assert list(flows.days) == days
    for day in days:
        for station in ("007", "NA"):
            assert changes_of(flows, day, station) == plain_changes(trips, day, station, ZONE)


@pytest.mark.parametrize("held", [0, spill.MAX_HELD_BYTES], ids=["on disk", "in memory"])
def test_flows_are_exact_whatever_the_window_and_the_order(held, monkeypatch):
    monkeypatch.setattr(spill, "MAX_HELD_BYTES", held)
    Path("scratch").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(Path("scratch").resolve()))
    trips = synthetic_log()
    _, record = build(trips=[saved(f"{part}.csv", trips[part::3][::-1]) for part in range(3)], window="17:00-19:00")
    assert_exact(load_instance("out").flows, trips)
    assert (record["flows"]["source"], list(Path("scratch").iterdir())) == ("trips", [])


def test_overlapping_and_doubled_files_count_once_and_riding_together_twice():
    trips = synthetic_log()
    trips.insert(0, trips[0])
    files = [saved("a.csv", trips[:700]), saved("b.csv", trips[500:1001]), saved("c.csv", trips[1001:] * 2)]
    assert_exact(build(trips=files)[0].flows, trips)


def test_only_the_days_asked_for_are_kept():
    trips = synthetic_log()
    options = {"first_day": DAYS[1], "last_day": DAYS[5], "weekdays": "mon-sat", "exclude": DAYS[2]}
    assert_exact(build(trips=saved("a.csv", trips), **options)[0].flows, trips, [DAYS[1], DAYS[3], DAYS[4]])


def test_days_shown_in_part_are_left_out():
    days = [f"2024-05-{day}" for day in (13, 14, 15, 16, 17, 20, 21)]
    holes = [("13 00", "13 14"), ("15 10", "15 15"), ("16 04", "17 04"), ("21 16", "22 00")]
    trips = [
        trip
        for trip in synthetic_log(days)
        if not any(epoch(f"2024-05-{start}:00") <= trip[0] < epoch(f"2024-05-{end}:00") for start, end in holes)
    ]
    instance, record = build(trips=saved("a.csv", trips))
    assert instance.flows.days == ("2024-05-14", "2024-05-17", "2024-05-20")
    assert {"2024-05-13", "2024-05-15", "2024-05-21"} <= set(record["flows"]["days_in_part"])


def test_a_station_is_unknown_until_it_first_appears():
    trips = (
        synthetic_log(DAYS[:2], stations=["007"])
        + synthetic_log(DAYS[2:4])
        + synthetic_log(DAYS[4:5], stations=["007"])
    )
    flows = build(trips=saved("a.csv", trips))[0].flows
    assert flows.level_changes.known.T.tolist() == [[True] * 5, [False, False, True, True, True]]


def test_mornings_alone_give_an_instance_with_no_flows():
    instance, record = build(trips=saved("a.csv", synthetic_log(hours=(6, 11))))
    assert instance.flows is record["flows"] is None
    assert any("has no flows" in note for note in record["notes"])


@pytest.mark.parametrize(("limit", "most"), [("MAX_FLOW_DAYS", 2), ("MAX_FLOW_CHANGES", 330)])
def test_past_a_limit_the_latest_days_stay(limit, most, monkeypatch):
    monkeypatch.setattr(gather, limit, most)
    trips = synthetic_log()
    instance, record = build(trips=saved("a.csv", trips))
    assert_exact(instance.flows, trips, DAYS[-2:])
    assert record["flows"]["days_past_the_limit"] == 5
