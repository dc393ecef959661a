"""Which station a row means, on synthetic files."""

import json

import pytest

from dockshift import refresh_instance
from tests.ingest.town import advised, build, demand, refusal, snapshot, write

DAY = "2024-03-04"
TIMES = f"{DAY} 07:10:00,{DAY} 07:20:00"
PLAIN = "started_at,ended_at,start_station_id,end_station_id"
FULL = "started_at,ended_at," + ",".join(
    f"{end}_station_id,{end}_station_name,{end}_lat,{end}_lng" for end in ("start", "end")
)
MILL, DOCK, FAR = "Mill,41.40,2.18", "Dock,41.41,2.19", "41.45,2.25"


def listed(*rows, header="station_id,name,lat,lon"):
    return write("list.csv", header, *(rows or (f"1,{MILL}", f"2,{DOCK}")))


def by_station(**options):
    return {station: bikes for (_, station), bikes in demand(build(**options)[0]).items()}


@pytest.mark.parametrize("column", ["short_name", "Kiosk Code"])
def test_the_column_that_fits_exactly_wins_and_the_other_can_be_chosen(column, caplog):
    stations = listed(f"1,{MILL},002", f"2,{DOCK},001", header=f"station_id,name,lat,lon,{column}")
    files = {"stations": stations, "trips": write("trips.csv", PLAIN, f"{TIMES},001,002")}
    assert by_station(**files) == {"2": 1, "1": -1}
    assert f"fit both {column} and station_id" in caplog.text
    assert by_station(**files, **advised(caplog.text)) == {"1": 1, "2": -1}


def test_the_column_that_leaves_no_id_over_wins():
    stations = listed(*(f"{n},S{n},41.4,2.18,{n + 1}" for n in range(10)), header="id,name,lat,lon,short_name")
    trips = write("trips.csv", PLAIN, *(f"{TIMES},{n + 1},10" for n in range(10)))
    assert by_station(stations=stations, trips=trips)["9"] == -9


def test_positions_settle_which_column_is_meant(caplog):
    stations = listed(f"1,{MILL},2", f"2,{DOCK},1", header="station_id,name,lat,lon,short_name")
    trips = write("trips.csv", f"{PLAIN},start_lat,start_lng", f"{TIMES},1,2,41.41,2.19")
    assert by_station(stations=stations, trips=trips) == {"2": 1, "1": -1}
    assert "fit both" not in caplog.text


@pytest.mark.parametrize(
    ("ours", "theirs"), [("hub_{}", "{}"), ("{}", "City:Station:{}"), ("{}", "000{} - Quay"), ("{}", "Quay 5 ({})")]
)
def test_decorated_ids(ours, theirs):
    stations = listed(f"{ours.format(1)},{MILL}", f"{ours.format(2)},{DOCK}")
    trips = write("trips.csv", PLAIN, f"{TIMES},{theirs.format(1)},{theirs.format(2)}")
    assert by_station(stations=stations, trips=trips) == {ours.format(1): 1, ours.format(2): -1}


@pytest.mark.parametrize(
    ("start", "expected", "warning"),
    [
        (f"1,Old Fort,{FAR}", {"1": 2, "2": -3}, "at another place"),
        ("1,Old Fort,,", {"1": 3, "2": -3}, "the ids were followed"),
        (f"1,{DOCK}", {"1": 2, "2": -2}, "the names were followed"),
        ("1,Windmill Lane,41.4001,2.18", {"1": 3, "2": -3}, None),
        ("77,Windmill Lane,41.4001,2.18", {"1": 3, "2": -3}, None),
    ],
    ids=["recycled", "no position", "another's id", "renamed", "renamed and renumbered"],
)
def test_an_id_is_weighed_against_its_name_and_position(start, expected, warning, caplog):
    rows = [f"{TIMES},1,{MILL},2,{DOCK}"] * 2 + [f"{TIMES},{start},2,{DOCK}", f"{TIMES},2,{DOCK},2,{DOCK}"]
    assert by_station(stations=listed(), trips=write("trips.csv", FULL, *rows)) == expected
    assert warning in caplog.text if warning else "Ids " not in caplog.text


def test_a_station_that_the_history_puts_elsewhere_is_named(caplog):
    assert by_station(stations=listed(), trips=write("trips.csv", FULL, f"{TIMES},1,Mill,{FAR},2,{DOCK}"))["1"] == 1
    assert "the list was followed: 1 (Mill)" in caplog.text


