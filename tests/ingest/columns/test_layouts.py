"""Synthetic files, in imitation of the layouts that cities publish."""

import json
import zipfile

import pytest

from dockshift import InputError, refresh_instance
from tests.ingest.town import STATIONS, build, demand, epoch, snapshot, write

DAY = "2024-03-14"
START, END = f"{DAY} 07:10:00", f"{DAY} 07:20:00"
ONE_RIDE = {(DAY, "007"): 1, (DAY, "NA"): -1}
PLAIN_LOG = ("started_at,ended_at,start_station_id,end_station_id", f"{START},{END},007,NA")
LOGS = {
    "divvy 2013": (
        "trip_id,starttime,stoptime,bikeid,from_station_id,from_station_name,to_station_id,to_station_name",
        "1,3/14/2024 7:10,3/14/2024 7:20,9,7,Plaça Nova,NA,Mercat",
    ),
    "divvy 2018": (
        "01 - Rental Details Rental ID,01 - Rental Details Local Start Time,01 - Rental Details Local End Time,"
        "03 - Rental Start Station ID,03 - Rental Start Station Name,02 - Rental End Station ID",
        f"1,{START},{END},7,Plaça Nova,NA",
    ),
    "capital": (
        "Duration,Start date,End date,Start station number,Start station,End station number,End station,Bike number",
        f"600,{START},{END},7,Plaça Nova,NA,Mercat,W1",
    ),
    "capital 2015": (
        "Duration (ms),Start date,Start station,End date,End station,Bike #",
        "600000,3/14/2024 7:10,Plaça Nova,3/14/2024 7:20,Mercat,W1",
    ),
    "bay area": (
        "Trip ID,Start Date,Start Station,Start Terminal,End Date,End Station,End Terminal",
        "1,3/14/2024 7:10,Old name,7,3/14/2024 7:20,Mercat,99",
    ),
    "bixi 2019": ("start_date,start_station_code,end_date,end_station_code", f"{START},7,{END},NA"),
    "bixi 2021": ("start_date,emplacement_pk_start,end_date,emplacement_pk_end", f"{START}.279,7,{END}.100,NA"),
    "bixi 2023": (
        "STARTSTATIONNAME,STARTSTATIONLATITUDE,ENDSTATIONNAME,ENDSTATIONLATITUDE,STARTTIMEMS,ENDTIMEMS",
        f"Plaça Nova,41.401,Mercat,41.402,{epoch(START)}123,{epoch(END)}456",
    ),
    "london 2019": (
        "Rental Id,Duration,Bike Id,End Date,EndStation Id,EndStation Name,Start Date,StartStation Id",
        "1,600,9,14/03/2024 07:20,NA,Mercat,14/03/2024 07:10,7",
    ),
    "london 2023": (
        "Number,Start date,Start station number,Start station,End date,End station number,End station,Bike number",
        f"1,{DAY} 07:10,001023,Plaça Nova,{DAY} 07:20,300083,Mercat,9",
    ),
    "helsinki": (
        "\ufeffDeparture,Return,Departure station id,Departure station name,Return station id,Return station name",
        f"{DAY}T07:10:00,{DAY}T07:20:00,007,Plaça Nova,NA,Mercat",
    ),
    "toronto, with a mangled byte-order mark": (
        "ï»¿Trip Id,Trip  Duration,Start Station Id,Start Time,End Station Id,End Time",
        *["1,600,7,03/14/2024 07:10,NA,03/14/2024 07:20"] * 2,
    ),
    "vancouver": ("Departure,Return,Bike,Departure station,Return station", f"{START},{END},9,Plaça Nova,Mercat"),
    "mexico city": (
        "Bici,Ciclo_Estacion_Retiro,Fecha_Retiro,Hora_Retiro,Ciclo_EstacionArribo,Fecha Arribo,Hora_Arribo",
        "9,007,14/03/2024,7:10:00,NA,14/03/2024,7:20:00",
    ),
    "bcycle": (
        "TripId,CheckoutKioskName,ReturnKioskName,CheckoutDateLocal,ReturnDateLocal,CheckoutTimeLocal,ReturnTimeLocal",
        f"1,Plaça Nova,Mercat,{DAY},{DAY},07:10:00,07:20:00",
    ),
}
LISTS = {
    "divvy": "id,name,city,latitude,longitude,dpcapacity\n7,Kamppi,Chicago,41.401,2.181,20",
    "bixi 2021": "pk,name,latitude,longitude,capacity\n7,Kamppi,41.401,2.181,20",
    "helsinki": "FID,ID,Nimi,Namn,Name,Osoite,Kapasiteet,x,y\n1,7,Kamppi,Kampen,Kamppi,Katu 1,20,2.181,41.401",
    "boston": "Last Updated,3/14/2024,,,\nNumber,Name,Latitude,Longitude,Total docks\n7,Kamppi,41.401,2.181,20",
    "jcdecaux": json.dumps(
        [{"number": 7, "name": "Kamppi", "position": {"lat": 41.401, "lng": 2.181}, "bike_stands": 20}]
    ),
    "citybikes": json.dumps(
        {
            "network": {
                "stations": [
                    {"id": "7", "name": "Kamppi", "latitude": 41.401, "longitude": 2.181, "extra": {"slots": 20}}
                ]
            }
        }
    ),
    "london": json.dumps(
        [
            {
                "id": "7",
                "commonName": "Kamppi",
                "lat": 41.401,
                "lon": 2.181,
                "additionalProperties": [{"key": "NbDocks", "value": "20"}],
            }
        ]
    ),
}


