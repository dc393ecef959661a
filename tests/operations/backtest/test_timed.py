import json
import sys
from dataclasses import replace
from datetime import date, datetime, timedelta
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import dockshift
from dockshift import InputError, figures, load_backtest, save_instance
from dockshift.ingest.synthetic.trips import synthetic_trips
from dockshift.jobs.replay import ReplayJob
from dockshift.model.city.depots import with_fleet
from dockshift.model.policy import TruckOrder
from dockshift.model.results.backtest import cases_in
from dockshift.operations.backtest import playback
from dockshift.policies.table import PolicyChoice
from dockshift.store.fleet_file import fleet_from
from tests.operations.backtest.test_backtest import CITY, FIRST, write_log
from tests.report.cities import AWKWARD_NAMES
from tests.report.phones import CUT_TABLES, labelled_cells

CREWS = {"shift_minutes": 180, "speed_kmh": 15, "minutes_per_stop": 3, "minutes_per_bike": 0.5}
OWN = """
from dockshift.model.policy import TruckOrder


class Shuttle:
    def __init__(self, bikes=2):
        self.bikes = bikes

    def next_stop(self, state, truck):
        return TruckOrder.go(int(state.levels.argmin() if state.trucks[truck].load else state.levels.argmax()))

    def quantity(self, state, truck):
        return 99 if state.trucks[truck].load else -self.bikes
"""


class Greedy:
    """It asks for more than can move."""

    def __init__(self, station=0, seed=0):
        self.station = station

    def next_stop(self, state, truck):
        return TruckOrder.go(self.station)

    def quantity(self, state, truck):
        return -1000


def backtest(city=CITY, **options):
    usual = {"out": "proof", "policy": "reactive", "first_day": FIRST, "nights": 3, "tracking": False}
    if "fleet" not in options:
        usual |= CREWS | {"trucks": 1}
    return dockshift.backtest(city, **usual | options)


def write_fleet(path, *starts):
    crews = "".join(f"{key} = {value}\n" for key, value in CREWS.items())
    kinds = [f'[[trucks]]\nname = "from {start}"\ncapacity = 20\nstart_time = "{start}"\n{crews}' for start in starts]
    Path(path).write_text("".join(kinds))
    return path


def replays_kept():
    return [json.loads(line)["policy"] for line in Path("proof/journal.jsonl").read_text().splitlines()]


@pytest.fixture(scope="module")
def proof(tmp_path_factory):
    folder = tmp_path_factory.mktemp("timed")
    names = [AWKWARD_NAMES[row % len(AWKWARD_NAMES)] for row in range(24)]
    city = replace(CITY, stations=replace(CITY.stations, names=names))
    fleets = [write_fleet(folder / "day.toml", "07:00", "13:00"), write_fleet(folder / "=<b>.toml", "22:00", "03:00")]
    return backtest(city, out=folder / "proof", policy=["reactive,lookahead"], fleet=fleets)


