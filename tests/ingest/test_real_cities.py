import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from dockshift import InputError, load_instance, refresh_instance
from dockshift.ingest.build_record import BuildRecord
from dockshift.ingest.columns.names import Columns
from dockshift.ingest.stations.list_file import read_station_list
from dockshift.model.city.geography import great_circle_matrix
from tests.ingest.town import build, demand, epoch, snapshot, write


@pytest.fixture
def barcelona(real_data):
    source = real_data / "barcelona" / "source"
    return source, {"stations": source / "Informacio_Estacions_Bicing_2024.csv", "depot": (41.4036, 2.187)}


@pytest.fixture
def oslo(real_data):
    source = real_data / "oslo"
    return source, {"stations": source / "station_information.csv", "depot": (59.92, 10.76), "timezone": "Europe/Oslo"}


@pytest.fixture
def jersey_city(real_data):
    stations = real_data / "gbfs" / "citibike_nyc" / "station_information.json"
    return real_data / "trips", {"stations": stations, "depot": (40.72, -74.04), "timezone": "America/New_York"}


def test_barcelona_agrees_with_the_reference_instance(barcelona):
    source, options = barcelona
    files = {"status": source / "hourly_mornings_2019_2022.parquet", "streets": source / "barcelona_drive.graphml"}
    built, record = build(**options, **files, weekdays="mon")
    reference = load_instance(source.parent / "instance")
    ours, theirs = demand(built), demand(reference)
    filled = {(day, station) for station, days in record["cells_filled"].items() for day in days}
    differences = [abs(ours[cell] - theirs[cell]) for cell in theirs.keys() - filled]
    assert len(differences) == len(theirs) - 50
    assert max(differences) <= 1
    assert np.mean(differences) < 0.01
    places = [0, *(1 + built.stations.index[station] for station in reference.stations.ids)]
    assert np.isclose(built.distances[np.ix_(places, places)], reference.distances, rtol=0.01).mean() >= 0.99


def test_barcelona_s_monthly_files(barcelona):
    source, options = barcelona
    assert build(**options, status=next(source.glob("2019*.7z")))[0].train.days[-1] == "2019-03-31"
    path = next(source.glob("*.csv.gz"))
    instance, record = build(**options, status=path)
    rows = pd.read_csv(path)
    assert sum(record["rows"]["status row"].values()) == len(rows)
    first = rows[rows.station_id == 1]
    edges = [epoch("2024-02-01 07:00"), epoch("2024-02-01 08:00")]
    start, end = np.interp(edges, first.last_reported, first.num_bikes_available)
    assert demand(instance)["2024-02-01", "1"] == round(start - end)
    with pytest.raises(InputError, match=r"^[^\n]*is truncated: it has 2,112,512 of[^\n]*$"):
        build(**options, status=next(source.glob("*TRUNCATED.7z")))


@pytest.mark.parametrize(
    ("kind", "history", "streets"), [("status", "status_*.gz", "*.pbf"), ("trips", "trips_22_12.csv", "*.bz2")]
)
def test_oslo_builds_with_its_streets_and_solves(oslo, cli, kind, history, streets):
    source, options = oslo
    instance, record = build(**options, **{kind: next(source.glob(history))}, streets=next(source.glob(streets)))
    assert len(instance.stations) + sum(map(len, record["stations_dropped"].values())) == 260
    assert 190 < len(instance.stations) < 210
    assert (instance.distances >= great_circle_matrix(instance.points) - 600).all()
    cli("solve", "out", "--out", "run", "--algorithm", "nsga2", "--generations", 5, "--no-tracking")
    assert len(pd.read_csv("run/front.csv")) > 1


def test_oslo_s_snapshots_agree_with_its_table_across_a_clock_change(oslo):
    source, options = oslo
    options |= {"window": "02:30-08:00", "first_day": "2022-10-30", "last_day": "2022-10-30"}
    raw, table = (demand(build(**options, status=next(source.glob(name)))[0]) for name in ("*.xz", "status_*.gz"))
    assert raw == table
    assert any(raw.values())


def test_logs_that_cannot_be_used_get_one_line(oslo, jersey_city):
    with pytest.raises(InputError, match=r"^[^\n]*has a header but no trips[^\n]*$"):
        build(**oslo[1], trips=oslo[0] / "trips_20_01.csv")
    with pytest.raises(InputError, match=r"^[^\n]*destroyed the dates and hours[^\n]*$"):
        build(**jersey_city[1], trips=jersey_city[0] / "citibike_2018_times_destroyed.csv")


@pytest.mark.parametrize(
    ("name", "times", "spelling"),
    [
        ("2021_layout", ["started_at", "ended_at"], "ISO8601"),
        ("2019_layout_resaved", ["starttime", "stoptime"], "%m/%d/%y %I:%M %p"),
    ],
)
def test_lyft_s_layouts(jersey_city, name, times, spelling):
    source, options = jersey_city
    path = source / f"citibike_{name}.csv"
    options |= {"trips": path, "window": "12:00-18:00"}
    assert len(build(**options)[0].stations) > 30
    ours = demand(build(**options | {"stations": path})[0])
    log = pd.read_csv(path, dtype=str).rename(columns=lambda column: column.replace(" ", "_"))
    expected = dict.fromkeys(ours, 0)
    for time, station, sign in zip(times, ("start_station_id", "end_station_id"), (1, -1), strict=True):
        for moment, at in zip(pd.to_datetime(log[time], format=spelling), log[station], strict=True):
            if 12 <= moment.hour < 18 and (cell := (str(moment.date()), at)) in expected:
                expected[cell] += sign
    assert ours == expected
    assert sum(map(abs, ours.values())) > 100


@pytest.mark.parametrize("city", ["boulder", "citibike_nyc", "niceride_2016", "rouen", "velib"])
def test_operators_feeds_build_and_refresh(real_data, city):
    folder = real_data / "gbfs" / city
    rows = json.loads((folder / "station_status.json").read_bytes())["data"]["stations"]
    first = json.loads((folder / "station_information.json").read_bytes())["data"]["stations"][0]
    for hour in (7, 8):  # a synthetic history, of real rows with a constant level
        moment = epoch(f"2024-03-04 0{hour}:00")
        write(f"feed/{hour}.json", snapshot(moment, [row | {"last_reported": moment} for row in rows]))
    instance, _ = build(stations=folder, status="feed", depot=(first["lat"], first["lon"]))
    bikes = {str(row["station_id"]): row["num_bikes_available"] for row in rows}
    expected = np.minimum([bikes[station] for station in instance.stations.ids], instance.stations.capacity)
    assert len(instance.stations) > 0.9 * len(rows)
    assert refresh_instance("out", folder / "station_status.json").stations.bikes.tolist() == expected.tolist()


def test_the_specification_s_own_station_lists(real_data):
    files = list((real_data / "gbfs" / "official").glob("*fixtures/*/station_information.json"))
    assert len(files) == 6
    for path in files:
        stations = json.loads(Path(path).read_bytes())["data"]["stations"]
        listed = read_station_list(path, Columns(), BuildRecord())
        assert listed.ids == [station["station_id"] for station in stations]
        assert all(listed.names)
