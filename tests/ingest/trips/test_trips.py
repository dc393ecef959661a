from collections import Counter
from datetime import datetime, timedelta

import pytest
from hypothesis import given
from hypothesis import strategies as st

from dockshift import InputError
from tests.ingest.town import STATUS_HEADER, build, demand, morning, snapshot, write

DAY = "2024-03-04"
HEADER = "started_at,ended_at,start_station_id,end_station_id"
RIDE = f"{DAY} 07:10:00,{DAY} 07:20:00,007,NA"
ENDS = st.sampled_from(["007", "NA", "elsewhere", ""])


@given(st.lists(st.tuples(st.integers(0, 2), st.integers(39, 49), st.integers(0, 9), ENDS, ENDS)))
def test_demand_is_departures_minus_arrivals(trips):
    trips = [*trips, *((day, 43, 1, "007", "NA") for day in range(3))]
    rows, expected = [], Counter()
    for day, step, steps, origin, target in trips:
        start = datetime(2024, 3, 30) + timedelta(days=day, minutes=10 * step)
        end = start + timedelta(minutes=10 * steps)
        rows.append(f"{start},{end},{origin},{target}")
        expected[str(start.date()), origin] += start.hour == 7
        expected[str(end.date()), target] -= end.hour == 7
    instance, record = build(trips=write("trips.csv", HEADER, *rows))
    assert demand(instance) == {cell: expected[cell] for cell in demand(instance)}
    assert (len(demand(instance)), sum(record["rows"]["trip"].values())) == (6, len(trips))


def test_overlapping_files_count_once_but_people_riding_together_do_not():
    files = [write(name, HEADER, RIDE, RIDE) for name in ("a.csv", "b.csv")]
    assert demand(build(trips=files)[0])[DAY, "007"] == 2
    with_ids = write("c.csv", f"ride_id,{HEADER}", f"x,{RIDE}", f"x,{RIDE}", f"y,{RIDE}")
    assert demand(build(trips=with_ids)[0])[DAY, "007"] == 2


def test_a_day_with_no_trips_is_a_gap_and_not_a_day_of_no_demand():
    instance, record = build(trips=write("trips.csv", HEADER, RIDE, RIDE.replace("-04", "-06")))
    assert (instance.train.days, list(record["days_dropped"].values())) == ((DAY, "2024-03-06"), [["2024-03-05"]])


def test_trips_that_spill_past_a_log_s_edge_make_no_day_of_their_own():
    busy = [RIDE.replace(DAY, f"2024-03-{day:02}") for day in (4, 5, 6, 8, 9, 10) for _ in range(30)]
    quiet_day = RIDE.replace(DAY, "2024-03-07")
    spilled = ["2024-03-03 06:00:00,2024-03-04 01:00:00,007,NA", "2024-03-11 00:10:00,2024-03-12 09:00:00,007,NA"]
    instance, record = build(trips=write("trips.csv", HEADER, *busy, quiet_day, *spilled))
    assert list(record["days_dropped"].values()) == [["2024-03-03", "2024-03-11"]]
    assert demand(instance)["2024-03-07", "007"] == 1


@pytest.mark.parametrize(("zone", "warns"), [("est", True), ("GMT", True), ("America/New_York", False)])
def test_a_zone_that_may_be_an_hour_out_in_summer_is_pointed_out(zone, warns, caplog):
    build(trips=write("trips.csv", HEADER, RIDE), timezone=zone)
    assert ("has no summer time" in caplog.text) == warns


def test_a_history_under_the_wrong_flag_is_recognised():
    with pytest.raises(InputError, match=r"looks like a trip log.*--trips"):
        build(status=write("trips.csv", HEADER, RIDE))
    with pytest.raises(InputError, match=r"looks like a status history.*--status"):
        build(trips=write("status.csv", STATUS_HEADER, *morning(DAY)))


def test_ids_may_be_a_feed_s_short_names_as_a_spreadsheet_left_them():
    stations = [
        {"station_id": f"u{n}", "short_name": f"53.{n}0", "lat": 41.4, "lon": 2.18, "capacity": 9} for n in (1, 2)
    ]
    trips = write("trips.csv", HEADER, RIDE.replace("007,NA", "53.1,53.20"))
    assert demand(build(stations=write("list.json", snapshot(0, stations)), trips=trips)[0]) == {
        (DAY, "u1"): 1,
        (DAY, "u2"): -1,
    }


def test_names_overrule_ids_that_only_coincide():
    trips = write("trips.csv", f"{HEADER},start_station_name,end_station_name", f"{RIDE},Mercat,Plaça Nova")
    assert demand(build(trips=trips)[0]) == {(DAY, "NA"): 1, (DAY, "007"): -1}


def test_the_start_is_half_full_unless_a_status_says_more():
    trips = write("trips.csv", HEADER, RIDE)
    assert build(trips=trips)[0].stations.bikes.tolist() == [10, 5]
    instance, _ = build(trips=trips, status=write("status.csv", STATUS_HEADER, *morning("2024-05-06")))
    assert (instance.stations.bikes.tolist(), demand(instance)[DAY, "007"]) == ([12, 5], 1)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([], "has a header but no trips"),
        ([RIDE.replace("007,NA", "1,2")], r"its ids \(1, 2\) are not those of the stations"),
        ([RIDE.replace("07:", "09:")], "no trip starts or ends in 07:00-08:00"),
        ([RIDE.replace("07:20", "06:20")], "no trip has a start time before its end"),
    ],
)
def test_a_log_that_gives_no_demand_says_why(rows, message):
    with pytest.raises(InputError, match=message):
        build(trips=write("trips.csv", HEADER, *rows))
