"""Which time a row holds at, on synthetic files."""

import json

import pytest

from dockshift import InputError, refresh_instance
from tests.ingest.town import STATUS_HEADER, advised, build, demand, epoch, morning, refusal, snapshot, write

DAY = "2024-03-04"
LOG = "started_at,ended_at,start_station_id,end_station_id"


def at(time, day=DAY):
    return epoch(f"{day} {time}")


@pytest.mark.parametrize("form", ["two clocks", "rounds", "files"])
def test_a_station_with_nothing_to_report_has_no_demand(form):
    rows = []
    for day, late in ((DAY, 2), ("2024-03-05", 2), ("2024-03-06", 18)):
        for time, level in (("07:00", 18), ("08:00", late)):
            now = at(time, day)
            pair = [f"007,{at('03:00', day) if late == 18 else now},{level}", f"NA,{now},5"]
            rows += [f"{row},{now}" for row in pair] if form == "two clocks" else pair
            write(f"files/{len(rows)}.csv", "station_id,last_reported,bikes", *pair)
    header = "station_id,last_reported,bikes" + ",last_updated" * (form == "two clocks")
    instance, record = build(status="files" if form == "files" else write("status.csv", header, *rows))
    assert (instance.train.demand[:, 0].tolist(), record["cells_filled"]) == ([16, 16, 0], {})


def test_a_report_from_before_an_edge_holds_if_a_snapshot_still_shows_it():
    rows = [f"007,{at(time)},{at(time) - 60},{bikes}" for time, bikes in (("07:00", 12), ("08:00", 7))]
    assert demand(build(status=write("status.csv", "id,time,last_reported,bikes", *rows))[0]) == {(DAY, "007"): 5}


def test_in_a_log_of_changes_each_level_holds_until_the_next():
    changes = {
        "007": "05:00=9 06:10=18 07:20=6 07:24=3 10:00=4 10:03=5",
        "NA": "03:30=1 03:35=2 06:41=3 09:30=8 09:41=7",
    }
    rows = [f"{station},{at(pair[:5])},{pair[6:]}" for station, pairs in changes.items() for pair in pairs.split()]
    assert demand(build(status=write("status.csv", STATUS_HEADER, *rows))[0]) == {(DAY, "007"): 15, (DAY, "NA"): 0}


@pytest.mark.parametrize("clock", ["last_updated", "polled"])
@pytest.mark.parametrize("frozen", [at("06:58"), at("04:00"), at("04:00", "2023-01-01")])
def test_a_frozen_report_gives_way_to_the_snapshot_s_time(clock, frozen):
    levels = (("07:00", 19), ("07:05", 19), ("07:10", 11), ("08:00", 2))
    rows = [f"007,{bikes},{frozen},{at(time)}" for time, bikes in levels]
    status = write("status.csv", f"station_id,bikes,last_reported,{clock}", *rows)
    assert demand(build(status=status)[0]) == {(DAY, "007"): pytest.approx(17, abs=1 if frozen == at("06:58") else 0)}


def test_frozen_reports_in_files_named_by_time():
    for hour, bikes in ((7, 12), (8, 7)):
        write(
            f"feed/{DAY}_0{hour}00.csv", "id,bikes,last_reported", f"007,{bikes},{at('02:00')}", f"NA,1,{at('02:00')}"
        )
    assert demand(build(status="feed", **advised(refusal(status="feed")))[0])[DAY, "007"] == 5


@pytest.mark.parametrize("snapshots", [True, False])
def test_a_dead_station_is_named_with_its_last_report(snapshots, caplog):
    rows = [f"{row},{row.split(',')[1]}" for row in morning(DAY)]
    rows += [f"NA,{at('07:30', '2021-05-01')},4,{at(time)}" for time in ("07:00", "08:00")]
    header = f"station_id,last_reported,bikes,{'last_updated' if snapshots else 'next'}"
    instance, record = build(status=write("status.csv", header, *rows, f"007,{at('09:00')},1,{at('09:00')}"))
    assert (demand(instance), record["days_dropped"]) == ({(DAY, "007"): 5}, {})
    assert "NA (since 2021-05-01)" in caplog.text


def test_a_feed_that_has_stopped_shows_no_day_of_zero_demand():
    stations = write("list.csv", "id,lat,lon,capacity", *(f"{n},41.4,2.18,20" for n in range(6)))
    rows = [f"{n},{at(time)},{at('02:00')},{n}" for time in ("07:00", "08:00") for n in range(6)]
    files = {"stations": stations, "status": write("status.csv", "id,time,last_reported,bikes", *rows)}
    assert "had not reported" in (message := refusal(**files))
    assert not any(demand(build(**files, **advised(message))[0]).values())


@pytest.mark.parametrize("apart", [True, False])
def test_two_levels_at_one_time_are_a_conflict(apart, caplog):
    rows = [row for day in (4, 5, 6) for row in morning(f"2024-03-0{day}") + morning(f"2024-03-0{day}", "NA", (3, 3))]
    rival = f"007,{at('07:00')},2"
    files = [write("a.csv", STATUS_HEADER, *rows, *[rival] * (not apart)), write("b.csv", STATUS_HEADER, rival)]
    instance, record = build(status=files[: 1 + apart])
    assert (demand(instance)[DAY, "007"], record["cells_filled"]) == (5, {"007": [DAY]})
    assert "several levels at one time" in caplog.text


