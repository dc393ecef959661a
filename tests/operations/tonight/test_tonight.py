import json
import os
import re
import time
from dataclasses import replace
from datetime import UTC, date, datetime
from pathlib import Path
from zoneinfo import ZoneInfo

import pandas as pd
import pytest

import dockshift
from dockshift import InputError
from dockshift.operations.tonight.freshness import coming_day
from dockshift.store.lock import locked
from tests.ingest.town import epoch, serving, snapshot, write

CITY = replace(
    dockshift.synthetic_city(20, days=12),
    fleet=dockshift.Fleet(trucks=2, capacity=15, shift_minutes=120, speed_kmh=15, minutes_per_stop=3),
)
DOCKS = dict(zip(CITY.stations.ids, CITY.stations.capacity.tolist(), strict=True))


@pytest.fixture(autouse=True)
def no_proxy(monkeypatch):
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")


def rows(**changes):
    """Every other station is empty, and the rest are full. A change of None takes a station out of the feed."""
    usual = {id_: {"num_bikes_available": docks * (int(id_) % 2), "is_renting": 1} for id_, docks in DOCKS.items()}
    changes = {name.strip("_"): change for name, change in changes.items()}
    return [
        {"station_id": id_, **usual.get(id_, {}), **changes.get(id_, {})}
        for id_ in usual | changes
        if changes.get(id_, {}) is not None
    ]


def status(age=0, stations=None):
    return write("status.json", snapshot(int(time.time()) - 60 * age, stations or rows()))


def tonight(source, **options):
    return dockshift.tonight(CITY, source, **{"out": "night", "iterations": 200, "tracking": False} | options)


def lines(run):
    return run.record["tonight"]["lines"]


def contents(folder):
    return {path: path.is_file() and path.read_bytes() for path in Path(folder).rglob("*")}


def test_the_command_prints_three_lines_and_its_folder_is_a_run_with_tonight_s_plan(cli):
    dockshift.save_instance(CITY, "city")
    before = contents("city")
    done = cli("tonight", "city", "--status", status(), "--out", "night", "--iterations", 200, "--no-tracking")
    riders, crews, feed = done.stdout.splitlines()
    assert (feed, done.stderr, contents("city")) == ("Feed: nothing odd.", "", before)
    assert "The history is old" in riders
    assert "The history is old" in Path("night/report.html").read_text("utf-8")
    run = dockshift.load_run("night")
    assert run.choose() == run.record["summary"]["plan"] == run.front["unmet"].idxmin() > 0
    assert f"about {run.front['unmet'].max() - run.front['unmet'].min():,.0f} of" in riders
    assert f"{len(pd.read_csv('night/stops.csv'))} stops" in crews
    dockshift.dispatch("night", out="again")
    assert Path("again/stops.csv").read_bytes() == Path("night/stops.csv").read_bytes()
    assert {*os.listdir("again"), "report.html"} < set(os.listdir("night"))


def test_stations_that_are_broken_gone_or_new():
    stations = rows(
        _1=None,
        _2={"is_installed": 0},
        _3={"is_renting": 0},
        _4={"num_bikes_available": -1},
        _6={"num_bikes_disabled": 3, "num_docks_disabled": 2},
        _99={"num_bikes_available": 4},
    )
    run = tonight(status(0, stations), avoid="1,99")
    kept = run.instance.stations
    assert kept.ids == CITY.stations.ids[4:]
    assert (kept.capacity[1], kept.broken[1], kept.broken.sum()) == (DOCKS["6"] - 5, 3, 3)
    assert re.findall(r": ([\d, ]+)\.", lines(run)[2]) == ["1", "2, 3", "4", "99"]
    with pytest.raises(InputError, match="'1' cannot be visited: it is gone"):
        tonight("status.json", visit="1")
    with pytest.raises(InputError, match="only 5 of the 20"):
        tonight(status(0, rows()[:5]))


def test_a_system_that_is_closed_for_the_night_is_normal():
    run = tonight(status(0, [row | {"is_renting": 0} for row in rows()]))
    assert (len(run.instance.stations), lines(run)[2]) == (20, "Feed: nothing odd.")


