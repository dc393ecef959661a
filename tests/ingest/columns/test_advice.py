"""Columns are tried on the data before they are taken or offered. The files are synthetic."""

import subprocess

import pytest

from dockshift.ingest.columns.quoting import column_flag
from tests.ingest.town import advised, build, demand, refusal, write

DAY = "2024-05-14"
HOURS = (7, 8, 9)


def listed(count):
    rows = (f"{number},41.4,{2.18 + number / 1000},20" for number in range(1, count + 1))
    return write("list.csv", "station_id,lat,lon,capacity", *rows)


def history(header, line, numbers=(1, 2, 3)):
    """Each station loses as many bikes in an hour as its number, up to 3."""
    readings = [(hour, number) for hour in HOURS for number in numbers]
    rows = (
        line.format(row=row, number=number, time=f"{DAY} 0{hour}:00", bikes=(9 - hour) * min(number, 3))
        for row, (hour, number) in enumerate(readings, 1)
    )
    return write("status.csv", header, *rows)


@pytest.mark.parametrize(
    ("header", "line", "columns"),
    [
        ("id,number,time,bikes", "{row},{number},{time},{bikes}", {}),
        ("_id,number,bikes", "{time},{number},{bikes}", {}),
        ("_id,number,bikes", "{time},{number},{bikes}", {"time": "_id"}),
    ],
)
def test_the_ids_are_those_that_fit_the_list(header, line, columns):
    instance, _ = build(stations=listed(3), status=history(header, line), columns=columns)
    assert instance.train.demand.tolist() == [[1, 2, 3]]


def test_a_list_of_some_stations_keeps_its_ids_and_gets_a_warning(caplog):
    status = history("id,area_code,time,bikes", "{number},1,{time},{bikes}", range(1, 11))
    assert build(stations=listed(3), status=status)[0].train.demand.tolist() == [[1, 2, 3]]
    assert "70% of the ids in the status rows match no station" in caplog.text


@pytest.mark.parametrize("kind", ["status", "trips"])
def test_a_history_that_is_mostly_of_other_stations_is_refused(kind):
    numbers = (1, 2, 71, 72, 73)
    path = history("id,time,bikes", "{number},{time},{bikes}", numbers)
    if kind == "trips":
        path = history("start_station,end_station,start_time,duration_seconds", "{number},71,{time},60", numbers)
    assert "match no station, and the rest only 2 of the 5 listed" in refusal(stations=listed(5), **{kind: path})
    assert build(stations=listed(2), **{kind: path})[0].stations.ids == ("1", "2")


@pytest.mark.parametrize(("title", "count"), [("station", 3), ("point", 12)])
def test_the_number_of_a_dock_is_not_advised_as_its_station(title, count):
    rows = (f"{DAY} 07:10,60,2,{number},{1 + number % 2},{number + 1}" for number in range(1, count))
    header = f"start_time,duration_seconds,from_base,from_{title}_ref,to_base,to_{title}_ref"
    files = {"stations": listed(count), "trips": write("trips.csv", header, *rows)}
    found = demand(build(**files, **advised(refusal(**files)))[0])
    assert {station: bikes for (_, station), bikes in found.items() if bikes} == {"1": 1, str(count): -1}


def test_a_column_that_matches_no_station_is_not_offered():
    trips = write("trips.csv", "start_time,duration,from_area,to_area", f"{DAY} 07:10,60,North,South")
    message = refusal(trips=trips)
    assert "Most likely" not in message
    assert "may be" not in message


@pytest.mark.parametrize("title", ["bike_count", "n"])
def test_the_bikes_are_not_offered_as_the_capacity(title, caplog):
    status = history(f"id,lat,lon,time,{title},plazas", "{number},41.4,2.18{number},{time},{bikes},20")
    build(stations=status, status=status, columns={"bikes": title})
    assert "capacity=NAME, where NAME may be 'plazas' (such as '20'), or" in caplog.text


@pytest.mark.parametrize("title", ["plain", "two words", "$price", 'say "when"', "it's (n)", "a\\b", "now!"])
def test_a_flag_survives_a_shell(title):
    command = f"printf '%s\\n' {column_flag('time', title)}"
    printed = subprocess.run(["sh", "-c", command], capture_output=True, text=True, check=True).stdout
    assert printed.splitlines() == ["--column", f"time={title}"]


def test_the_bikes_that_are_advised_change_and_are_the_total():
    rows = (f"007,{DAY} 0{hour}:00,20,{12 - hour},{18 - 2 * hour},{30 - 3 * hour}" for hour in HOURS)
    status = write("status.csv", "id,time,max_velos,velos_elec,velos_meca,velos_tous", *rows)
    assert demand(build(status=status, **advised(refusal(status=status)))[0]) == {(DAY, "007"): 3}


def test_one_busy_station_that_the_list_lacks_is_only_pointed_out(caplog):
    rows = (f"71,{end},{DAY} 07:{minute}0,60" for minute, end in enumerate((1, 2, 71)))
    trips = write("trips.csv", "start_station,end_station,start_time,duration_seconds", *rows)
    assert demand(build(stations=listed(5), trips=trips)[0]) == {(DAY, "1"): -1, (DAY, "2"): -1}
    assert "67% of the ids in the trips match no station" in caplog.text
