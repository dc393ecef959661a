import errno
import json
from dataclasses import replace
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import dockshift
from dockshift import InputError, Scenarios, figures, load_backtest, log_run, save_instance, synthetic_city, tonight
from dockshift.ingest.synthetic.trips import synthetic_flows, synthetic_trips
from dockshift.model.city.flows import day_start
from tests.report.cities import AWKWARD_NAMES
from tests.simulation.replay_twin import plain_replay

CITY = synthetic_city(24, days=21)
FIRST = date(2024, 1, 15)
CREWS = {"shift_minutes": 90, "speed_kmh": 15, "minutes_per_stop": 3, "minutes_per_bike": 0.5}


def backtest(city=CITY, **options):
    usual = {"out": "proof", "first_day": FIRST, "nights": 4, "iterations": 400, "tracking": False}
    return dockshift.backtest(city, **usual | CREWS | options)


def write_log(city, name="trips.csv"):
    trips, ids = synthetic_trips(city), np.array(city.stations.ids)
    times = {
        name: pd.to_datetime(seconds, unit="s")
        for name, seconds in zip(("started_at", "ended_at"), trips, strict=False)
    }
    pd.DataFrame(times | {"start_station_id": ids[trips.origin], "end_station_id": ids[trips.destination]}).to_csv(name)
    return name


@pytest.fixture(scope="module")
def proof(tmp_path_factory):
    names = [AWKWARD_NAMES[row % len(AWKWARD_NAMES)] for row in range(24)]
    city = replace(CITY, stations=replace(CITY.stations, names=names))
    return backtest(city, out=tmp_path_factory.mktemp("backtest"), trucks=[2, 1])


