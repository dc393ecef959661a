"""Unusual columns and layouts, and what is said of them, on synthetic files."""

import json

import pytest

from dockshift import load_instance
from tests.ingest.town import STATUS_HEADER, advised, build, demand, epoch, morning, refusal, snapshot, write

DAY = "2024-03-14"
FIVE, ONE_RIDE = {(DAY, "007"): 5}, {(DAY, "007"): 1, (DAY, "NA"): -1}
LEVELS = (("07:00", 12), ("08:00", 7))


def status(extra_header="", *extras):
    rows = (",".join([row, *extras[at : at + 1]]) for at, row in enumerate(morning(DAY)))
    return write("status.csv", STATUS_HEADER + extra_header, *rows)


def bare_list(extra_header="", extra=""):
    return write("list.csv", f"id,lat,lon{extra_header}", f"007,41.4,2.18{extra}")


@pytest.mark.parametrize("title", ["No. of docking points", "Anzahl Stellplaetze (Kapazität)", "rackTotCnt", "size"])
def test_an_unusual_column_of_capacities_is_used_and_named(title, caplog):
    files = {"stations": bare_list(f",altitude,{title}", ",80,31"), "status": status()}
    assert build(**files)[0].stations.capacity.tolist() == [31]
    assert f"{title!r} (such as '31') was taken as capacity" in caplog.text
    assert build(**files, **advised(caplog.text))[0].stations.capacity.tolist() == [12]


def test_a_guessed_capacity_names_its_source_and_the_columns_that_could_correct_it(caplog):
    files = {"stations": bare_list(",Plätze", ",31"), "status": status(",frei", "8", "13")}
    assert build(**files)[0].stations.capacity.tolist() == [12]
    assert "inferred as the most bikes seen" in caplog.text
    assert "--column capacity=NAME, where NAME may be 'Plätze' (such as '31')" in caplog.text
    assert "--column docks=NAME, where NAME may be 'frei'" in caplog.text
    for columns, docks in (({"capacity": "Plätze"}, 31), ({"docks": "frei"}, 20)):
        assert build(**files, columns=columns)[0].stations.capacity.tolist() == [docks]


@pytest.mark.parametrize("count", ["99", "255", "9999", "-1"])
def test_placeholders_are_no_docks(count, caplog):
    instance, _ = build(stations=bare_list(",capacity", ",999"), status=status(",free_docks", count, count))
    assert instance.stations.capacity.tolist() == [12]
    assert f"placeholders were ignored: {count}" in caplog.text
    assert "A capacity of 999 is a placeholder" in caplog.text


def test_status_words_are_understood_or_named(caplog):
    assert "closed" in refusal(status=status(",estado", "Abierta", "Fuera de servicio"))
    assert demand(build(status=status(",status", "OPEN", "SULJETTU"))[0]) == FIVE
    assert (
        "Unknown words for status were taken as open. Replace any that means closed with CLOSED: 'SULJETTU'."
        in caplog.text
    )


def test_demand_that_is_all_zero_is_pointed_out(caplog):
    build(status=write("status.csv", STATUS_HEADER, *morning(DAY, levels=(4, 4))))
    load_instance("out")
    assert caplog.text.lower().count("demand is 0 at every station") == 2


@pytest.mark.parametrize(
    "types",
    [
        lambda bikes: {"vehicle_types_available": [{"count": bikes - 1}, {"count": 1}]},
        lambda bikes: {"num_bikes_available_types": [{"mechanical": bikes - 1}, {"ebike": 1}]},
    ],
)
def test_a_total_of_zero_gives_way_to_the_counts_by_type(types):
    rows = ((epoch(f"{DAY} {time}"), {"id": "007", "num_bikes_available": 0} | types(bikes)) for time, bikes in LEVELS)
    assert demand(build(status=write("status.jsonl", *(snapshot(time, [row]) for time, row in rows)))[0]) == FIVE


SNAPSHOTS = {
    "nested": lambda time, n: [
        {"id": "007", "time": time, "main": {"now": {"bikes": 1}}, "total": {"now": {"bikes": n}}}
    ],
    "any wrapper": lambda time, n: {"meta": {"queried": time}, "result": {"rows": [{"id": "007", "bikes": n}]}},
    "records": lambda time, n: {"records": [{"fields": {"number": "007", "bikes": n}, "record_timestamp": time}]},
    "keyed by id": lambda time, n: {"timestamp": time, "values": {"007": {"bikes": n}}},
    "keyed by time": lambda time, n: {time: {"stations": [{"id": "007", "bikes": n}]}},
    "cities": lambda time, n: {
        "time": time,
        "cities": [{"id": 9, "name": "X", "bikes": 99, "places": [{"number": 7, "bikes": n}]}],
    },
    "keys and values": lambda time, n: [
        {
            "id": "007",
            "facts": [
                {"key": "NbDocks", "value": 20, "modified": "2020-01-01T00:00"},
                {"key": "NbBikes", "value": n, "modified": time},
            ],
        }
    ],
}


@pytest.mark.parametrize("layout", SNAPSHOTS)
def test_json_of_any_shape(layout):
    for time, bikes in LEVELS:
        write(f"feed/{bikes}.json", json.dumps(SNAPSHOTS[layout](f"{DAY}T{time}:00", bikes)))
    assert demand(build(status="feed")[0]) == FIVE


def test_a_field_is_named_by_its_path_or_the_end_of_it():
    documents = [
        {"_id": f"{DAY} {time}", "stations": [{"id": "007", "a": {"n": bikes}, "b": {"n": 1}}]}
        for time, bikes in LEVELS
    ]
    path = write("status.json", json.dumps(documents))
    assert "Give the whole path: a.n, b.n" in refusal(status=path, columns={"bikes": "n"})
    assert demand(build(status=path, columns={"bikes": "a.n", "time": "_id"})[0]) == FIVE


