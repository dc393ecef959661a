import html
import json
import os
import time
from dataclasses import replace
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import dockshift
from dockshift import InputError
from dockshift.evaluation.busy_hours import AMONG_RIDERS, DAYTIME, OUT_OF_DATE, busy_hours
from dockshift.evaluation.timed_schedule import TimedSchedule
from dockshift.model.policy_settings import SheetsSettings
from dockshift.model.timed_route import TimedStop
from dockshift.operations.tonight import timed as planning
from dockshift.report.sheets.advice import ADVICE
from tests.ingest.town import epoch, snapshot, write
from tests.operations.tonight.test_tonight import CITY, DOCKS, contents, lines, rows, status

DAY = "2024-01-17"  # a Wednesday
VANS = {"capacity": 6, "shift_minutes": 120, "speed_kmh": 15, "minutes_per_stop": 3, "minutes_per_bike": 0.5}
UNTIMED = {"timed": False, "iterations": 200}


def past(moment="16 21:30", stations=None):
    return write("status.json", snapshot(epoch(f"2024-01-{moment}", CITY.flows.timezone), stations or rows()))


def tonight(source=None, city=CITY, **options):
    usual = {"out": "night", "timed": True, "start": "22:00", "date": DAY, "tracking": False}
    return dockshift.tonight(city, source or past(), **usual | options)


def test_the_command_writes_a_night_and_every_reader_gives_the_same_routes(cli, mlflow_store):
    dockshift.save_instance(CITY, "city")
    done = cli("tonight", "city", "--status", past(), "--date", DAY, "--timed", "--start", "22:00", "--out", "night")
    riders, crews, _ = done.stdout.splitlines()
    assert "an estimate" in riders
    assert "from Tue 2024-01-16 22:00" in crews
    run = dockshift.load_run("night")
    assert (run.record["format"], run.plans) == (3, ())
    assert run.timed_routes == tonight(out="again").timed_routes != ()
    assert riders in cli("dispatch", "night", "--out", "sheets", "--start", "22:00").stdout
    assert {"routes.geojson", "truck-01.gpx", "stops.xlsx"} < set(os.listdir("sheets"))
    for name in set(os.listdir("sheets")) - {"stops.xlsx"}:
        assert Path("sheets", name).read_bytes() == Path("night", name).read_bytes()
    assert dockshift.write_report("night", out="night/r.html").read_bytes() == Path("night/report.html").read_bytes()
    Path("night/r.html").unlink()
    assert set(dockshift.figures("night")) == {"routes", "loads"}
    (logged,) = mlflow_store.runs()
    assert dockshift.log_run("night") == logged.info.run_id
    assert logged.data.metrics["riders_saved"] == run.record["tonight"]["riders_saved"] > 0
    files = mlflow_store.client.list_artifacts(dockshift.log_run("again"))
    assert {file.path for file in files} == {"timed_routes.json", "run.json", "report.html"}


def test_small_trucks_return_to_a_station_and_keep_their_loads_and_hours():
    kinds = [VANS | {"name": "early", "start_time": "07:00"}, VANS | {"name": "late", "start_time": "13:00"}]
    fleet = {"trucks": [kind | {"count": 1} for kind in kinds]}
    run = tonight(past("17 06:30"), start=None, fleet=fleet, avoid="1,2", beam=2)
    stops = dockshift.dispatch(run)
    assert run.settings["beam"] == 2
    assert stops.duplicated(["truck", "station_id"]).any()
    assert not {"1", "2"} & set(stops.station_id)
    for (_, own), (first, last) in zip(stops.groupby("truck"), [("07:00", "09:00"), ("13:00", "15:00")], strict=True):
        assert own.arrival_time.between(first, last).all()
        assert list(own.load_after) == list(-own.quantity.cumsum())
        assert own.load_after.between(0, 6).all()
        busy = own.distance_m.diff() / 250 + 3 + own.quantity.abs().shift() / 2
        assert (own.arrival_minutes.diff() >= busy - 0.02)[1:].all()
    assert all(itinerary.route.minutes <= 120.001 for itinerary in TimedSchedule(run).itineraries)


def test_a_truck_starts_from_its_own_depot_with_its_own_load():
    lat, lon = CITY.stations.coordinates[3].tolist()
    kinds = [{"name": "stocked", "depot": "yard", "spare_bikes": 4}, {"name": "free", "start_load": "best"}]
    depots = [{"name": "yard", "lat": lat, "lon": lon}]
    tonight(fleet={"depots": depots, "trucks": [VANS | kind | {"count": 1} for kind in kinds]})
    features = json.loads(Path("night/routes.geojson").read_text("utf-8"))["features"]
    stocked, free = (feature for feature in features if feature["properties"]["kind"] == "route")
    assert stocked["geometry"]["coordinates"][0] == pytest.approx([lon, lat])
    assert [(one["properties"]["start_load"], one["properties"]["spare_bikes"]) for one in (stocked, free)] == [
        (4, 4),
        (3, 0),
    ]
    assert dockshift.dispatch("night").load_after.between(0, 6).all()