def test_the_tables_are_those_of_the_clock_even_for_a_shift_that_crosses_into_the_next_day(proof):
    assert cases_in(proof.summary) == [
        ("nothing", "no trucks", 0),
        *((policy, fleet, 2) for fleet in ("day", "=<b>") for policy in ("reactive", "lookahead")),
    ]
    days = tuple(FIRST + timedelta(day) for day in range(3))
    city = replace(CITY, stations=replace(CITY.stations, bikes=CITY.stations.capacity // 2))
    for case in cases_in(proof.summary)[1:]:
        fleet = fleet_from(proof.folder.parent / f"{case.fleet}.toml")
        trips = synthetic_trips(CITY, days[0], days[-1])
        replayed = ReplayJob(with_fleet(city, fleet), trips, days, PolicyChoice(case.policy)).run()
        assert case.lost_in(proof.nights).tolist() == replayed.lost.tolist()
        assert case.lost_in(proof.by_hour).sum() == pytest.approx(replayed.lost.mean(), abs=0.05)
        visits = [
            (str(shift.day), shift.truck + 1, visit.arrival, CITY.stations.ids[visit.station], visit.quantity)
            for shift in replayed.shifts
            for visit in shift.visits
        ]
        stops = [
            (stop.day, stop.truck, datetime.fromisoformat(stop.arrival).timestamp(), stop.station_id, stop.quantity)
            for stop in case.rows_of(proof.stops).itertuples()
        ]
        assert stops == sorted(visits) != []
    assert (proof.stops.query("day == '2024-01-15'").arrival > "2024-01-16T04:00:00").any()
    assert proof.stops.arrival.str.fullmatch(r"2024-01-\d\dT\d\d:\d\d:\d\d\+00:00").all()


def test_the_folder_gives_back_the_result_and_pairs_any_two_rows(proof):
    loaded = load_backtest(proof.folder)
    assert (loaded.record, loaded.playback) == (proof.record, proof.playback)
    for name in ("summary", "nights", "stops", "by_hour", "by_station", "pairs"):
        pd.testing.assert_frame_equal(getattr(loaded, name), getattr(proof, name), check_dtype=False)
        assert ",'=<b>," in (proof.folder / f"{name}.csv").read_text("utf-8")
    interval = ["saved", "saved_low", "saved_high"]
    assert proof.pairs.query("policy_b == 'nothing'")[interval].to_numpy().tolist() == (
        proof.summary[interval][1:].to_numpy().tolist()
    )
    saved = proof.summary.set_index(["policy", "fleet"]).saved
    assert len(proof.pairs) == 10
    for pair in proof.pairs.itertuples():
        difference = saved[pair.policy_a, pair.fleet_a] - saved[pair.policy_b, pair.fleet_b]
        assert pair.saved == pytest.approx(difference, abs=0.001)


def test_own_classes_go_by_their_names_and_the_stops_hold_what_really_moved():
    result = backtest(policy=[Greedy, partial(Greedy, station=3), Greedy, "nothing"], capacity=4, start="07:00")
    assert result.summary.policy.tolist() == ["nothing", "Greedy", "Greedy (2)"]
    assert result.stops.groupby("policy").quantity.sum().tolist() == [-4, -4]
    assert result.stops.groupby("policy").station_id.first().tolist() == [CITY.stations.ids[0], CITY.stations.ids[3]]
    assert result.stops.arrival[0].startswith("2024-01-15T07:")
    assert not any("start_time" in note for note in result.record["notes"])


def test_trucks_leave_at_ten_with_a_note_and_keep_away_from_avoided_stations():
    result = backtest()
    assert result.stops.arrival[0].startswith("2024-01-15T22:")
    assert "Trucks with no start_time leave at 22:00, in 1 truck" in result.record["notes"][-1]
    busiest = result.stops.station_id.mode()[0]
    avoiding = backtest(avoid=busiest, out="avoiding").stops
    assert len(avoiding) > 0
    assert busiest not in set(avoiding.station_id)


def test_doing_nothing_alone_gives_the_baseline():
    alone = backtest(policy="nothing")
    assert "riders a day</b> find no bike or no dock." in Path("proof/report.html").read_text()
    compared = backtest()
    pd.testing.assert_frame_equal(alone.summary, compared.summary[:1])
    assert alone.stops.empty
    assert list(alone.stops) == list(compared.stops)


def test_a_name_that_both_the_trucks_and_a_policy_have_goes_to_the_trucks_and_says_so(caplog):
    class Modest(Greedy):
        def __init__(self, capacity=5):
            super().__init__()

    assert backtest(policy=Modest, nights=1, capacity=3).record["policies"][0]["parameters"] == {}
    assert "set Modest.capacity" in caplog.text
    advised = backtest(policy=Modest, nights=1, overwrite=True, **{"Modest.capacity": 3})
    assert advised.record["policies"][0]["parameters"] == {"capacity": 3}


def test_a_parameter_reaches_every_policy_that_has_it_or_the_one_named(caplog):
    settings = {"half_life": 7, "beam": 1, "sheets.beam": 3, "seed": 5, "iterations": 9}
    result = backtest(policy=["sheets", "lookahead", "reactive", Greedy], nights=1, **settings)
    sheets, lookahead, reactive, greedy = (policy["parameters"] for policy in result.record["policies"])
    assert (sheets["half_life"], sheets["beam"], lookahead["half_life"], lookahead["beam"]) == (7, 3, 7, 1)
    assert "beam" not in reactive
    assert greedy == {"seed": 5}
    assert [message for message in caplog.messages if "no effect" in message] == [
        "iterations has no effect with sheets or lookahead or reactive or Greedy."
    ]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"policy": "reactve"}, "Did you mean 'reactive'"),
        ({"policy": []}, "from 1 to 10 policies"),
        ({"margn": 0.2}, "Did you mean 'margin'"),
        ({"beam": 2}, "Unknown parameter of reactive 'beam'"),
        ({"collect_broken": True}, "Unknown parameter of reactive 'collect_broken'"),
        ({"sheets.beam": 2}, "sheets is not among the chosen policies"),
        ({"reactive.beam": 2}, "Unknown parameter of reactive 'beam'"),
        ({"margin": 2}, "reactive: margin = 2"),
        ({"shift_minutes": None}, "The fleet '1 truck'.*Give --shift-minutes"),
        ({"start": "25:00"}, "24-hour clock"),
        ({"avoid": "nowhere"}, "nowhere"),
        ({"show_day": "2024-01-18"}, "from 2024-01-15 to 2024-01-17"),
        ({"policy": "lookahead", "city": replace(CITY, flows=CITY.flows.without_clock)}, "Make it again"),
    ],
)
def test_bad_input_is_refused_and_leaves_nothing(options, message):
    with pytest.raises(InputError, match=message):
        backtest(**options)
    assert not Path("proof").exists()