def test_a_clock_too_coarse_to_tell_rows_apart_is_refused():
    rows = [
        f"007,{DAY} 0{hour}:00,{20 - hour - minute // 10},{DAY} 0{hour}:{minute:02}"
        for hour in (7, 8)
        for minute in (0, 20, 40)
    ]
    status = write("status.csv", "station_id,time,bikes,exact", *rows)
    assert demand(build(status=status, **advised(refusal(status=status)))[0]) == {(DAY, "007"): 1}


def rides(*dates):
    return [f"{day} 07:10,{day} 07:20,007,NA" for day in dates]


def test_day_and_month_that_a_spreadsheet_swapped(caplog):
    trips = write("trips.csv", LOG, *rides("03/11/2024", "03/12/2024", "13/03/2024"))
    assert build(trips=trips)[0].train.days == ("2024-03-11", "2024-03-12", "2024-03-13")
    assert "--date-order dmy" in caplog.text
    assert build(trips=trips, date_order="dmy")[0].train.days == ("2024-03-13", "2024-11-03", "2024-12-03")
    _, record = build(trips=write("trips.csv", LOG, *rides("2024-11-03", "2024-12-03", "2024-03-13")))
    assert "Dates jump by whole months" in str(record["warnings"])


def test_dates_in_both_orders_are_read_unless_that_leaves_one_open():
    both = rides("13/03/2024", "14/03/2024", "03/15/2024")
    assert len(build(trips=write("trips.csv", LOG, *both))[0].train.days) == 3
    trips = write("trips.csv", LOG, *both, *rides("12/03/2024"))
    assert "--date-order dmy" in refusal(trips=trips)
    assert build(trips=trips, date_order="dmy")[0].train.days == ("2024-03-12", "2024-03-13", "2024-03-14")


def test_one_file_settles_the_order_for_its_folder_unless_another_disagrees():
    write("logs/a.csv", LOG, *rides("03/04/2024"))
    write("logs/b.csv", LOG, *rides("03/14/2024"))
    assert build(trips="logs")[0].train.days == (DAY, "2024-03-14")
    write("logs/c.csv", LOG, *rides("15/03/2024"))
    assert "is ambiguous" in refusal(trips="logs")


def test_a_trip_with_a_wrong_year_makes_no_day():
    instance, record = build(trips=write("trips.csv", LOG, *rides(DAY, "2024-03-05") * 31, *rides("2001-01-01")))
    assert (instance.train.days, record["days_dropped"]) == ((DAY, "2024-03-05"), {})


def feed(time, levels, **fields):
    rows = [{"station_id": station, "num_bikes_available": bikes, **fields} for station, bikes in levels.items()]
    return write(f"feed/{at(time)}.json", snapshot(at(time), rows))


@pytest.mark.parametrize("closed", [{"is_renting": False}, {"is_renting": 0, "is_returning": 0}, {"status": "CLOSED"}])
def test_a_system_closed_for_the_night_has_true_counts(closed):
    night = feed("06:55", {"007": 12, "NA": 0}, **closed)
    feed("07:05", {"007": 12, "NA": 0})
    feed("08:00", {"007": 7, "NA": 3})
    assert demand(build(status="feed")[0]) == {(DAY, "007"): 5, (DAY, "NA"): -3}
    night = feed("02:00", {"007": 0, "NA": 9}, **closed)
    assert refresh_instance("out", night).stations.bikes.tolist() == [0, 9]


def test_a_window_in_which_the_system_is_closed_shows_no_demand():
    for time in ("07:00", "08:00"):
        feed(time, {"007": 12, "NA": 4}, is_renting=False)
    feed("09:00", {"007": 7, "NA": 4})
    assert "--window" in refusal(status="feed")
    assert demand(build(status="feed", window="08:00-09:00")[0])[DAY, "007"] == 5


def test_a_refresh_that_could_change_nothing_is_refused():
    instance, _ = build(status=write("status.csv", STATUS_HEADER, *morning(DAY)))
    with pytest.raises(InputError, match="every station is out of service"):
        refresh_instance(instance, feed("02:00", {"007": 3}, is_installed=False))


def test_a_refresh_names_readings_that_are_months_old(caplog):
    instance, _ = build(status=write("status.csv", STATUS_HEADER, *morning(DAY), *morning(DAY, "NA", (2, 2))))
    reports = {"007": at("01:00", "2024-03-02"), "NA": at("12:00", "2023-10-01")}
    rows = [{"station_id": station, "bikes": 9, "last_reported": report} for station, report in reports.items()]
    assert refresh_instance(instance, write("now.json", snapshot(at("02:00"), rows))).stations.bikes.tolist() == [9, 2]
    assert "were not used: NA (of 2023-10-01)" in caplog.text


def test_a_refresh_uses_neither_of_two_levels(caplog):
    instance, _ = build(status=write("status.csv", STATUS_HEADER, *morning(DAY), *morning(DAY, "NA", (2, 2))))
    rows = [{"id": station, "bikes": bikes} for station, bikes in (("007", 1), ("007", 9), ("NA", 5))]
    assert refresh_instance(instance, write("now.json", json.dumps(rows))).stations.bikes.tolist() == [12, 5]
    assert "several levels at one time: 007" in caplog.text