def test_the_two_kinds_of_night_have_the_same_columns_and_replace_each_other_whole():
    columns = []
    for options, gone in [({}, "plans.json"), (UNTIMED, "timed_routes.json"), ({}, "plans.json")]:
        run = tonight(**options)
        assert "The history counts only the riders who were seen" in lines(run)[0]
        assert gone not in os.listdir("night")
        columns.append(list(pd.read_csv("night/stops.csv")))
    assert columns[0] == columns[1]


def test_the_coming_shift_is_planned_from_a_fresh_status_or_a_stale_one_that_is_allowed():
    before = time.time()
    assert all(before <= route.start < before + 25 * 3600 for route in tonight(status(), date=None).timed_routes)
    with pytest.raises(InputError, match=r"--allow-stale.*--date 2024-01-16"):
        tonight(past("16 12:30"), date=None, start="13:00")
    assert "from Tue 2024-01-16 13:00" in lines(tonight("status.json", date="2024-01-16", start="13:00"))[1]
    assert "over a day before" in lines(tonight("status.json", date=None, allow_stale=True))[0]


def test_a_past_night_learns_nothing_from_its_own_days():
    known = replace(CITY, flows=CITY.flows.before(date(2024, 1, 9)))
    assert len(known.flows.days) < len(CITY.flows.days)
    runs = [tonight(past("09 21:30"), city, date="2024-01-10") for city in (CITY, known)]
    assert (runs[0].timed_routes, runs[0].record["summary"]) == (runs[1].timed_routes, runs[1].record["summary"])
    with pytest.raises(InputError, match="no day before"):
        tonight(past("01 21:30"), date="2024-01-02")


def test_weights_and_holidays_count():
    plain = tonight().record["summary"]["idle_unmet"]
    heavy = replace(CITY, stations=replace(CITY.stations, weights=np.full(len(DOCKS), 2.0)))
    assert tonight(city=heavy).record["summary"]["idle_unmet"] == 2 * plain
    assert 0 < tonight(return_weight=0).record["summary"]["idle_unmet"] < plain
    holiday = tonight(holidays=DAY)
    assert "holiday" in lines(holiday)[0]
    assert holiday.record["summary"]["idle_unmet"] != plain


def test_a_truck_that_promises_much_but_adds_nothing_when_replayed_stays_at_home(monkeypatch):
    plan_shifts = planning.plan_shifts

    def with_an_idler(*arguments):
        first = plan_shifts(*arguments)[0]
        return [first, first._replace(truck=1, stops=(first.stops[0]._replace(quantity=0),), saved=first.saved - 1)]

    monkeypatch.setattr(planning, "plan_shifts", with_an_idler)
    assert [route.truck for route in tonight(trucks=2).timed_routes] == [0]


