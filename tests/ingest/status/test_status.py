from datetime import UTC, date, datetime
from datetime import time as clock

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dockshift import InputError
from dockshift.ingest.history.window import parse_window
from dockshift.ingest.status.levels import EdgeLevels
from tests.ingest.town import STATUS_HEADER, ZONE, build, demand, epoch, morning, snapshot, write

DAY = "2024-03-04"


def at(time, level, station="007"):
    return f"{station},{epoch(f'{DAY} {time}')},{level}"


def status(*rows, header=STATUS_HEADER):
    return write("status.csv", header, *rows)


def plain_level(readings, edge, max_gap):
    before = [(time, level) for time, level in readings.items() if time <= edge]
    after = [(time, level) for time, level in readings.items() if time >= edge]
    if not before or not after or min(after)[0] - max(before)[0] > max_gap:
        return np.nan
    return np.interp(edge, *zip(max(before), min(after), strict=True))


@given(
    st.dictionaries(
        st.integers(0, 3 * 144).map(lambda step: epoch("2024-03-30") + 600 * step), st.integers(0, 40), min_size=20
    ),
    st.sampled_from(["07:00-08:00", "07:05-07:10", "22:00-02:30", "00:00-24:00"]),
    st.sampled_from([30, 90, 600]),
    st.integers(1, 4),
)
def test_streamed_levels_equal_plain_interpolation_in_any_order(readings, hours, minutes, batches):
    window = parse_window(hours, ZONE)
    levels = EdgeLevels(window, 1, 60 * minutes)
    for part in np.array_split(np.array(list(readings.items()), float), batches):
        near = part[levels.might_matter(part[:, 0])]
        levels.add(np.zeros(len(near), int), near[:, 0], near[:, 1])
    found = dict(zip(*levels.interpolate(), strict=True))
    for day in range(window.day_of(min(readings)) - 1, window.day_of(max(readings)) + 2):
        expected = [
            plain_level(readings, window.moment(day, time), 60 * minutes) for time in (window.start, window.end)
        ]
        np.testing.assert_allclose(np.ravel(found.get(day, [np.nan] * 2)), expected)


def test_demand_is_the_first_level_minus_the_second():
    instance, record = build(status=status(at("06:50", 14), at("07:10", 10), at("07:45", 9), at("08:15", 1)))
    assert (demand(instance), instance.stations.bikes.tolist()) == ({(DAY, "007"): 7}, [12])
    assert record["stations_dropped"] == {"whose demand the history never shows": ["NA"]}


def test_a_long_gap_is_crossed_only_if_allowed():
    rows = status(at("06:30", 12), at("08:30", 4))
    with pytest.raises(InputError, match="within 90 minutes"):
        build(status=rows)
    assert demand(build(status=rows, max_gap=120)[0]) == {(DAY, "007"): 4}


@pytest.mark.parametrize(
    ("day", "utc_hour"), [("2024-03-30", 6), ("2024-03-31", 5), ("2024-10-26", 5), ("2024-10-27", 6)]
)
def test_the_window_follows_the_local_clock(day, utc_hour):
    instance, _ = build(status=status(*(f"007,{day}T{hour:02}:00Z,{hour}" for hour in range(12))))
    assert instance.stations.bikes.tolist() == [utc_hour]


def test_bad_rows_are_dropped_and_every_row_is_counted():
    def row(time, level, age=0, renting=1, station="007"):
        return f"{at(time, level, station)},{epoch(f'{DAY} {time}') - 60 * age},{renting}"

    good = [row("06:50", 12), row("07:10", 12), row("07:50", 7), row("08:10", 7)]
    bad = [
        row("06:55", 12, age=5),
        row("07:00", 0, age=600),
        row("08:00", 999),
        row("08:00", -1),
        row("07:30", 0, renting=0),
    ]
    bad += [row("07:00", 1, station="9"), row("15:00", 3), "NA,NA,NA,NA,NA", "007,17"]
    instance, record = build(status=status(*good, *bad, header=f"{STATUS_HEADER},last_reported,is_renting"))
    assert (demand(instance), record["unknown_ids"]) == ({(DAY, "007"): 5}, {"9": 1})
    assert record["rows"]["status row"] == {
        "used": 4,
        "repeated": 1,
        "stale": 1,
        "with a missing or impossible level": 2,
        "of closed stations": 1,
        "of unknown stations": 1,
        "away from the window": 1,
        "with no time, or one that a clock change makes ambiguous": 1,
        "with too few or too many cells": 1,
    }


def test_a_closed_station_s_day_is_filled_with_its_median():
    rows = [f"{row},IN_SERVICE" for day in (4, 5, 6) for row in morning(f"2024-03-0{day}", "NA", (3, 3))]
    rows += [f"{row},IN_SERVICE" for row in morning("2024-03-05") + morning("2024-03-06", levels=(12, 9))]
    rows += [f"{at('07:00', 12)},IN_SERVICE", f"{at('07:55', 0)},MAINTENANCE", f"{at('08:05', 12)},IN_SERVICE"]
    instance, record = build(status=status(*rows, header=f"{STATUS_HEADER},status"))
    assert (demand(instance)[DAY, "007"], record["cells_filled"]) == (4, {"007": [DAY]})


