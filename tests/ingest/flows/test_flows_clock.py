import pickle
from dataclasses import replace
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pytest

from dockshift import InputError, load_instance, save_instance, synthetic_city
from dockshift.ingest.flows import gather
from dockshift.ingest.flows.level_changes import day_changes, timed_day
from dockshift.ingest.flows.spells import Changes
from dockshift.ingest.synthetic.trips import synthetic_trips
from dockshift.jobs.job import Job
from dockshift.model.city.flows import SLOTS, day_start, estimated_share
from dockshift.model.city.instance import timed_flows_of
from dockshift.model.settings import Settings
from tests.ingest.flows.test_from_status import history, readings
from tests.ingest.flows.test_from_trips import saved, synthetic_log
from tests.ingest.town import build, epoch


def assert_counts(flows, trips):
    """Compare with (start, end, origin, destination) tuples, counted one at a time."""
    for row, label in enumerate(flows.days):
        since, until = (day_start(date.fromisoformat(label) + timedelta(later), flows.timezone) for later in (0, 1))
        counts = np.zeros((2, len(flows.ids), SLOTS), int)
        for start, end, origin, destination in trips:
            for side, time, station in ((0, start, origin), (1, end, destination)):
                if since <= time < until and station in flows.ids:
                    counts[side, flows.ids.index(station), min(int(time - since) // 600, SLOTS - 1)] += 1
        assert np.array_equal(flows.counts(row), counts)


def test_trips_keep_their_slots_and_the_25th_hour_joins_the_last():
    trips = synthetic_log([f"2024-10-{day}" for day in range(24, 29)])
    trips.append((epoch("2024-10-27 03:10"), epoch("2024-10-27 03:20"), "007", "NA"))
    instance, _ = build(trips=saved("trips.csv", trips))
    stored = load_instance("out").flows
    assert_counts(stored, trips)
    assert stored.counts(stored.days.index("2024-10-26")).departures[0, -1] == 1
    assert stored.clock_digest == instance.flows.clock_digest
    assert estimated_share(stored) == 0


def test_the_synthetic_city_keeps_the_times_of_its_trips():
    city = synthetic_city(5, days=4)
    ids = city.stations.ids
    trips = zip(*synthetic_trips(city), strict=True)
    assert_counts(city.flows, [(start, end, ids[origin], ids[goal]) for start, end, origin, goal in trips])


def test_the_clock_holds_the_corrected_flows_and_how_much_of_them_is_estimated():
    steps = {"07:30": -2, "07:35": -1, "12:00": 2, "18:00": 1}
    _, record = build(status=history(readings(steps=steps, level=3)))
    flows = load_instance("out").flows
    days = [flows.timed_day(row) for row in range(len(flows.days))]
    merged = [day_changes(day.stations, day.changes, np.ones(len(flows.ids), bool)).changes for day in days]
    assert np.array_equal(np.concatenate(merged), flows.level_changes.changes)
    counted = record["flows"]
    added = counted["departures_added"] + counted["returns_added"]
    assert 0 < estimated_share(flows) == added / (added + counted["departures"] + counted["returns"])
    unridden = np.concatenate([day.minutes[day.unridden & (day.changes < 0)] for day in days])
    assert 3.5 * 60 <= unridden.min() <= unridden.max() <= 8 * 60  # the station is empty from 07:35 to noon


def test_a_change_too_big_to_store_is_split():
    changes = Changes(np.array([60.0, 125.0]), np.array([0, 1]), np.array([-70_000, 2]))
    day = timed_day(changes, np.zeros(2, bool), 0, np.ones(2, bool))
    assert day.changes.tolist() == [-32_767, -32_767, -4_466, 2]
    assert (day.lengths.tolist(), day.minutes.tolist()) == ([3, 1], [1, 1, 1, 2])


@pytest.mark.parametrize("source", ["built", "stored", "synthetic"])
def test_earlier_days_keep_the_clock_and_can_be_sent(source):
    built, _ = build(trips=saved("trips.csv", synthetic_log()))
    flows = {"built": built, "stored": load_instance("out"), "synthetic": synthetic_city(4, days=5)}[source].flows
    earlier = pickle.loads(pickle.dumps(flows.before(date.fromisoformat(flows.days[2]))))
    assert np.array_equal(earlier.counts(-1), flows.counts(1))
    assert earlier.clock_digest not in (None, flows.clock_digest)
    with pytest.raises(IndexError):
        earlier.counts(2)


def test_the_clock_digest_tells_times_apart_where_the_digest_does_not():
    trips = synthetic_log(hours=(6, 21))
    later = [(start + 60, end + 60, *stations) for start, end, *stations in trips]
    one, other = (build(trips=saved("trips.csv", log), last_day="2024-03-28")[0].flows for log in (trips, later))
    assert one.digest == other.digest
    assert one.clock_digest != other.clock_digest


def test_a_job_drops_the_clock():
    city = synthetic_city(4, days=5)
    flows = Job(city, Settings(objective="riders")).instance.flows
    assert (flows.has_clock, flows.clock_digest, estimated_share(flows)) == (False, None, None)
    assert flows.digest == city.flows.digest


def test_an_older_instance_says_how_to_gain_a_clock():
    log = saved("trips.csv", synthetic_log())
    build(trips=log)
    Path("out/flows_clock.parquet").unlink()
    with pytest.raises(InputError, match=r"before flows had a clock.*`dockshift build` command with --overwrite"):
        timed_flows_of(load_instance("out"))
    build(trips=log, overwrite=True)
    assert timed_flows_of(load_instance("out")).has_clock


def test_an_older_synthetic_city_says_so_too():
    save_instance(replace(synthetic_city(4), flows=None), "city")
    with pytest.raises(InputError, match=r"has no flows.*save_instance\(synthetic_city"):
        timed_flows_of(load_instance("city"))
    save_instance(synthetic_city(4), "city", overwrite=True)
    assert timed_flows_of(load_instance("city")).has_clock


def test_past_the_limit_the_flows_stay_and_fewer_days_have_a_clock(monkeypatch):
    monkeypatch.setattr(gather, "MAX_CLOCK_CHANGES", 1_200)
    log = saved("trips.csv", synthetic_log())
    instance, record = build(trips=log)
    assert not instance.flows.has_clock
    assert "Use fewer days, with --first-day" in " ".join(record["warnings"])
    assert build(trips=log, first_day="2024-03-30")[0].flows.has_clock
