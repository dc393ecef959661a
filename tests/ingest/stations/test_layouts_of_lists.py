"""Station lists in series, in pieces and with faults, and the stations of a trip log."""

import json

import pytest

from dockshift import load_instance
from tests.ingest.town import build, demand, epoch, refusal, snapshot, write

DAY = "2024-03-04"
TIMES = f"{DAY} 07:10:00,{DAY} 07:20:00"
HEADER = "station_id,name,lat,lon,capacity"
MILL = "1,Mill,41.40,2.18,20"
DOCK = "2,Dock,41.41,2.19,10"
PLAIN = "started_at,ended_at,start_station_id,end_station_id"
FULL = "started_at,ended_at," + ",".join(
    f"{end}_station_id,{end}_station_name,{end}_lat,{end}_lng" for end in ("start", "end")
)
ONE_RIDE = {(DAY, "1"): 1, (DAY, "2"): -1}


def ride(start="1", end="2"):
    return write("trips.csv", PLAIN, f"{TIMES},{start},{end}")


def described(**fields):
    mill = {"station_id": "1", "name": "Mill", "lat": 41.4, "lon": 2.18, "capacity": 20}
    return [mill | fields, {"station_id": "2", "name": "Dock", "lat": 41.41, "lon": 2.19, "capacity": 10}]


@pytest.mark.parametrize("name", ["{}/stations.csv", "stations_{}.csv", "station_information.{}.csv"])
def test_of_lists_with_dates_in_their_names_the_latest_counts(name):
    write("lists/" + name.format("2024-02-01"), HEADER, MILL, DOCK)
    write("lists/" + name.format("2024-03-01"), HEADER, "1,Mill,41.40,2.18,21")
    assert build(stations="lists", trips=ride())[0].stations.capacity.tolist() == [21, 10]


def test_of_lists_that_state_their_times_the_latest_counts_whatever_its_name():
    write("lists/a.json", snapshot(epoch("2024-03-02"), described(capacity=21)))
    write("lists/b.json", snapshot(epoch("2024-03-01"), described()))
    assert build(stations="lists", trips=ride())[0].stations.capacity.tolist() == [21, 10]


def test_two_lists_of_one_date_are_refused():
    write("lists/2024-03-01/a.csv", HEADER, MILL, DOCK)
    write("lists/2024-03-01/b.csv", HEADER, MILL, DOCK)
    assert "has two station lists" in refusal(stations="lists", trips=ride())


def test_a_list_may_be_a_file_for_each_station():
    for station in described():
        write(f"lists/{station['name']}.json", json.dumps(station))
    assert demand(build(stations="lists", trips=ride())[0]) == ONE_RIDE


def test_a_poll_may_be_one_station_with_its_counts_as_keys_and_values():
    for hour, bikes in (("07", 12), ("08", 7)):
        for number in (1, 2):
            counts = [{"key": "NbBikes", "value": bikes * number}, {"key": "NbDocks", "value": 30}]
            station = {"id": number, "lat": 41.4, "lon": 2.18, "children": [], "properties": counts}
            write(f"polls/dock{number}_{DAY}_{hour}-00.json", json.dumps(station))
    assert demand(build(stations="polls", status="polls")[0]) == {(DAY, "1"): 5, (DAY, "2"): 10}


@pytest.mark.parametrize("spell", [repr, json.dumps])
def test_objects_in_cells_are_columns(spell):
    def row(hour, bikes):
        place = {"latitude": 41.4, "longitude": 2.18}
        stands = {"free": {"bikes": bikes, "share": float("nan")}, "capacity": 20, "open": True}
        cells = (spell(one).replace('"', '""') for one in (place, stands))
        return '1,{} {}:00,"{}","{}"'.format(DAY, hour, *cells)

    polls = write("polls.csv", "number,time,position,all", row("07", 12), row("08", 7))
    instance, _ = build(stations=polls, status=polls)
    assert (demand(instance), instance.stations.capacity.tolist()) == ({(DAY, "1"): 5}, [20])


def test_a_list_with_no_header_is_refused_whatever_is_named_until_it_has_one():
    stations = write("list.csv", MILL, DOCK)
    for columns in ({}, {"station_id": "1", "lat": "41.40", "lon": "2.18"}):
        assert "has no header row" in refusal(stations=stations, trips=ride(), columns=columns)
    assert demand(build(stations=write("list.csv", HEADER, MILL, DOCK), trips=ride())[0]) == ONE_RIDE


