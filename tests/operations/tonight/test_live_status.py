"""What a status says, as both kinds of night must take it."""

import json
import time
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import dockshift
from dockshift import InputError
from dockshift.store.report_files import write_figures
from dockshift.tables.formats import delimited
from tests.ingest.town import advised, serving, snapshot, write
from tests.operations.tonight.test_tonight import CITY, DOCKS, contents, lines, rows, status, tonight

TIMED = {"timed": True, "start": "22:00", "iterations": None}
BOTH = pytest.mark.parametrize("kind", [{}, TIMED], ids=["untimed", "timed"])


def counted(**changes):
    """Return the usual rows with their free docks, and then these changes."""
    return [
        row
        | {"num_docks_available": DOCKS[row["station_id"]] - row["num_bikes_available"]}
        | changes.get(f"_{row['station_id']}", {})
        for row in rows()
    ]


def stock(run, station):
    stations = run.instance.stations
    return stations.bikes[stations.index[station]], stations.capacity[stations.index[station]]


def by_type(**counts):
    groups = [{"vehicle_type_id": kind, "count": count} for kind, count in counts.items()]
    return {"num_bikes_available": sum(counts.values()), "vehicle_types_available": groups}


@BOTH
def test_free_docks_limit_a_drop_and_a_station_may_overflow(kind):
    changes = {f"_{station}": {"num_docks_available": 3} for station in range(2, 20, 2)}
    changes |= {"_1": {"num_bikes_available": 120}, "_20": {"num_docks_available": 0}}
    run = tonight(status(0, counted(**changes)), **kind)
    assert (stock(run, "2"), stock(run, "1")) == ((0, 3), (120, 120))
    stops = dockshift.dispatch(run)
    assert stops.quantity[stops.station_id.astype(int) % 2 == 0].max() == 3
    assert "no bike and no free dock: 20." in lines(run)[2]
    assert "more bikes than docks: 1." in lines(run)[2]


def test_free_docks_that_are_zero_everywhere_are_not_believed():
    run = tonight(status(0, [row | {"num_docks_available": 0} for row in rows()]))
    assert stock(run, "2") == (0, DOCKS["2"])
    assert "No station shows a free dock" in lines(run)[2]


def test_only_bikes_and_their_docks_count():
    docks = [{"vehicle_type_ids": ["eScooter"], "count": 4}, {"vehicle_type_ids": ["bike", "eScooter"], "count": 2}]
    mixed = by_type(bike=3, eScooter=5) | {"num_docks_available": 6, "vehicle_docks_available": docks}
    path = status(0, counted(_1=mixed, _3=by_type(x7=4)))
    run = tonight(path)
    assert (stock(run, "1"), stock(run, "3")[0]) == ((3, 5), 4)
    assert "taken as bikes: x7" in lines(run)[2]
    types = [{"vehicle_type_id": "x7", "form_factor": "scooter_standing"}]
    write("vehicle_types.json", json.dumps({"data": {"vehicle_types": types}}))
    assert dockshift.refresh_instance(CITY, path).stations.bikes[[0, 2]].tolist() == [3, 0]


@BOTH
def test_a_feed_s_own_files_tell_of_valets_and_vehicles(kind, monkeypatch):
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    now = int(time.time())
    stations = counted(_3={"is_virtual_station": True}, _5=by_type(a=2, b=4), _7={"num_bikes_available": 1})
    places = [{"station_id": "1", "is_valet_station": 1}, {"station_id": "7", "is_virtual_station": 1, "capacity": 9}]
    files = {
        "station_status": snapshot(now, stations),
        "station_information": snapshot(now, places),
        "vehicle_types": json.dumps({"data": {"vehicle_types": [{"vehicle_type_id": "b", "form_factor": "moped"}]}}),
    }
    files["gbfs.json"] = json.dumps({"data": {"feeds": [{"name": name, "url": name} for name in files]}})
    with serving(lambda path: (200, files[path[1:]], {})) as address:
        run = tonight(f"{address}/gbfs.json", **kind)
    assert (stock(run, "5")[0], stock(run, "7")) == (2, (1, DOCKS["7"]))
    for station in "13":
        bikes, capacity = stock(run, station)
        assert capacity > bikes == DOCKS[station]


@BOTH
def test_a_feed_of_zeros_is_broken(kind):
    zeros = [row | {"num_bikes_available": 0, "num_docks_available": 0} for row in rows()]
    with pytest.raises(InputError, match="no bike and no free dock at any"):
        tonight(status(0, zeros), **kind)
    with pytest.raises(InputError, match="is broken"):
        dockshift.refresh_instance(CITY, "status.json")
    with pytest.raises(InputError, match="no bikes at any"):
        tonight(status(0, [row | {"num_bikes_available": 0} for row in rows()]), **kind)
    with pytest.raises(InputError, match=r"at 18 of 20 stations.*--column docks=none"):
        tonight(status(0, counted()[:2] + zeros[2:]), **kind)
    assert len(tonight("status.json", columns={"docks": "none"}, **kind).instance.stations) == 20


def test_a_fresh_feed_of_old_reports_is_stale():
    path = status(0, [row | {"last_reported": int(time.time()) - 3 * 86_400} for row in rows()])
    with pytest.raises(InputError, match=r"no station had reported for 3 days.*--column reported=none"):
        tonight(path)
    assert "reported for 3 days" in lines(tonight(path, allow_stale=True))[2]
    assert lines(tonight(path, columns={"reported": "none"}))[2] == "Feed: nothing odd."