def test_a_policy_that_raises_is_named_and_can_be_mended_with_no_replay_lost():
    Path("own.py").write_text(OWN.replace("-self.bikes", "1 / 0"))
    policies = ["own.py:Shuttle", "reactive"]
    with pytest.raises(InputError, match=r"Shuttle failed with the fleet '1 truck': ZeroDiv.*\(own.py, line 13\)"):
        backtest(policy=policies)
    assert replays_kept() == ["reactive"]
    with pytest.raises(InputError, match="unfinished"):
        load_backtest("proof")
    Path("own.py").write_text(OWN)
    assert backtest(policy=policies).summary.policy.tolist() == ["nothing", "Shuttle", "reactive"]
    assert replays_kept() == ["reactive", "Shuttle"]


def test_it_grows_and_no_refused_or_failed_call_spoils_it():
    backtest()
    fractions = []
    grown = backtest(policy=["reactive", Greedy], trucks=[1, 2], progress=lambda done, _: fractions.append(done))
    assert replays_kept() == ["reactive", "Greedy", "reactive", "Greedy"]
    assert fractions == pytest.approx(np.arange(3, 13) / 12)
    whole = backtest(policy=["reactive", Greedy], trucks=[1, 2], out="whole", workers=1)
    pd.testing.assert_frame_equal(grown.stops, whole.stops)
    Path("levels.csv").write_text("station_id,bikes\n1,1\n2,3\n")
    pd.read_csv(write_log(CITY))[::2].to_csv("other.csv")
    for change, cause in (
        ({"margin": 0.2}, "in reactive, its margin is 0.1, not 0.2"),
        ({"policy": partial(Greedy, station=1)}, "Greedy has other code"),
        ({"capacity": 5}, "its fleet '1 truck' has other trucks"),
        ({"levels": "levels.csv"}, "its levels"),
        ({"trips": "other.csv"}, "other trips"),
        ({"avoid": "1"}, "its avoid"),
        ({"policy": None}, "made with --policy"),
        ({"policy": partial(Greedy, station=99), "overwrite": True, "trucks": 0}, "trucks = 0"),
        ({"policy": type("Lost", (Greedy,), {"quantity": lambda *_: "all"})}, "Lost failed"),
    ):
        with pytest.raises(InputError, match=cause):
            backtest(**change)
        assert load_backtest("proof").record == grown.record
    assert backtest(nights=4).nights.day.nunique() == 4
    assert backtest(margin=0.2, overwrite=True).record["policies"][0]["parameters"]["margin"] == 0.2
    Path("proof/playback.json").write_text("{")
    with pytest.raises(InputError, match="Repeat the backtest's command"):
        load_backtest("proof")
    assert backtest(margin=0.2).playback == load_backtest("proof").playback


def test_the_command_takes_policies_parameters_and_a_fleet_of_two_kinds(cli):
    save_instance(CITY, "city")
    Path("own.py").write_text(OWN)
    flags = ["city", "--fleet", write_fleet("day.toml", "07:00", "13:00"), "--nights", 2, "--out", "proof"]
    flags += ["--policy", "reactive,nothing", "--policy", "own.py:Shuttle", "--no-tracking"]
    done = cli("backtest", *flags, "--set", "Shuttle.bikes=3", "--iterations", 5)
    assert "Shuttle, day" in done.stdout
    assert "Warning: iterations has no effect" in done.stderr
    assert load_backtest("proof").stops.query("policy == 'Shuttle'").quantity.min() == -3
    assert "Use its own flag" in cli("backtest", *flags, "--set", "nights=3", status=2).stderr