@pytest.mark.parametrize("city", LOGS)
def test_a_city_s_trip_log_needs_no_flags(city):
    assert demand(build(trips=write("trips.csv", *LOGS[city]))[0]) == ONE_RIDE


@pytest.mark.parametrize("city", LISTS)
def test_a_city_s_station_list_needs_no_flags(city):
    stations = build(stations=write("list", LISTS[city]), trips=write("trips.csv", *PLAIN_LOG))[0].stations
    assert (stations.ids, stations.names, stations.capacity.tolist()) == (("7",), ("Kamppi",), [20])
    assert stations.coordinates.tolist() == [[41.401, 2.181]]


def test_a_log_with_only_names_gives_its_own_stations():
    ends = ",".join(f"{end}STATION{part}" for end in ("START", "END") for part in ("NAME", "LATITUDE", "LONGITUDE"))
    log = write("log.csv", f"{ends},STARTTIMEMS,ENDTIMEMS", f"A,41.4,2.1,B,41.4,2.2,{epoch(START)}000,{epoch(END)}000")
    assert demand(build(stations=log, trips=log)[0]) == {(DAY, "A"): 1, (DAY, "B"): -1}


def test_a_log_with_no_coordinates_is_no_station_list():
    log = write("trips.csv", *PLAIN_LOG)
    with pytest.raises(InputError, match="is a trip log with no coordinates"):
        build(stations=log, trips=log)


def zipped(files):
    with zipfile.ZipFile("year.zip", "w") as archive:
        archive.writestr("README.txt", "About these files")
        for name, text in files.items():
            archive.writestr(f"year/{name}", text)
            archive.writestr(f"__MACOSX/year/._{name}", b"\0\5\x16\7\0\2\0\0Mac OS X")
    return "year.zip"


def test_one_archive_may_hold_the_stations_and_the_trips():
    year = zipped({"OD_03.csv": "\n".join(PLAIN_LOG), "Stations.csv": STATIONS})
    instance, _ = build(stations=year, trips=year)
    assert (demand(instance), instance.stations.capacity.tolist()) == (ONE_RIDE, [20, 10])


def test_an_archive_of_logs_gives_the_stations_of_them_all():
    header = f"{PLAIN_LOG[0]},start_lat,start_lng,end_lat,end_lng"
    year = zipped({f"{end}.csv": f"{header}\n{START},{END},A,{end},41.4,2.1,41.4,2.2" for end in "BC"})
    assert demand(build(stations=year, trips=year)[0]) == {(DAY, "A"): 2, (DAY, "B"): -1, (DAY, "C"): -1}


def test_of_two_station_lists_neither_is_chosen():
    year = zipped({"a.csv": STATIONS, "b.csv": STATIONS.replace("20", "30")})
    with pytest.raises(InputError, match=r"has two station lists, .*a\.csv and .*b\.csv"):
        build(stations=year, trips=write("trips.csv", *PLAIN_LOG))


def test_a_station_of_a_log_stands_where_most_of_its_trips_put_it():
    """Electric bikes report their own position, which may be streets away, or none."""
    rows = [f"{START},{END},A,B,{lat},2.1,41.4,2.2" for lat in (41.401, 41.401, 41.401, 41.45, "")]
    log = write("log.csv", f"{PLAIN_LOG[0]},start_lat,start_lng,end_lat,end_lng", *rows)
    stations = build(stations=log, trips=log)[0].stations
    assert stations.coordinates[stations.index["A"]].tolist() == [41.401, 2.1]


@pytest.mark.parametrize(("copies", "alone", "expected"), [(2, 0, 30), (4, 0, 60), (2, 1, 61)])
def test_a_log_that_was_published_doubled_counts_once(copies, alone, expected):
    rides = [f"{DAY} 07:10:{second:02},{END},007,NA" for second in range(30)]
    instance, record = build(trips=write("trips.csv", PLAIN_LOG[0], *rides * copies, *rides[:alone]))
    assert demand(instance)[DAY, "007"] == record["rows"]["trip"]["used"] == expected


def test_names_match_however_their_accents_and_spaces_are_coded():
    log = write("trips.csv", LOGS["vancouver"][0], f"{START},{END},9,Plac\u0327a\xa0 Nova,Mercat")
    assert demand(build(trips=log)[0]) == ONE_RIDE


@pytest.mark.parametrize("whole_snapshots", [True, False])
def test_json_lines_are_a_history(whole_snapshots):
    rows = [
        (epoch(f"{DAY} {hour}"), {"station_id": "007", "num_bikes_available": bikes})
        for hour, bikes in (("07:00", 12), ("08:00", 7))
    ]
    lines = [snapshot(time, [row]) if whole_snapshots else json.dumps(row | {"time": time}) for time, row in rows]
    assert demand(build(status=write("status.jsonl", *lines))[0]) == {(DAY, "007"): 5}
    with pytest.raises(InputError, match="line 3, column"):
        build(status=write("status.jsonl", *lines, lines[0][:20]))


@pytest.mark.parametrize(("time", "shown"), [(epoch(START), "06:10 UTC."), (START, "07:10.")])
def test_a_refresh_says_how_old_its_status_is(time, shown, caplog):
    instance, _ = build(trips=write("trips.csv", *PLAIN_LOG))
    with caplog.at_level("INFO", "dockshift"):
        refresh_instance(instance, write("tonight.csv", "station_id,timestamp,bikes", f"007,{time},3"))
    assert f"The status dates from {DAY} {shown}" in caplog.text