@pytest.mark.parametrize("age", [90, -90])
def test_a_stale_status_is_refused_unless_allowed(age):
    with pytest.raises(InputError, match=r"stale.*--allow-stale"):
        tonight(status(age))
    assert not Path("night").exists()
    assert "stale" in lines(tonight("status.json", allow_stale=True))[2]


def test_the_bound_on_age_can_be_raised_and_a_past_night_planned_again():
    assert lines(tonight(status(90), max_age=100))[2] == "Feed: nothing odd."
    write("old.json", snapshot(epoch("2024-01-10 22:00", CITY.flows.timezone), rows()))
    with pytest.raises(InputError, match="--date 2024-01-11"):
        tonight("old.json", date="2024-01-12")
    assert "old" not in " ".join(lines(tonight("old.json", date="2024-01-11")))


def test_a_file_with_no_time_is_as_old_as_the_file():
    path = write("levels.csv", "station_id,bikes", *(f"{id_},3" for id_ in DOCKS))
    assert "no time in it" in lines(tonight(path))[2]
    os.utime(path, (time.time() - 7200,) * 2)
    with pytest.raises(InputError, match="no time in it, and the file is 120 minutes old"):
        tonight(path)


@pytest.mark.parametrize(("moment", "day"), [("30 22:00", 31), ("31 03:59", 31), ("30 03:59", 30), ("30 04:00", 31)])
def test_a_day_begins_at_four_even_when_the_clocks_change(moment, day):
    assert coming_day(epoch(f"2024-03-{moment}"), ZoneInfo("Europe/Madrid")) == date(2024, 3, day)


@pytest.mark.parametrize("name", ["gbfs.json", "status"])
def test_a_feed_of_version_3_gives_the_plan_that_a_file_does(name):
    stations = json.loads(json.dumps(rows()).replace("num_bikes", "num_vehicles"))
    files = {
        "/gbfs.json": json.dumps({"data": {"feeds": [{"name": "station_status", "url": "status"}]}}),
        "/status": snapshot(datetime.now(UTC).isoformat(), stations),
    }
    with serving(lambda path: (200, files[path.partition("?")[0]], {})) as address:
        run = tonight(f"{address}/{name}?key=hidden")
        files["/status"] = snapshot("2024-01-10T22:00:00+00:00", stations)
        with pytest.raises(InputError, match="stale"):
            tonight(f"{address}/{name}", date="2024-01-11")
    assert "hidden" not in Path("night/run.json").read_text("utf-8")
    assert (run.plans, lines(run)) == ((other := tonight(status())).plans, lines(other))


def test_a_night_with_nothing_to_do_leaves_no_old_sheet_and_spares_other_files():
    tonight(status())
    assert list(Path("night").glob("truck-*"))
    write("night/notes.txt", "mine")
    assert "No plan beats doing nothing" in lines(tonight(status(), min_truck_saving=1e6))[0]
    assert not list(Path("night").glob("truck-*"))
    assert pd.read_csv("night/stops.csv").empty
    assert Path("night/notes.txt").exists()


def test_a_failed_night_leaves_the_earlier_one_whole(monkeypatch):
    tonight(status())
    before, move = contents("night"), Path.replace
    with locked(Path("night")), pytest.raises(InputError, match="Another process"):
        tonight(status())
    assert not tonight(status(), visit="1,2", shift_minutes=1).plans

    def failing(source, target):
        if source == Path("night/.tonight.new/run.json"):
            raise OSError("no room")
        return move(source, target)

    monkeypatch.setattr(Path, "replace", failing)
    with pytest.raises(OSError, match="no room"):
        tonight(status(), trucks=1)
    assert contents("night") == before


def test_nothing_but_an_earlier_night_is_replaced():
    dockshift.save_instance(CITY, "city")
    dockshift.solve(CITY, out="run", iterations=50, objective="riders", tracking=False)
    write("mine/stops.csv", "my own")
    tonight(path := status())
    before = contents(".")
    for city, out in [(CITY, "city"), (CITY, "run"), (CITY, "mine"), ("city", "city/x"), ("night/instance", "night")]:
        with pytest.raises(InputError, match="Choose another --out"):
            dockshift.tonight(city, path, out=out, tracking=False)
    assert contents(".") == before


