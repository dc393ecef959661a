import logging
from dataclasses import replace
from pathlib import Path

import numpy as np
import pyarrow as pa
import pytest

from dockshift import InputError, load_instance, synthetic_city
from dockshift.ingest.trip_log import read_trip_log
from dockshift.ingest.trips.duplicates import hashed_ids
from tests.ingest.town import build, epoch, write

LIST = [
    "station_id,short_name,name,lat,lon,capacity",
    "1,B7,Market,41.401,2.181,20",
    "2,B9,Unused,41.405,2.185,20",
    "3,B8,Hill,41.402,2.183,10",
]
LOG = [
    "off,on,start_station_id,end_station_id",
    "01/02/2024 06:10,01/02/2024 06:20,B7,B8",
    "02/02/2024 16:00,02/02/2024 16:09,B8,B7",
    "02/02/2024 06:30,02/02/2024 06:40,B7,B7",
    "03/02/2024 02:59,03/02/2024 03:20,B7,B8",
    "02/02/2024 02:59,02/02/2024 03:20,B7,B8",
    "02/02/2024 09:00,02/02/2024 09:00,B7,B8",
    "02/02/2024 10:00,02/02/2024 10:10,B7,X1",
]
OPTIONS = {"columns": {"start_time": "off", "end_time": "on"}, "date_order": "dmy", "file_timezone": "UTC"}
DAY = {"first_day": "2024-02-02", "last_day": "2024-02-02"}


@pytest.fixture
def city():
    build(stations=write("list.csv", *LIST), trips=write("log.csv", *LOG), **OPTIONS)
    return load_instance("out")


def test_a_log_is_read_as_its_build_read_it(city, caplog):
    write("more.csv", LOG[0], LOG[2], "02/02/2024 11:00,02/02/2024 11:10,B9,B7")
    with caplog.at_level(logging.INFO):
        trips = read_trip_log(["log.csv", "more.csv"], city, built="out", **DAY)
    assert city.stations.ids == ("1", "3")
    times = ("02 17:00", "02 07:30", "03 03:59", "02 11:00", "02 12:00")
    assert trips.start.tolist() == [epoch(f"2024-02-{time}") for time in times]
    assert (trips.origin.tolist(), trips.destination.tolist()) == ([1, 0, 0, 0, -1], [0, 0, 1, -1, 0])
    for text in ("9 trips", "5 used", "2 on other days", "1 repeated", "2 count at one end", "1 of no length", "X1"):
        assert text in caplog.text


def test_given_options_come_before_the_build_s(city):
    write("other.csv", "from,to,start_station_id,end_station_id", "02/02/2024 07:00,02/02/2024 07:10,Hill,Market")
    options = {"columns": {"start_time": "from", "end_time": "to"}, "file_timezone": "Europe/Madrid", "built": "out"}
    assert read_trip_log("other.csv", city, **options, **DAY).start.tolist() == [epoch("2024-02-02 07:00")]
    with pytest.raises(InputError, match="No file has a column 'from'"):
        read_trip_log("log.csv", city, **options, **DAY)


def test_with_no_folder_the_instance_s_own_ids_serve(city):
    city = replace(city, flows=replace(synthetic_city(2).flows, timezone="Europe/Madrid"))
    write("own.csv", LOG[0], LOG[2].replace("B8", "3").replace("B7", "1"))
    assert read_trip_log("own.csv", city, **OPTIONS, **DAY).origin.tolist() == [1]
    with pytest.raises(InputError, match=r"its ids .* are not those of the stations"):
        read_trip_log("log.csv", city, **OPTIONS, **DAY)


def test_refusals_name_the_cause(city):
    with pytest.raises(InputError, match="runs from 2024-02-01 07:10 to 2024-02-03 03:59"):
        read_trip_log("log.csv", city, first_day="2024-03-01", last_day="2024-03-02", built="out")
    with pytest.raises(InputError, match="time zone"):
        read_trip_log("log.csv", replace(city, flows=None), **DAY)
    Path("out/build.json").write_text('{"format": 1, "station_list": {"ids": ["1"]}}')
    with pytest.raises(InputError, match=r"build\.json: its lists"):
        read_trip_log("log.csv", city, built="out", **DAY)


def test_ids_hash_by_their_whole_text_whatever_their_type():
    texts = ["x", "12", " 12 ", "a" * 16 + "1", "a" * 16 + "2", "a" * 16, "NULL", None, ""]
    keys, given = hashed_ids(pa.array(texts).slice(1))
    assert given.tolist() == [True] * 5 + [False] * 3
    assert np.unique(keys[:5]).size == 4
    assert keys[0] == keys[1] == hashed_ids(pa.array([12]))[0][0]