@pytest.mark.parametrize("again", [[], ["1,2"]], ids=["one snapshot", "a station twice"])
def test_a_last_row_needs_no_line_end(again):
    now = int(time.time())
    *earlier, last = [f"{station},3" for station in DOCKS] + again
    text = "".join(f"{row},{now - 4200}\n" for row in earlier) + f"{last},{now - 300}"
    Path("levels.csv").write_text(f"station_id,bikes,last_reported\n{text}")
    run = tonight("levels.csv")
    assert run.instance.stations.bikes.tolist() == [2 if again else 3] + [3] * 19
    assert pd.Timestamp(run.record["tonight"]["status_time"]).timestamp() == now - 300


def test_a_long_history_is_read_across_batches(monkeypatch):
    monkeypatch.setattr(delimited, "BLOCK_BYTES", 700)
    history = (f"{station},{hour},2024-01-10 0{hour}:00" for hour in range(5) for station in DOCKS)
    assert set(
        dockshift.refresh_instance(CITY, write("all.csv", "station_id,bikes,time", *history)).stations.bikes
    ) == {4}


@BOTH
@pytest.mark.parametrize("day", ["0001-01-01", "9999-12-31", "2024-02-30"])
def test_an_impossible_date_gets_a_message(kind, day):
    with pytest.raises(InputError, match=f"date = '{day}'"):
        tonight(status(), date=day, **kind)


@BOTH
def test_each_file_names_its_day_and_a_history_without_its_kind_is_pointed_out(kind):
    options = kind | {"date": "2024-01-17", "allow_stale": True}
    assert "The history has no" not in lines(tonight(status(), **options))[0]
    for name in ("truck-01.html", "sheets.html", "truck-01.gpx", "routes.geojson"):
        assert "for 2024-01-17" in Path("night", name).read_text("utf-8")
    assert set(pd.read_csv("night/stops.csv").date) == set(pd.read_excel("night/stops.xlsx").date) == {"2024-01-17"}
    run = tonight(status(), holidays=list(CITY.flows.days), **options)
    assert "The history has no working day" in lines(run)[0]


def test_a_dispatch_that_fails_halfway_replaces_nothing(monkeypatch):
    run = tonight(status())
    dockshift.dispatch(run, out="sheets")
    before = contents("sheets")
    write_bytes = Path.write_bytes

    def failing(path, data):
        if ".gpx" in path.name:
            raise OSError("no room")
        return write_bytes(path, data)

    monkeypatch.setattr(Path, "write_bytes", failing)
    with pytest.raises(OSError, match="no room"):
        dockshift.dispatch(run, out="sheets", start="23:00")
    assert contents("sheets") == before


def test_a_virtual_station_s_capacity_in_the_status_is_a_limit():
    virtual = {"is_virtual_station": "yes", "num_docks_available": 0}
    run = tonight(status(0, counted(_2=virtual | {"capacity": DOCKS["2"]}, _4=virtual)))
    assert stock(run, "2") == (0, DOCKS["2"])
    assert stock(run, "4")[1] > DOCKS["4"]


def test_a_status_that_seems_hours_old_names_the_clock_that_disagrees():
    now = int(time.time())
    stated = f"{datetime.fromtimestamp(now - 4 * 3600, UTC):%Y-%m-%dT%H:%M:%SZ}"
    source = write("status.json", snapshot(stated, [row | {"last_reported": now} for row in rows()]))
    with pytest.raises(InputError, match="4 h apart") as error:
        tonight(source)
    assert "apart" not in lines(tonight(source, **advised(error.value)))[2]


def test_a_new_night_removes_the_last_one_s_figures():
    tonight(status())
    write_figures(Path("night/figures"), {"map.png": b"last night"})
    tonight(status())
    assert not Path("night/figures").exists()


def test_a_valet_service_that_has_ended_and_a_virtual_station_s_zero_docks():
    sizes = CITY.stations.capacity
    is_valet = np.array(CITY.stations.ids) == "2"
    built = replace(CITY.stations, capacity=np.where(is_valet, 500, sizes), nominal_docks=sizes * is_valet)
    path = status(0, counted(_2={"num_docks_available": 3}, _4={"num_docks_available": 0}))
    places = [{"station_id": "2"}, {"station_id": "4", "is_virtual_station": True, "capacity": DOCKS["4"]}]
    write("station_information.json", snapshot(0, places))
    run = dockshift.tonight(replace(CITY, stations=built), path, out="night", iterations=20, tracking=False)
    assert (stock(run, "2"), stock(run, "4")) == ((0, 3), (0, DOCKS["4"]))


def test_a_placeholder_is_no_overflow():
    run = tonight(status(0, counted(_1={"num_bikes_available": 255, "num_docks_available": 0})))
    assert "1" not in run.instance.stations.ids


def test_a_feed_of_scooters_is_read_once_its_column_is_named():
    path = status(0, [row | by_type(scooter=2) for row in rows()])
    with pytest.raises(InputError, match="--column bikes=NAME, which counts scooters"):
        tonight(path)
    assert stock(tonight(path, columns={"bikes": "num_bikes_available"}), "1")[0] == 2