@pytest.mark.parametrize("policy", ["reactive", None])
def test_with_no_log_the_riders_are_drawn_and_the_result_is_called_an_estimate(policy, mlflow_store):
    city = replace(CITY, flows=replace(CITY.flows, source="status"))
    budget = {} if policy else {"iterations": 100}
    result = backtest(city, policy=policy, tracking=True, **budget)
    assert any("This is an estimate" in note for note in result.record["notes"])
    assert "An estimate, from drawn riders" in Path("proof/report.html").read_text("utf-8")
    assert {run.data.params["estimate"] for run in mlflow_store.runs()} == {"True"}
    assert any("as an estimate" in run.data.tags.get("result", "") for run in mlflow_store.runs())
    assert not backtest(city, policy=policy, seed=1, out="other", **budget).by_station.equals(result.by_station)
    with pytest.raises(InputError, match="made without --trips"):
        backtest(city, policy=policy, trips=write_log(CITY), **budget)


def test_ray_gets_a_users_class_by_value_and_mlflow_has_each_row(local_ray, mlflow_store, monkeypatch):
    Path("hidden").mkdir()
    Path("hidden/shuttles.py").write_text(OWN)
    with monkeypatch.context() as patch:
        patch.syspath_prepend("hidden")
        shuttle = __import__("shuttles").Shuttle
    Path("own.py").write_text(OWN.replace("Shuttle", "FromFile"))
    fleets = [write_fleet("day.toml", "07:00"), write_fleet("night.toml", "22:00")]
    options = {"policy": [shuttle, "own.py:FromFile", "lookahead"], "fleet": fleets, "bikes": 3}
    result = backtest(ray="local", tracking=True, **options)
    pd.testing.assert_frame_equal(result.stops, backtest(out="threads", ray=False, **options).stops)
    del sys.modules["shuttles"]
    runs = {run.info.run_name.rpartition(" (")[0]: run.data for run in mlflow_store.runs()}
    assert len(runs) == 8
    assert runs["Shuttle, night, on synthetic-24"].params["policy.bikes"] == "3"
    assert runs["lookahead, night, on synthetic-24"].metrics["saved"] == result.summary.saved.iloc[-1]
    assert runs["backtest of synthetic-24"].metrics["saved"] == result.summary.saved[1:].max()


@pytest.mark.parametrize("width", [360, 1280])
def test_the_report_plays_a_day_on_the_map(proof, visit, width):
    page = visit(proof.folder / "report.html", width=width)
    best = proof.summary[1:].sort_values("saved").iloc[-1]
    assert f"With {best.policy} and the fleet “{best.fleet}”" in page.inner_text(".headline")
    assert page.locator("#pairs tbody tr").count() == 6
    page.select_option("#day", "2024-01-16")
    page.select_option("#row", "reactive, day")
    page.focus("#moment")
    page.keyboard.press("End")
    idle, reactive = (case.lost_in(proof.nights)[1] for case in cases_in(proof.summary)[:2])
    assert [float(page.inner_text(name)) for name in ("#lost", "#lost-idle")] == [reactive, idle]
    at_depot = page.get_attribute("#city .truck >> nth=0", "transform")
    page.fill("#moment", "20")
    assert page.inner_text("#clock") == "07:20"
    assert page.get_attribute("#city .truck >> nth=0", "transform") != at_depot
    assert page.get_attribute("#city .truck >> nth=1", "transform") == at_depot
    moved = proof.stops.query("policy == 'reactive' and fleet == 'day' and truck == 1 and arrival < '2024-01-16T07:20'")
    assert page.text_content("#city .truck >> nth=0") == str(-moved.quantity.sum())
    assert page.locator("#city .empty").count() == int(page.inner_text("#empty"))
    page.focus("#play")
    page.keyboard.press("Enter")
    page.wait_for_selector("#clock:not(:text('07:20'))")
    page.keyboard.press("Enter")
    assert page.inner_text("#play") == "Play"
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    assert set(figures(proof.folder)) == {"by_night", "by_hour"}