def test_a_history_with_no_header_is_refused():
    assert "has no header row" in refusal(trips=write("trips.csv", f"{TIMES},1,2", f"{TIMES},2,1"))


def test_columns_that_are_only_numbered_can_be_named():
    stations = write("list.csv", "0,1,2", "1,41.4,2.18", "2,41.41,2.19")
    columns = {"station_id": "0", "lat": "1", "lon": "2"}
    assert demand(build(stations=stations, trips=ride(), columns=columns)[0]) == ONE_RIDE


def test_a_station_that_was_moved_a_little_counts_once(caplog):
    stations = write("list.csv", HEADER, MILL, DOCK, "1,Mill,41.4006,2.18,20")
    assert build(stations=stations, trips=ride())[0].stations.coordinates.tolist() == [[41.4006, 2.18], [41.41, 2.19]]
    assert "1 (Mill, 67 m apart)" in caplog.text


def test_every_id_with_rows_that_conflict_is_named():
    stations = write("list.csv", HEADER, MILL, DOCK, "1,Mill,41.45,2.18,20", "2,Dock,41.41,2.19,11")
    message = refusal(stations=stations, trips=ride())
    assert "station '1' is also in row 2" in message
    assert "Likewise: 2." in message


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [("1 2", "1CityBike 2CityBike"), ("1CityBike 2CityBike", "1 2"), ("7a 7b", "7a@north 7b@north")],
)
def test_an_ending_that_all_ids_of_one_file_share_does_not_count(ours, theirs):
    first, second = ours.split()
    stations = write("list.csv", HEADER, first + MILL[1:], second + DOCK[1:])
    assert demand(build(stations=stations, trips=ride(*theirs.split()))[0]) == {(DAY, first): 1, (DAY, second): -1}


@pytest.mark.parametrize("label", ["0,Loose {n}", "0,Anywhere", "0,", "9{n},BIKE 5{n}"])
def test_loose_bikes_are_not_stations(label):
    loose = [f"{TIMES},1,Mill,41.401,2.181,{label.format(n=n)},{41.421 + n / 100},2.151" for n in range(6)]
    log = write("trips.csv", FULL, f"{TIMES},1,Mill,41.401,2.181,2,Dock,41.411,2.191", *loose)
    assert demand(build(stations=log, trips=log)[0]) == {(DAY, "1"): 7, (DAY, "2"): -1}


def test_quiet_stations_that_are_named_like_a_busy_one_stay():
    quiet = [f"{TIMES},1,Stand 1,41.401,2.181,{n},Stand {n},{41.421 + n / 100},2.151" for n in range(2, 8)]
    log = write("trips.csv", FULL, f"{TIMES},9,Mill,41.3,2.1,1,Stand 1,41.401,2.181", *quiet)
    assert len(build(stations=log, trips=log)[0].stations) == 8


def positions(*ends):
    rows = (f"{TIMES},41.4002,2.18,{end}" for end in ends)
    return write("trips.csv", "started_at,ended_at,Origin Latitude,Origin Longitude,dest_lat,dest_lng", *rows)


def test_trips_with_only_positions_count_at_the_station_that_is_clearly_nearest():
    stations = write("list.csv", HEADER, MILL, DOCK, "3,Quay,41.411,2.19,10")
    trips = positions("41.4101,2.19", "41.4109,2.19", "41.4105,2.19", "41.42,2.19", ",")
    assert demand(build(stations=stations, trips=trips)[0]) == {(DAY, "1"): 5, (DAY, "2"): -1, (DAY, "3"): -1}


def test_positions_that_are_mostly_at_no_station_are_refused():
    stations = write("list.csv", HEADER, DOCK)
    assert "most of its positions" in refusal(stations=stations, trips=positions("41.41,2.19", "41.5,2.2"))


@pytest.mark.parametrize(
    ("fields", "capacity"),
    [
        ({"is_valet_station": True}, 500),
        ({"is_valet_station": False}, 20),
        ({"is_virtual_station": True, "capacity": None}, 500),
        ({"is_virtual_station": True}, 20),
    ],
)
def test_valet_stations_and_virtual_ones_with_no_stated_limit_never_fill(fields, capacity):
    build(stations=write("list.json", snapshot(0, described(**fields))), trips=ride())
    assert load_instance("out").stations.capacity.tolist() == [capacity, 10]