def test_days_are_chosen_by_weekday_range_and_exclusion():
    rows = status(*(row for day in range(1, 29) if day != 12 for row in morning(f"2024-03-{day:02}")))
    days = {"first_day": "2024-03-05", "last_day": "2024-03-25", "exclude": ["2024-03-17..2024-03-18"]}
    instance, record = build(status=rows, weekdays="Monday,tue", **days)
    assert instance.train.days == ("2024-03-05", "2024-03-11", "2024-03-19", "2024-03-25")
    assert list(record["days_dropped"].values()) == [["2024-03-12"], ["2024-03-18"]]


def test_a_missing_capacity_is_inferred_from_the_whole_history():
    stations = write("list.csv", "id,latitude,longitude", "007,41.4,2.18")
    rows = status(*(f"{row},3" for row in morning(DAY)), f"{at('15:00', 16)},2", header=f"{STATUS_HEADER},free_slots")
    instance, record = build(stations=stations, status=rows)
    assert instance.stations.capacity.tolist() == [18]
    assert record["stations_changed"] == {"the capacity is inferred from the most docks seen": ["007"]}


@pytest.mark.parametrize("version", ["1.0", "3.0"])
def test_a_folder_of_snapshots_with_a_broken_one(version):
    for time, bikes in (("07:00", 12), ("08:00", 7)):
        moment = epoch(f"{DAY} {time}")
        updated = moment if version == "1.0" else datetime.fromtimestamp(moment, UTC).isoformat()
        key = "num_bikes_available" if version == "1.0" else "num_vehicles_available"
        write(f"feed/{moment}.json", snapshot(updated, [{"station_id": "007", key: bikes, "last_reported": updated}]))
    write("feed/broken.json", '{"data": {"sta')
    instance, record = build(status="feed")
    assert demand(instance) == {(DAY, "007"): 5}
    assert "broken.json" in record["files_skipped"][0]


@pytest.mark.parametrize("suffix", ["parquet", "xlsx", "csv.gz"])
def test_kinds_of_table_and_mapped_columns(suffix):
    times = pd.to_datetime([f"{DAY} 06:00", f"{DAY} 07:00"])
    frame = pd.DataFrame({"Borne": pd.Categorical(["007"] * 2), "Quand": times, "Vélos": [12, 7]})
    {"parquet": frame.to_parquet, "xlsx": frame.to_excel, "csv.gz": frame.to_csv}[suffix](f"status.{suffix}")
    columns = {"station_id": "borne", "time": "Quand", "bikes": "velos"}
    with pytest.raises(InputError, match="--column station_id=NAME"):
        build(status=f"status.{suffix}")
    assert demand(build(status=f"status.{suffix}", columns=columns, file_timezone="UTC")[0]) == {(DAY, "007"): 5}


def test_dates_and_times_in_columns_of_their_own():
    rows = status("007,04.03.2024,7:00,12", "007,04.03.2024,8:00,7", header="station,date,time,bikes")
    assert demand(build(status=rows)[0]) == {(DAY, "007"): 5}


def test_whole_snapshots_are_sifted_like_single_rows():
    stations = write("list.csv", "id,lat,lon,capacity", *(f"{number},41.4,2.18,40" for number in range(50)))
    rows = [at(f"{hour:02}:30", (number * hour) % 31, number) for hour in range(24) for number in range(50)]
    by_time, by_station = (build(stations=stations, status=status(*order)) for order in (rows, sorted(rows)))
    assert (by_time[0].digest, by_time[1]["rows"]) == (by_station[0].digest, by_station[1]["rows"])


@pytest.mark.parametrize(
    "columns",
    [
        {"station_id": pa.array([7.0, 7.0]), "is_renting": pa.array([True, None])},
        {
            "station_id": pa.array([b"007"] * 2),
            "is_renting": pa.nulls(2),
            "last_reported": pa.nulls(2),
            "status": pa.nulls(2),
        },
        {"bikes": pa.array([12, 7]).cast(pa.decimal128(21, 2)), "status": pa.array(["OPEN", None]).dictionary_encode()},
        {"time": pa.array([f"{DAY} 07:00", f"{DAY} 08:00"], pa.large_string()).dictionary_encode()},
        {"time": pa.array([20240304070000, 20240304080000])},
        {"date": pa.array([date(2024, 3, 4)] * 2), "time": pa.array([clock(7), clock(8)])},
    ],
    ids=["float ids", "nulls", "decimals", "categories", "digits", "date and time"],
)
def test_parquet_columns_of_any_type(columns):
    usual = {"station_id": ["007"] * 2, "time": [epoch(f"{DAY} 07:00"), epoch(f"{DAY} 08:00")], "bikes": [12, 7]}
    pq.write_table(pa.table(usual | columns), "status.parquet")
    assert demand(build(status="status.parquet")[0]) == {(DAY, "007"): 5}