def test_routes_that_do_harm_when_they_are_replayed_are_not_sent(monkeypatch):
    halves = [{"station_id": station, "num_bikes_available": docks // 2} for station, docks in DOCKS.items()]
    plan_shifts = planning.plan_shifts

    def backwards(*arguments):
        """Move each bike the other way."""
        return [
            route._replace(stops=tuple(stop._replace(quantity=-stop.quantity) for stop in route.stops))
            for route in plan_shifts(*arguments)
        ]

    assert tonight(past(stations=halves), min_truck_saving=0).timed_routes
    monkeypatch.setattr(planning, "plan_shifts", backwards)
    run = tonight(past(stations=halves), min_truck_saving=0)
    assert (run.timed_routes, run.record["tonight"]["riders_saved"]) == ((), 0)
    assert "none. No routes beat doing nothing" in lines(run)[0]
    assert "No truck drives" in Path("night/sheets.html").read_text("utf-8")
    assert dockshift.dispatch("night").empty


@pytest.mark.parametrize(
    ("fault", "advice", "remedy"),
    [
        ({"start": None}, "Give --start", {"start": "22:00"}),
        ({"fleet": {"trucks": 1, "capacity": 9}}, "--speed-kmh", {"speed_kmh": 15, "shift_minutes": 60}),
        ({"fleet": {"trucks": 1, "capacity": 9, "speed_kmh": 15}}, "--shift-minutes", {"shift_minutes": 60}),
        ({"visit": "3"}, "either --visit or --timed", UNTIMED),
        ({"collect_broken": True}, "either --collect-broken or --timed", {"collect_broken": False}),
        ({"city": replace(CITY, flows=CITY.flows.without_clock)}, "Make it again", {"city": CITY}),
        ({"beam": 0}, "beam = 0", {"beam": 1}),
    ],
)
def test_what_cannot_be_timed_is_refused_with_advice_that_works(fault, advice, remedy):
    with pytest.raises(InputError, match=advice):
        tonight(**fault)
    assert not Path("night").exists()
    assert tonight(**fault | remedy).record["tonight"]["riders_saved"] > 0


def test_a_timed_night_is_never_taken_for_a_plan(caplog):
    run = tonight(iterations=5)
    assert "--timed does not use iterations" in caplog.text
    before = contents("night")
    for misuse in (
        run.choose,
        lambda: dockshift.dispatch("night", out="night", plan=0),
        lambda: dockshift.dispatch("night", out="night", max_trucks=1),
        lambda: dockshift.dispatch("night", out="night", start="23:00"),
        lambda: dockshift.write_report("night", plan=0),
        lambda: dockshift.evaluate(CITY, "night"),
        lambda: dockshift.solve(CITY, start_from=run),
    ):
        with pytest.raises(InputError, match=r"[Tt]imed"):
            misuse()
    with pytest.raises(InputError, match="--overwrite"):
        dockshift.solve(CITY, out="night")
    assert contents("night") == before
    stored = json.loads(Path("night/timed_routes.json").read_text("utf-8"))
    stored["routes"][0]["stops"].pop()
    Path("night/timed_routes.json").write_text(json.dumps(stored))
    with pytest.raises(InputError, match="has changed since"):
        dockshift.load_run("night")


def test_a_sheet_shows_waits_and_a_station_twice_even_as_the_clocks_change(visit):
    run = tonight()
    run = replace(run, instance=replace(run.instance, flows=replace(run.instance.flows, timezone="Europe/Madrid")))
    start = epoch("2024-03-31 01:00", "Europe/Madrid")
    stops = (TimedStop(0, -5, start + 1800, 9), TimedStop(0, 5, start + 5400, 1))
    run = replace(run, timed_routes=(run.timed_routes[0]._replace(start=start, stops=stops),))
    assert list(dockshift.dispatch(run, out="sheets").leave_at) == [4, 6]
    page = visit(Path("sheets/truck-01.html"))
    assert page.locator(".time").all_text_contents()[:3] == ["01:00", "01:30", "03:30"]
    assert page.locator(".wait").all_text_contents()[1] == "Wait 57 min, so as to reach stop 2 at 03:30"
    page.locator("input").first.check()
    page.reload()
    assert [box.is_checked() for box in page.locator("input").all()] == [True, False]
    report = visit(Path("night/report.html"))
    assert report.locator("tbody tr").count() == len(dockshift.dispatch("night"))


def test_the_sheets_and_the_manual_give_the_advice_of_the_rule():
    advice = ADVICE[SheetsSettings().rule]
    manual = Path(__file__).parents[3] / "docs/how-to/dispatch.md"
    assert advice in " ".join(manual.read_text("utf-8").split())
    for options, expected in [({}, advice), (UNTIMED, advice), ({"rule": "level"}, ADVICE["level"])]:
        tonight(**options)
        assert expected in html.unescape(Path("night/sheets.html").read_text("utf-8"))


@pytest.mark.parametrize("has_clock", [True, False])
@pytest.mark.parametrize(
    ("taken", "start", "warnings"),
    [
        ("16 21:30", "22:00", []),
        ("16 22:20", "22:00", []),
        ("16 21:30", "03:00", []),
        ("16 21:30", "06:30", [AMONG_RIDERS]),
        ("16 12:30", "13:00", [AMONG_RIDERS]),
        ("16 12:30", "22:00", [OUT_OF_DATE]),
        ("16 12:30", None, [OUT_OF_DATE]),
        ("12 21:30", "22:00", [OUT_OF_DATE]),
    ],
)
def test_a_plan_that_riders_would_spoil_says_so_everywhere(has_clock, taken, start, warnings):
    city = CITY if has_clock else replace(CITY, flows=CITY.flows.without_clock)
    tonight(past(taken), city, start=start, allow_stale=True, **UNTIMED)
    run = dockshift.load_run("night")
    dockshift.dispatch(run, out="again")
    pages = [Path(name).read_text("utf-8") for name in ("night/truck-01.html", "again/sheets.html")]
    for text in (lines(run)[0], " ".join(run.record["notes"]), *pages):
        assert [warning for warning in (AMONG_RIDERS, OUT_OF_DATE) if warning in html.unescape(text)] == warnings


def test_dispatch_warns_of_its_own_start(cli, caplog):
    dockshift.solve(CITY, objective="riders", iterations=200, out="run", tracking=False)
    assert AMONG_RIDERS in cli("dispatch", "run", "--out", "sheets", "--start", "13:00").stdout
    dockshift.dispatch(tonight(start="13:00", **UNTIMED), out="sheets", start="22:00")
    assert "--timed" not in caplog.text + Path("sheets/routes.geojson").read_text("utf-8")
    dockshift.dispatch("run", start="13:00")
    assert AMONG_RIDERS in caplog.text


def test_a_city_that_rides_late_is_busy_then():
    stations = write("stations.csv", "station_id,lat,lon,capacity", "1,1,1,9", "2,1,1.01,9")
    moments = [f"2024-01-{day:02} {hour:02}" for day in range(1, 9) for hour in (7, 23)]
    log = [f"{moment}:10,{moment}:20,1,2" for moment in moments]
    trips = write("trips.csv", "started_at,ended_at,start_station_id,end_station_id", *log)
    city = dockshift.build_instance(stations=stations, trips=trips, depot=(1, 1), timezone="UTC")
    assert busy_hours(city.flows) == [*DAYTIME, 23]