def test_a_build_and_a_night_work_beside_a_collection():
    places = [{"station_id": id_, "lat": 41.4 + int(id_) / 1e3, "lon": 2.18, "capacity": 20} for id_ in "12"]
    feeds = [{"name": name, "url": name} for name in ("station_information", "station_status")]

    def levels(moment, bikes):
        counts = {"1": bikes, "2": 20 - bikes}
        return snapshot(moment, [{"station_id": id_, "num_bikes_available": counts[id_]} for id_ in counts])

    now = int(time.time())
    files = {
        "/gbfs.json": json.dumps({"data": {"en": {"feeds": feeds}}}),
        "/station_information": snapshot(now, places),
        "/station_status": levels(now, 0),
    }
    fleet = {"depots": [{"name": "yard", "lat": 41.4, "lon": 2.18}], "trucks": [{"capacity": 20}]}
    with serving(lambda path: (200, files[path], {})) as address:
        dockshift.collect(f"{address}/gbfs.json", "feed", snapshots=1)
        for hour in range(now // 3600 - 96, now // 3600):
            name = f"feed/station_status_{datetime.fromtimestamp(3600 * hour, UTC):%Y%m%dT%H%M%SZ}.json"
            write(name, levels(3600 * hour, 4 + abs((hour - 4) % 24 - 12)))  # 16 at 04:00, 4 at 16:00
        with locked(Path("feed"), "collection"):
            dockshift.build_instance(stations="feed", status="feed", timezone="UTC", fleet=fleet, out="city")
            run = dockshift.tonight("city", f"{address}/gbfs.json", out="night", iterations=50, tracking=False)
    assert run.plans[run.choose()].routes == (("2", "1"),)


def test_a_budget_of_evaluations_replaces_the_default_iterations():
    record = tonight(status(), iterations=None, evaluations=25_000).record
    assert (record["evaluations"], record["settings"]["iterations"]) == (25_000, None)


def test_a_drivers_sheet_keeps_the_notes_on_the_data_but_not_what_unmet_counts():
    tonight(status())
    sheets, report = (Path("night", name).read_text("utf-8") for name in ("sheets.html", "report.html"))
    assert "The city is synthetic." in sheets
    assert ("Unmet demand counts" in sheets, "Unmet demand counts" in report) == (False, True)


def test_repeated_flags_add_up_and_a_holiday_is_confirmed(cli):
    dockshift.save_instance(CITY, "city")
    flags = ["--avoid", "1,2", "--avoid", 3, "--visit", 4, "--visit", 5, "--date", "2024-01-16", "--allow-stale"]
    flags += ["--holidays", "2024-01-16", "--holidays", "2024-01-01", "--iterations", 200, "--no-tracking"]
    assert "a weekend day or holiday" in cli("tonight", "city", "--status", status(), "--out", "night", *flags).stdout
    settings = dockshift.load_run("night").settings
    assert (settings["avoid"], settings["visit"]) == (["1", "2", "3"], ["4", "5"])
    assert "a working day" in lines(tonight(status(), date="2024-01-16", allow_stale=True))[0]


def test_crews_with_no_shift_are_pointed_out():
    assert "--fleet" in lines(tonight(status(), fleet={"trucks": 2, "capacity": 15}))[1]
    assert "--fleet" not in lines(tonight(status()))[1]


@pytest.mark.parametrize(("column", "columns"), [("num_bikes_disabled", None), ("hs", {"disabled_bikes": "hs"})])
def test_collecting_broken_bikes_says_how_to_count_them(column, columns):
    assert "num_bikes_disabled" in lines(tonight(status(), collect_broken=True))[2]
    counted = status(0, [row | {"num_bikes_available": 3, column: 2} for row in rows()])
    run = tonight(counted, collect_broken=True, columns=columns)
    assert (lines(run)[2], run.instance.stations.broken.sum()) == ("Feed: nothing odd.", 40)