def test_the_maps_levels_begin_half_full_and_carry_over_from_day_to_day(proof):
    for row in proof.playback["rows"]:
        first, second, _ = (day["levels"] for day in row["days"])
        assert [ord(letter) - ord("?") for letter in first[0]] == (CITY.stations.capacity // 2).tolist()
        assert first[0] != first[-1] == second[0]


def test_a_report_that_cannot_hold_all_days_says_so_and_holds_the_one_asked_for(monkeypatch):
    whole = backtest(out="whole").playback
    monkeypatch.setattr(playback, "_MOST_BYTES", 12_000)
    assert [day["day"] for day in backtest().playback["days"]] == ["2024-01-15"]
    assert "plays only 2024-01-15 to 2024-01-15" in Path("proof/report.html").read_text("utf-8")
    assert backtest(show_day=date(2024, 1, 17)).playback["rows"][1]["days"] == whole["rows"][1]["days"][2:]
    assert replays_kept() == ["reactive"]
    assert len(backtest(trucks=[1, 2]).playback["rows"]) == 2
    assert "first 2 rows" in Path("proof/report.html").read_text("utf-8")


def test_the_worst_stations_have_both_totals_and_those_that_got_worse_are_marked(proof, visit, tmp_path):
    by_station = proof.by_station.assign(no_bike=0.0, no_dock=0.0)
    ids = CITY.stations.ids
    for station, idle, driven in ((ids[0], 4, 5), (ids[1], 6, 3), (ids[2], 2, 2.01)):
        rows = by_station.station_id == station
        by_station.loc[rows, "no_bike"] = np.where(by_station.trucks[rows] > 0, driven, idle)
        by_station.loc[rows, "no_dock"] = 1
    page = visit(dockshift.write_report(replace(proof, by_station=by_station), out=tmp_path))
    rows = page.locator("#worst tbody tr").all()[:3]
    assert [row.locator("td").all_text_contents()[2:] for row in rows] == [["6", "5"], ["4", "7"], ["3", "3"]]
    assert ["worse" in row.inner_text() for row in rows] == [True, False, False]
    assert "1 of these worse, and 1 of all 24" in page.inner_text("#worst caption")


def test_a_phone_shows_the_whole_interval(proof, visit):
    page = visit(proof.folder / "report.html", width=360)
    assert page.evaluate(CUT_TABLES) == []
    assert page.locator(".cut").count() == 0
    assert " to " in labelled_cells(page.locator(".policies tbody tr").last)["95% interval"]


@pytest.mark.parametrize(("card", "marks"), [("#map", "circle"), ("#playback", ".docks")])
def test_a_station_is_chosen_by_a_thumb_beside_it_or_by_keyboard_and_outlasts_a_reload(proof, browser, card, marks):
    with browser.new_context(viewport={"width": 360, "height": 740}, has_touch=True, is_mobile=True) as phone:
        page = phone.new_page()
        page.goto((proof.folder / "report.html").as_uri())
        page.locator(f"{card} svg").scroll_into_view_if_needed()
        box = min((mark.bounding_box() for mark in page.locator(f"{card} {marks}").all()), key=lambda box: box["y"])
        x, y = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
        page.touchscreen.tap(x, y - 10)
        northmost = CITY.stations.coordinates[:, 0].argmax()
        assert page.text_content(f"{card} .chosen b") == AWKWARD_NAMES[northmost % len(AWKWARD_NAMES)]
        ring = page.locator(f"{card} .ring").bounding_box()
        assert (ring["x"] + ring["width"] / 2, ring["y"] + ring["height"] / 2) == pytest.approx((x, y), abs=1)
        page.focus(f"{card} [type=search]")
        page.keyboard.type("<img\n")
        page.reload()
        assert page.text_content(f"{card} .chosen b") == AWKWARD_NAMES[3]


def test_a_reload_keeps_the_played_day_its_trucks_and_its_time(proof, visit):
    page = visit(proof.folder / "report.html")
    page.select_option("#day", "2024-01-16")
    page.select_option("#row", "reactive, =<b>")
    page.fill("#moment", "20")
    page.reload()
    assert [page.input_value(name) for name in ("#day", "#row")] == ["2024-01-16", "reactive, =<b>"]
    assert page.inner_text("#clock") == "07:20"