def test_a_list_with_no_ids_can_go_by_its_names():
    files = {
        "stations": listed(MILL, DOCK, header="name,lat,lon"),
        "trips": write("t.csv", PLAIN, f"{TIMES},Mill,Dock"),
    }
    assert by_station(**files, **advised(refusal(**files))) == {"Mill": 1, "Dock": -1}


def test_a_log_s_stations_are_places_whatever_their_ids():
    write("logs/a.csv", FULL, f"{TIMES},1,{MILL},2,{DOCK}", f"{TIMES},1.0,{MILL},3,Dock,{FAR}")
    write("logs/b.csv", FULL, f"{TIMES.replace(':10', ':11')},K1,{MILL},1,{DOCK}")
    instance, record = build(stations="logs", trips="logs")
    assert demand(instance) == {(DAY, "K1"): 3, (DAY, "1"): -2, (DAY, "3"): -1}
    assert "Dock (2 = 1)" in str(record["warnings"])


def test_an_id_that_a_log_uses_at_two_places_is_two_stations():
    log = write("log.csv", FULL, *[f"{TIMES},1,{MILL},2,{DOCK}"] * 2, f"{TIMES},1,Fort,{FAR},2,{DOCK}")
    assert by_station(stations=log, trips=log) == {"1": 2, "1 (Fort)": 1, "2": -3}


def two_towns(column):
    levels = {"here": (12, 7), "there": (1, 9)}
    rows = [f"1,{DAY} 0{7 + at}:00,{bikes[at]},{town}" for at in (0, 1) for town, bikes in levels.items()]
    return write("status.csv", f"station_id,time,bikes,{column}", *rows)


def test_of_two_systems_the_depot_s_is_read_and_refreshed():
    stations = listed(f"1,Fort,{FAR},20,there", f"1,{MILL},20,here", header="id,name,lat,lon,capacity,contract_name")
    files = {"stations": stations, "status": two_towns("contract_name")}
    assert by_station(**files, system="there") == {"1": -8}
    assert by_station(**files) == {"1": 5}
    assert refresh_instance("out", "status.csv").stations.bikes.tolist() == [7]


@pytest.mark.parametrize("column", ["city", "Network name", "Betreiber"])
def test_a_history_of_two_systems_is_refused_until_one_is_chosen(column):
    files = {"stations": listed(), "status": two_towns(column)}
    advice = refusal(**files).partition("If they are one system")[0]
    assert by_station(**files, **advised(advice)) == {"1": 5}


def test_two_cities_are_told_apart_by_position_alone():
    rows = [f"1,{DAY} 0{hour}:00,{bikes},41.4,2.18" for hour, bikes in ((7, 12), (8, 7))]
    rows += [f"1,{DAY} 0{hour}:00,1,48.8,2.3" for hour in (7, 8)]
    status = write("status.csv", "station_id,time,bikes,lat,lon", *rows)
    assert by_station(stations=status, status=status) == {"1": 5}


def test_a_feed_s_id_at_two_places_is_dropped_by_name():
    rows = [
        {"station_id": n, "name": name, "lat": lat, "lon": 2.18}
        for n, name, lat in ((1, "A", 41.4), (2, "B", 41.4), (2, "C", 41.5))
    ]
    trips = write("trips.csv", PLAIN, f"{TIMES},1,2")
    instance, record = build(stations=write("list.json", snapshot(1_700_000_000, rows)), trips=trips)
    assert (instance.stations.ids, list(record["stations_dropped"].values())) == (("1",), [["2 (B and C)"]])


def test_a_history_as_the_list_gives_each_station_s_latest_form():
    rows = [f"{DAY} 08:00,1,{MILL},24,7", f"{DAY} 07:00,1,{MILL},20,12"]
    status = write("status.csv", "time,id,name,lat,lon,capacity,bikes", *rows)
    assert build(stations=status, status=status)[0].stations.capacity.tolist() == [24]
    for hour, docks in ((7, 20), (8, 22)):
        row = {"id": 1, "lat": 41.4, "lon": 2.18, "slots": docks, "bikes": hour, "timestamp": f"{DAY} 0{hour}:00"}
        write(f"feed/{hour}.json", json.dumps([row]))
    assert build(stations="feed", status="feed")[0].stations.capacity.tolist() == [22]


def test_ids_in_a_column_of_no_telling_name_are_found_by_following_the_advice():
    stations = listed(f"a,{MILL},31", f"b,{DOCK},32", header="id,name,lat,lon,Borne")
    files = {"stations": stations, "trips": write("trips.csv", PLAIN, f"{TIMES},31,32")}
    assert "--column station_id=NAME" in refusal(**files)
    assert by_station(**files, columns={"station_id": "Borne"}) == {"31": 1, "32": -1}