def test_its_stops_replayed_by_the_plain_rules_give_its_nights(proof):
    edges = [day_start(FIRST + timedelta(night), "UTC") for night in range(5)]
    assert proof.summary[["policy", "trucks"]].to_numpy().tolist() == [
        ["nothing", 0],
        *([policy, trucks] for trucks in (1, 2) for policy in ("imbalance", "half-full", "riders")),
    ]
    for (policy, trucks), nights in proof.nights.groupby(["policy", "trucks"]):
        stops = proof.stops[(proof.stops.policy == policy) & (proof.stops.trucks == trucks)]
        stops = stops.assign(station=stops.station_id.map(CITY.stations.index))
        moves = [stops[stops.day == day][["station", "quantity"]].to_numpy().tolist() for day in nights.day]
        days = plain_replay(CITY.stations, CITY.stations.capacity // 2, synthetic_trips(CITY), edges, moves)[0]
        assert nights[["trips", "no_bike", "no_dock"]].to_numpy().tolist() == list(map(list, days))
        minutes = nights.distance_m / 250 + 3 * nights.stops + nights.bikes_moved
        assert nights.crew_minutes.tolist() == pytest.approx(minutes.tolist(), abs=0.01)
        for _, route in stops.groupby(["day", "truck"]):
            places, loads = [0, *route.station + 1, 0], -route.quantity.cumsum()
            driving = CITY.distances[places[:-1], places[1:]].sum() / 250
            assert driving + 3 * len(route) + 0.5 * route.quantity.abs().sum() <= 90.001
            assert (loads.min(), loads.iloc[-1]) == (0, 0)
            assert loads.max() <= 20


def test_planning_for_riders_saves_most_and_the_tables_agree(proof):
    summary = proof.summary.set_index(["policy", "trucks"])
    assert summary.saved.groupby("trucks").idxmax().tolist() == [("nothing", 0), ("riders", 1), ("riders", 2)]
    for table in (proof.by_hour, proof.by_station):
        lost = table.groupby(["policy", "trucks"])[["no_bike", "no_dock"]].sum().sum(axis=1)
        assert lost[summary.index].tolist() == pytest.approx(summary.lost.tolist(), abs=0.05)
    loaded = load_backtest(proof.folder)
    assert loaded.record == proof.record
    for name in ("summary", "nights", "stops", "by_hour", "by_station"):
        pd.testing.assert_frame_equal(getattr(loaded, name), getattr(proof, name), check_dtype=False)
    assert ",'=1+1," in (proof.folder / "by_station.csv").read_text("utf-8")


@pytest.mark.parametrize("width", [360, 1280])
def test_the_report_leads_with_riders_saved_and_states_its_limits(proof, visit, width):
    page = visit(proof.folder / "report.html", width=width)
    saved = proof.summary.query("policy == 'riders'").saved.iloc[0]
    assert float(page.inner_text(".headline b >> nth=0").split()[0]) == pytest.approx(saved, abs=0.5)
    assert "Going from 1 to 2 trucks" in page.inner_text("#answer")
    assert "moves take no time" in page.inner_text("main")
    assert "night work alone" in page.inner_text("#limits")
    assert (page.locator("#map circle").count(), page.locator(".chart svg.plot").count()) == (24, 2)
    assert page.title() == "synthetic-24: backtest"
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    assert set(figures(proof.folder)) == {"by_night", "by_hour"}


def test_later_days_cannot_change_a_nights_plan():
    def upended(part):
        later = np.array(part.days)[:, None] >= str(FIRST + timedelta(1))
        return Scenarios(part.days, np.where(later, -2 * part.demand, part.demand), part.weights)

    other = replace(CITY, train=upended(CITY.train), validation=upended(CITY.validation))
    other, log = replace(other, flows=synthetic_flows(other)), write_log(CITY)
    stops = [backtest(city, out=name, trips=log).stops for name, city in (("a", CITY), ("b", other))]
    early, late = ([one[(one.day <= "2024-01-16") == side] for one in stops] for side in (True, False))
    pd.testing.assert_frame_equal(*early)
    assert len(early[0]) > 0
    assert not late[0].equals(late[1])


def test_it_resumes_grows_and_refuses_another_backtest():
    def stop_halfway(fraction, _status):
        if fraction == 0.5:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        backtest(trucks=1, progress=stop_halfway)
    with pytest.raises(InputError, match="unfinished"):
        load_backtest("proof")
    journal = Path("proof/journal.jsonl")
    begun = journal.read_text()
    journal.write_text(begun + '{"night":["2024-01-17"')
    resumed, whole = backtest(trucks=[1, 2], nights=5), backtest(trucks=[1, 2], nights=5, out="whole", workers=1)
    pd.testing.assert_frame_equal(resumed.nights, whole.nights)
    assert journal.read_text().startswith(begun)
    assert len(journal.read_text().splitlines()) == 5 * 6
    Path("levels.csv").write_text("station_id,bikes\n1,1\n2,3\n")
    for change, cause in (
        ({"seed": 1}, "seed is 0"),
        ({"first_day": "2024-01-16"}, "first day"),
        ({"levels": "levels.csv"}, "levels"),
    ):
        with pytest.raises(InputError, match=f"different backtest: its {cause}.*--overwrite"):
            backtest(trucks=1, **change)
    assert load_backtest("proof").record["nights"] == 5
    assert backtest(trucks=1, levels="levels.csv", overwrite=True).record["levels"] == "levels.csv"


def test_ray_changes_nothing_and_mlflow_has_each_policy(proof, local_ray, mlflow_store):
    result = backtest(trucks=[1, 2], ray="local", tracking=True)
    pd.testing.assert_frame_equal(result.stops, proof.stops)
    log_run("proof")
    runs = {run.info.run_name.rpartition(" (")[0]: run for run in mlflow_store.runs()}
    assert len(mlflow_store.runs()) == len(runs) == 8
    riders = runs["riders, trucks: 2, on synthetic-24"]
    assert riders.data.metrics["saved"] == result.summary.saved.iloc[-1]
    assert len(mlflow_store.client.get_metric_history(riders.info.run_id, "no_bike")) == 4
    files = mlflow_store.client.list_artifacts(runs["backtest of synthetic-24"].info.run_id)
    assert {"report.html", "nights.csv"} <= {file.path for file in files}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"city": replace(CITY, flows=None)}, "Rebuild it"),
        ({"city": replace(CITY, flows=replace(CITY.flows.without_clock, source="trips"))}, "Make it again"),
        ({"first_day": "2024-01-01"}, "none before 2024-01-01"),
        ({"first_day": "2025-01-01"}, "no trips from 2025-01-01"),
        ({"nights": 9}, "Give --first-day 2024-01-15 --nights 7"),
        ({"start": "07:00"}, "Add --policy"),
        ({"nights": 0}, "nights = 0"),
        ({"trucks": [2, 0]}, "trucks = 0"),
        ({"objective": "imbalance"}, "sets each night's objective"),
    ],
)
def test_bad_input_is_refused_and_leaves_nothing(options, message):
    with pytest.raises(InputError, match=message):
        backtest(**options)
    assert not Path("proof").exists()


