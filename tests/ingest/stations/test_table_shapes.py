"""Levels as a grid, or as a file for each station."""

import pandas as pd
import pytest

from tests.ingest.town import build, demand, refusal, write

DAY = "2024-03-04"
RIGHT = {(DAY, "1"): 5, (DAY, "2"): -2}


def stations():
    return write("list.csv", "station_id,name,lat,lon,capacity", "1,Mill,41.40,2.18,20", "2,Dock,41.41,2.19,10")


@pytest.mark.parametrize("header", ["time,Mill,Dock,Total", ",1,2,3", "Zeit,station_1,station_2,station_3"])
def test_a_column_for_each_station(header):
    status = write("levels.csv", header, f"{DAY} 07:00,12,3,15", f"{DAY} 07:30,,4", f"{DAY} 08:00,7,5,12")
    instance, record = build(stations=stations(), status=status)
    assert demand(instance) == RIGHT
    assert list(record["unknown_ids"]) == header.split(",")[-1:]
    assert record["rows"]["status row"]["with too few or too many cells"] == 1


def test_a_column_for_each_station_in_parquet():
    times = pd.to_datetime([f"{DAY} 07:00", f"{DAY} 08:00"])
    pd.DataFrame({"Mill": [12, 7], "Dock": [3.0, 5.0]}, index=times).to_parquet("levels.parquet")
    assert demand(build(stations=stations(), status="levels.parquet")[0]) == RIGHT


def test_a_column_for_each_station_beside_a_spreadsheets_serial_times():
    status = write("levels.csv", "time,Mill,Dock", "45355.2916666667,12,3", "45355.3333333333,7,5")
    assert demand(build(stations=stations(), status=status)[0]) == RIGHT


def test_a_column_for_each_time():
    status = write("levels.csv", f"station,{DAY} 07:00,{DAY} 08:00", "Mill,12,7", "Dock,3,5")
    assert demand(build(stations=stations(), status=status)[0]) == RIGHT


def test_two_columns_for_each_station_are_refused():
    status = write("levels.csv", "time,a_1,b_1,a_2,b_2", f"{DAY} 07:00,12,8,3,7", f"{DAY} 08:00,7,13,5,5")
    assert "no column for station_id" in refusal(stations=stations(), status=status)


@pytest.mark.parametrize("path", ["{name}.csv", "station_{id}.csv", f"{{id}}_{DAY}.csv", "{id}/levels.csv"])
def test_a_file_for_each_station(path):
    write("polls/" + path.format(id=1, name="Mill"), "time,bikes", f"{DAY} 07:00,12", f"{DAY} 08:00,7")
    write("polls/" + path.format(id=2, name="Dock"), "time,bikes", f"{DAY} 07:00,3", f"{DAY} 08:00,5")
    assert demand(build(stations=stations(), status="polls")[0]) == RIGHT


def test_a_file_is_not_one_stations_if_a_column_names_several():
    status = write("part_1.csv", "time,halt,bikes", f"{DAY} 07:00,1,12", f"{DAY} 08:00,2,7")
    assert "no column for station_id" in refusal(stations=stations(), status=status)