@pytest.mark.parametrize(
    "name",
    [
        lambda hour: f"{DAY}/0{hour}-00.csv",
        lambda hour: f"2024/03/14/status_0{hour}00.csv",
        lambda hour: f"s_20240314T0{hour - 1}0000Z.csv",
        lambda hour: f"{epoch(f'{DAY} 0{hour}:00')}.csv",
    ],
)
def test_a_time_in_the_file_s_name(name):
    for hour, bikes in ((7, 12), (8, 7)):
        write(f"feed/{name(hour)}", "id,bikes", f"007,{bikes}")
    assert demand(build(status="feed")[0]) == FIVE


@pytest.mark.parametrize(
    "position",
    [
        {"latitude": 41.4, "longitude": 2.18},
        {"type": "Point", "coordinates": [2.18, 41.4]},
        [41.4, 2.18],
        "(41.4, 2.18)",
        "2.18 41.4",
        "41,4; 2,18",
        "POINT (2.18 41.4)",
        "{'lon': 2.18, 'lat': 41.4}",
        "41°24'00\"N 2°10'48\"E",
    ],
)
def test_a_position_in_one_field(position):
    stations = write("list.json", json.dumps([{"id": "007", "where": position}]))
    assert build(stations=stations, status=status())[0].stations.coordinates[0] == pytest.approx([41.4, 2.18])


@pytest.mark.parametrize(
    "text",
    [
        "<list><s><id>007</id><name>Plaça</name><lat>41.4</lat><long>2.18</long><nbDocks>9</nbDocks></s></list>",
        '<markers><city name="X" lat="1" lng="1"><place number="007" name="Plaça" lat="41.4" lng="2.18" '
        'bike_racks="9"/></city></markers>',
        '<kml xmlns="urn:k"><Document><Placemark id="007"><name>Plaça</name>'
        '<ExtendedData><Data name="docks"><value>9</value></Data></ExtendedData>'
        "<Point><coordinates>2.18,41.4,0</coordinates></Point></Placemark></Document></kml>",
    ],
    ids=["elements", "attributes", "kml"],
)
def test_xml_station_lists(text):
    stations = build(stations=write("list.xml", text), status=status())[0].stations
    assert (stations.names, stations.capacity.tolist(), stations.coordinates.tolist()) == (
        ("Plaça",),
        [9],
        [[41.4, 2.18]],
    )


@pytest.mark.parametrize(
    ("text", "cause"),
    [('<!DOCTYPE s [<!ENTITY a "b">]><s>&a;</s>', "entities"), ("<s><t>", "not valid XML"), ("<html><p>", "web page")],
)
def test_markup_that_is_no_list_is_refused(text, cause):
    assert cause in refusal(stations=write("list.xml", text), status=status())


@pytest.mark.parametrize(
    ("title", "short", "long"),
    [
        ("Minutes", 5, 15),
        ("tripduration", 300, 900),
        ("duration_ms", 3e5, 9e5),
        ("Durée", "0:05:00", "0:15:00"),
        ("duration", "5min 0s", "15min 2s"),
    ],
)
def test_a_duration_in_place_of_an_end(title, short, long):
    trips = write(
        "trips.csv",
        f"start_time,start_station,end_station,{title}",
        *(f"{DAY} 07:50,007,NA,{took}" for took in (short, long)),
    )
    assert demand(build(trips=trips)[0]) == {(DAY, "007"): 2, (DAY, "NA"): -1}


def test_a_guessed_unit_can_be_corrected(caplog):
    trips = write("trips.csv", "start_time,start_station,end_station,duration", f"{DAY} 07:50,007,NA,40")
    assert demand(build(trips=trips)[0])[DAY, "NA"] == 0
    assert "taken as minutes" in caplog.text
    assert demand(build(trips=trips, columns={"duration_seconds": "duration"})[0]) == ONE_RIDE


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("Return Day,Return Time,Checkout Day,Checkout Time", f"2024-03-15,07:20,{DAY},07:10"),
        ("Start Date,Start Hour,End Date,End Hour", f"{DAY},07:10,2024-03-15,07:20"),
        ("Date,Start Time,End Time", f"{DAY},07:10,00:20"),
    ],
)
def test_dates_apart_from_their_times(header, row):
    trips = write("trips.csv", f"{header},start_station,end_station", f"{row},007,NA")
    assert demand(build(trips=trips)[0]) == {(DAY, "007"): 1, (DAY, "NA"): 0}


def test_all_missing_columns_are_named_at_once_with_flags_that_work():
    trips = write(
        "trips.csv",
        "Nr,Unlocked at,Locked at,Origin dock,Destination dock",
        f"1,{DAY} 07:10,{DAY} 07:20,007,NA",
        f"2,{DAY} 09:10,{DAY} 09:20,007,007",
    )
    message = refusal(trips=trips)
    assert "no column for start_time, end_time, start_station, end_station" in message
    assert f"'Unlocked at' (such as '{DAY} 07:10')" in message
    assert demand(build(trips=trips, **advised(message))[0]) == ONE_RIDE


def test_the_cause_that_removed_the_most_rows_is_given():
    rows = (f"007,{DAY} {time},many,{bikes}" for time, bikes in LEVELS)
    path = write("status.csv", "id,time,bikes,exact", *rows)
    message = refusal(status=path)
    assert "bikes = 'many' (status.csv, row 2)" in message
    assert "NAME may be 'exact'" in message
    assert "--max-gap" not in message
    assert demand(build(status=path, columns={"bikes": "exact"})[0]) == FIVE
    assert "--max-gap" not in refusal(status=status(), window="17:00-18:00")