def test_the_command_reads_a_log_and_by_default_takes_the_latest_days(cli):
    save_instance(CITY, "city")
    flags = ["--trips", write_log(CITY), "--trucks", "1,2", "--nights", 1, "--set", "iterations=100", "--no-tracking"]
    printed = cli("backtest", "city", *flags, "--out", "proof").stdout
    assert "synthetic-24: 1 night from 2024-01-21." in printed
    assert "take no time here: all are made at 04:00. Give --policy" in printed
    assert load_backtest("proof").record["settings"]["iterations"] == 100
    assert load_backtest("proof").nights.trips[0] == len(synthetic_trips(CITY, date(2024, 1, 21)).start)
    assert "nan" not in Path("proof/report.html").read_text("utf-8").partition("<main>")[2].partition("</main>")[0]
    assert "not a backtest's folder" in cli("backtest", "city", *flags, "--out", "city", status=2).stderr


def test_a_second_fleet_of_the_same_size_brings_names_and_keeps_the_first_ones_plans():
    Path("small.toml").write_text("trucks = 2\ncapacity = 3\n")
    Path("large.toml").write_text("trucks = 2\ncapacity = 20\n")
    alone = backtest(fleet="large.toml", nights=2)
    assert "fleet" not in alone.summary
    assert json.loads(Path("proof/backtest.json").read_text())["format"] == 1
    both = backtest(fleet=["small.toml", "large.toml"], nights=2)
    assert json.loads(Path("proof/backtest.json").read_text())["format"] == 3
    assert both.summary.fleet.tolist() == ["no trucks", *["small"] * 3, *["large"] * 3]
    assert both.summary.saved[4:].tolist() == alone.summary.saved[1:].tolist() != both.summary.saved[1:4].tolist()
    assert len(Path("proof/journal.jsonl").read_text().splitlines()) == 2 * 6
    assert "the fleet “small”" in Path("proof/report.html").read_text("utf-8")


def test_a_call_that_is_refused_or_cannot_write_leaves_a_finished_folder_whole(monkeypatch):
    def results():
        return {path.name: path.read_bytes() for path in Path("proof").iterdir() if path.name != "journal.jsonl"}

    backtest(trucks=1, nights=3)
    before = results()
    pd.read_csv(write_log(CITY))[::2].to_csv("other.csv")
    with pytest.raises(InputError, match="other trips"):
        backtest(trucks=[1, 2], nights=3, trips="other.csv")
    assert results() == before
    write = Path.write_bytes

    def fill_the_disk(path, content):
        if "by_station" in path.name:
            raise OSError(errno.ENOSPC, "No space left on device")
        return write(path, content)

    monkeypatch.setattr(Path, "write_bytes", fill_the_disk)
    with pytest.raises((InputError, OSError), match="No space"):
        backtest(trucks=1, nights=2)
    assert results() == before


def test_the_replay_gives_the_check_values(real_data):
    folder, crews = real_data / "oslo_2016", {"capacity": 20, "trucks": 1}
    trips = folder / "trips.csv.zip"
    city = dockshift.build_instance(
        stations=folder / "stations.csv", trips=trips, depot=(59.92, 10.7427), timezone="Europe/Oslo"
    )
    nights = backtest(city, trips=trips, first_day="2016-06-17", nights=14, iterations=1, **crews).nights
    assert nights.query("policy == 'nothing'")[["no_bike", "no_dock"]].mean().round().tolist() == [1654, 1266]


def test_a_backtest_plans_a_night_exactly_as_tonight_does():
    city = synthetic_city(40, days=20)
    day = city.flows.days[-1]
    crews = CREWS | {"trucks": 2, "iterations": 500}
    result = backtest(city, out="proof", first_day=day, nights=1, tracking=False, **crews)
    levels = pd.DataFrame({"station_id": city.stations.ids, "bikes": city.stations.capacity // 2})
    levels.to_csv("levels.csv", index=False)
    tonight(city, "levels.csv", out="night", date=day, tracking=False, **crews)
    columns = ["truck", "order", "station_id", "quantity"]
    planned = pd.read_csv("night/stops.csv", dtype={"station_id": str}).query("station_id != 'depot'")[columns]
    assert len(planned) > 3
    assert planned.to_numpy().tolist() == result.stops.query("policy == 'riders'")[columns].to_numpy().tolist()


def test_broken_bikes_are_refused_since_they_are_not_replayed():
    city = synthetic_city(20, days=20)
    city = replace(city, stations=replace(city.stations, broken=np.ones(20, int)))
    with pytest.raises(InputError, match="Leave out collect_broken"):
        backtest(city, out="proof", nights=1, iterations=50, collect_broken=True, tracking=False)
    assert len(backtest(city, out="proof", nights=1, iterations=50, tracking=False).nights) == 4
