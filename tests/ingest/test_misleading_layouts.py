"""Files in which a cell, a path or a first row seems to say more than it does."""

from pathlib import Path

import pytest

from tests.ingest.town import build, demand, refusal, write

DAY = "2024-03-04"
HOURS = range(5, 13)
NAMES = ("Mill", "Dock", "Park")
HEADER = "station_id,name,lat,lon,capacity"
ROWS = [f"{number},{name},41.4{number},2.18,30" for number, name in enumerate(NAMES, 1)]


def listed(*more):
    return write("list.csv", HEADER, *ROWS, *more)


def history(header, line, numbers=(1, 2, 3), name="status.csv", hours=HOURS):
    readings = [(hour, number) for hour in hours for number in numbers]
    rows = (
        line.format(row=row, n=number, time=f"{DAY} {hour:02}:00", bikes=max(9 - hour, 0) * min(number, 3))
        for row, (hour, number) in enumerate(readings, 1)
    )
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    return write(name, header, *rows)


def built(status, *more, **options):
    return demand(build(stations=listed(*more), status=status, **options)[0])


RIGHT = {(DAY, "1"): 1, (DAY, "2"): 2, (DAY, "3"): 3}


def test_packed_fields_of_a_complete_table_take_no_role_unless_named():
    status = history("id,time,bikes,extra", "{n},{time},{bikes},\"{{'status': 'planned'}}\"")
    assert built(status) == RIGHT
    status = history("id,time,bikes,extra", "{n},{time},0,\"{{'n': {bikes}}}\"")
    assert built(status, columns={"bikes": "extra.n"}) == RIGHT


@pytest.mark.parametrize("fields", ["np.int64({bikes}), 'a': np.True_", "{bikes}, 'a': [nan], 'b': date(2024, 3, 4)"])
def test_a_printed_dictionary_may_hold_more_than_literals(fields):
    assert built(history("id,time,stands", "{n},{time},\"{{'bikes': " + fields + '}}"')) == RIGHT


def test_a_list_is_unpacked_for_its_capacities():
    stations = write("list.csv", "id,lat,lon,stands", "1,41.4,2.18,\"{'capacity': 25}\"")
    status = history("id,time,bikes", "{n},{time},{bikes}", [1])
    assert build(stations=stations, status=status)[0].stations.capacity.tolist() == [25]


def test_a_district_with_a_planned_station_is_only_warned_of(caplog):
    status = history("id,time,bikes", "{n},{time},{bikes}", range(1, 13))
    assert built(status, "50,New,41.45,2.18,30") == RIGHT
    assert "match no station" in caplog.text


@pytest.mark.parametrize("title", ["station", "estacion"])
def test_a_count_of_rows_is_no_id(title):
    assert built(history(f"id,{title},time,bikes", "{row},{n},{time},{bikes}")) == RIGHT


def files(pattern, parts, header="time,bikes", line="{time},{bikes}"):
    for number, name in enumerate((*NAMES, "Unlisted"), 1):
        for part in range(parts):
            path = "levels/" + pattern.format(n=number, name=name, part=part + 1)
            history(header, line, [number], path, HOURS[part::parts])
    return "levels"


@pytest.mark.parametrize(
    "pattern",
    [
        "{name}/part-{part}.csv",
        "{name}/2024-03/0{part}.csv",
        "{n}/{part}.csv",
        "{part}/s{n}.csv",
        "Dock/{part}/{n}.csv",
    ],
)
def test_the_part_of_the_paths_that_names_stations_is_found(pattern):
    assert built(files(pattern, 2)) == RIGHT


def test_paths_that_read_two_ways_are_refused_until_the_files_name_their_station():
    assert "its path names both" in refusal(stations=listed(), status=files("{n}/{part}.csv", 3))
    assert built(files("{n}/{part}.csv", 3, "station_id,time,bikes", "{n},{time},{bikes}")) == RIGHT


@pytest.mark.parametrize("first", ["9,Pier,41.45,2.18,N/A", "9,1900,41.45,2.18,20", "9,Station,41.45,2.18,20"])
@pytest.mark.parametrize("columns", [{}, {"station_id": "9", "lat": "41.45", "lon": "2.18"}])
def test_an_odd_first_station_is_no_header(first, columns):
    status = history("id,time,bikes", "{n},{time},{bikes}")
    assert "has no header row" in refusal(stations=write("list.csv", first, *ROWS), status=status, columns=columns)


def test_a_loose_bike_may_be_used_again():
    ends = ",".join(f"{end}_station_id,{end}_station_name,{end}_lat,{end}_lng" for end in ("start", "end"))
    start = f"{DAY} 07:10,{DAY} 07:20,1,Mill,41.401,2.181"
    rows = [f"{start},9{n},BIKE 5{n},41.4{n}5,2.151" for n in (0, 0, *range(8))]
    log = write("trips.csv", f"started_at,ended_at,{ends}", f"{start},2,Dock,41.411,2.191", *rows)
    assert set(build(stations=log, trips=log)[0].stations.ids) == {"1", "2"}


def test_an_old_rental_with_no_end_proves_no_day():
    rides = [f"{DAY} 07:1{minute},{DAY} 07:30,1,2" for minute in range(5)]
    log = write("trips.csv", "started_at,ended_at,start_station_id,end_station_id", *rides, "2024-02-06 07:10,,1,")
    assert demand(build(stations=listed(), trips=log)[0]) == {(DAY, "1"): 5, (DAY, "2"): -5}
