"""Runs, studies and tunings on drawn scenarios, and scenarios that a user has replaced."""

import json
import runpy
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import dockshift
from dockshift.model.errors import InputError
from dockshift.model.weather import HOUR, Weather

EXAMPLE = Path(__file__).parents[2] / "examples" / "scenario_value.py"
CITY = dockshift.synthetic_city(15, days=30)
QUICK = {"iterations": 200, "directions": 2, "date": "2024-01-30"}
SOURCE = """
def half(past, day):
    return [riders / 2 for riders in past.flows.counts(-1)]


def nobody(past, day):
    return [0 * riders for riders in past.flows.counts(-1)]


def noisy(past, day, count, rng):
    return [rng.poisson(past.flows.counts(row)) for row in rng.integers(len(past.flows.days), size=count)]
"""


@pytest.fixture(autouse=True)
def own_files(own_folder):
    Path("mine.py").write_text(SOURCE)
    Path("events.csv").write_text("station_id,start,end,departures,returns\n3,2024-01-30 18:00,2024-01-30 19:00,40,0\n")


def solve(city=CITY, **settings):
    return dockshift.solve(city, **{"objective": "riders", "tracking": False, **QUICK, **settings})


def rain(mm):
    starts = pd.Timestamp("2024-01-30").timestamp() + HOUR * np.arange(30)
    return Weather.of(starts, starts + HOUR, precipitation=np.full(30, mm))


@pytest.mark.parametrize("objective", ["riders", "imbalance"])
@pytest.mark.parametrize("own", [{"forecast": "mine.py:half"}, {"generator": "mine.py:noisy", "scenarios": 6}])
def test_a_run_opens_with_its_scenarios_and_without_the_code(objective, own):
    run = solve(out="run", objective=objective, **own)
    stops = dockshift.dispatch(run)
    assert solve(out="run", objective=objective, **own).instance.digest == run.instance.digest
    Path("mine.py").unlink()

    assert json.loads(Path("run/run.json").read_text())["format"] == 3
    assert any("half" in note or "noisy" in note for note in run.record["notes"])
    pd.testing.assert_frame_equal(dockshift.dispatch("run"), stops)
    again = dockshift.evaluate("run", "run", objective=objective)
    real = dockshift.evaluate(CITY, "run", objective=objective, date=QUICK["date"])
    assert again["unmet"].tolist() == run.front["unmet"].tolist() != real["unmet"].tolist()
    assert real["validation_unmet"].tolist() == run.front["validation_unmet"].tolist()
    assert "validation days are real" in dockshift.write_report("run").read_text()
    assert dockshift.reproduce("run", tracking=False).equal


def test_other_weather_events_or_code_make_another_run():
    run = solve(out="run", weather=rain(0))
    assert run.settings["forecast"] == "learned"
    assert solve(out="run", weather=rain(0)).record["id"] == run.record["id"]
    with pytest.raises(InputError, match="drawn from other weather"):
        solve(out="run", weather=rain(5))
    with pytest.raises(InputError, match="drawn from other events"):
        solve(out="run", weather=rain(0), events="events.csv")
    solve(out="own", forecast="mine.py:half")
    Path("mine.py").write_text(SOURCE.replace("/ 2", "/ 3"))
    with pytest.raises(InputError, match=r"its forecast is mine\.py:half@"):
        solve(out="own", forecast="mine.py:half")


def test_drawn_scenarios_are_no_history():
    solve(out="run", forecast="mine.py:half")
    with pytest.raises(InputError, match="drawn scenarios in place of its history"):
        dockshift.backtest("run", nights=1, out="proof", tracking=False)


def test_a_usual_run_leaves_the_weather_behind(caplog):
    run = solve(replace(CITY, weather=rain(1)), forecast="usual", weather=rain(5))
    assert run.instance.weather is None
    assert run.plans == solve().plans
    assert "does not use weather" in caplog.text


def test_a_config_names_its_files_from_its_own_folder(cli, monkeypatch):
    dockshift.save_instance(CITY, "city")
    Path("day.toml").write_text('date = "2024-01-30"\nforecast = "mine.py:nobody"\nevents = "events.csv"\n')
    Path("elsewhere").mkdir()
    monkeypatch.chdir("elsewhere")
    flags = ["--objective", "riders", "--iterations", "200", "--no-tracking"]
    done = cli("solve", "../city", "--config", "../day.toml", "--out", "run", *flags)
    assert "for 2024-01-30: 40 departures" in done.stdout


def test_a_generator_may_give_needs_to_a_city_without_flows():
    def doubled(past, *_):
        return replace(past.train, demand=2 * past.train.demand)

    run = solve(replace(CITY, flows=None), generator=doubled, objective="imbalance", date=None)
    assert np.array_equal(run.instance.train.demand, 2 * CITY.train.demand)
    assert run.instance.validation is CITY.validation


VARIANTS = {
    "usual": {},
    "empty": {"forecast": "mine.py:nobody"},
    "match": {"events": "events.csv"},
    "noisy": {"generator": "mine.py:noisy", "scenarios": 4},
}
STUDY = {"settings": {"objective": "riders", **QUICK}, "variants": VARIANTS, "seeds": 2}


def test_a_study_judges_every_variant_on_the_same_real_days():
    study = dockshift.run_study(STUDY, instance=CITY, out="study", workers=1, tracking=False)
    assert not study.record["failures"]
    folders = {name: sorted(Path("study/runs", name).iterdir()) for name in VARIANTS}
    idle = {pd.read_csv(next(seeds[0].glob("*scored*.csv")))["unmet"][0] for seeds in folders.values()}
    assert len(idle) == 1
    assert dockshift.load_run(folders["empty"][0]).front["unmet"][0] == 0 < idle.pop()
    assert len({dockshift.load_run(folder).instance.digest for folder in folders["noisy"]}) == 2
    Path("mine.py").unlink()
    Path("events.csv").unlink()
    assert dockshift.reproduce("study", workers=1, tracking=False).equal


@pytest.mark.usefixtures("local_ray")
def test_own_code_travels_to_ray_and_is_shown_in_mlflow(tmp_path):
    from mlflow import MlflowClient

    design = STUDY | {"variants": {name: VARIANTS[name] for name in ("empty", "noisy")}, "seeds": 1}
    uri = f"sqlite:///{tmp_path}/mlflow.db"
    dockshift.save_instance(CITY, "city")
    there = dockshift.run_study(design, instance="city", out="ray", ray=True, tracking=uri)
    here = dockshift.run_study(design, instance="city", out="here", workers=1, ray=False, tracking=False)
    assert there.indicators["rhv"].tolist() == here.indicators["rhv"].tolist()
    client = MlflowClient(uri)
    runs = client.search_runs([experiment.experiment_id for experiment in client.search_experiments()])
    assert any("mine.py:noisy@" in run.data.params.get("generator", "") for run in runs)


def test_a_study_of_policies_takes_events():
    crew = {"trucks": 1, "start": "15:00", "shift_minutes": 120, "speed_kmh": 15, "nights": 1, "nights_per_seed": 1}
    variants = {"usual": {}, "match": {"events": "events.csv"}, "own": {"forecast": "mine.py:half"}}
    design = {"settings": {"policy": "lookahead", **crew}, "variants": variants, "seeds": 1}
    study = dockshift.run_study(design, instance=CITY, out="study", workers=1, ray=False, tracking=False)
    assert not study.record["failures"]
    assert study.record["variants"]["match"]["forecast"] == "learned"
    Path("events.csv").write_text(Path("events.csv").read_text().replace(",40,", ",50,"))
    with pytest.raises(InputError, match="its events is"):
        dockshift.run_study(design, instance=CITY, out="study", workers=1, ray=False, tracking=False)


def test_a_forecast_is_tuned_as_a_choice():
    design = {"method": "grid", "seeds": 1, "settings": STUDY["settings"]}
    design["space"] = {"forecast": ["mine.py:nobody", "usual"]}
    tuning = dockshift.tune(design, instance=CITY, out="tuning", workers=1, ray=False, tracking=False)
    assert tuning.trials.sort_values("score")["forecast"].tolist() == ["mine.py:nobody", "usual"]


def edited_on_disk():
    dockshift.save_instance(CITY, "city")
    table = pd.read_csv("city/demand.csv")
    table.loc[3, "7"] += 1
    table.to_csv("city/demand.csv", index=False)
    return "city"


@pytest.mark.parametrize(
    "changed",
    [
        edited_on_disk,
        lambda: replace(CITY, train=replace(CITY.train, demand=0 * CITY.train.demand)),
        lambda: replace(CITY, train=CITY.train.sample(10, np.random.default_rng(0))).subset(np.arange(5)),
    ],
)
def test_replaced_scenarios_are_not_ignored_in_silence(caplog, changed):
    city = changed()
    solve(city, objective="imbalance")
    solve(city, generator="mine.py:noisy")
    assert "replaced" not in caplog.text
    solve(city)
    assert "replaced or edited, and are ignored" in caplog.text


def test_scenarios_as_built_draw_no_warning(caplog):
    dockshift.save_instance(CITY.subset(np.array([7, 3, 9])), "city")
    solve("city")
    solve(replace(CITY, train=replace(CITY.validation, weights=np.arange(6.0)), validation=CITY.train))
    assert "replaced" not in caplog.text


def test_a_built_city_draws_the_demand_of_its_window(caplog):
    Path("stations.csv").write_text("station_id,name,lat,lon,capacity\na,A,50.0,8.0,20\nb,B,50.01,8.0,20\n")
    rides = [("08:10", "08:20", "b,a"), ("17:20", "17:30", "a,b"), ("17:40", "17:50", "a,b"), ("21:00", "21:10", "b,a")]
    days = [f"2024-01-{day}" for day in range(10, 30)]
    rows = [f"{day} {start},{day} {end},{ends}\n" for day in days for start, end, ends in rides]
    Path("trips.csv").write_text("started_at,ended_at,start_station_id,end_station_id\n" + "".join(rows))
    files = {"stations": "stations.csv", "trips": "trips.csv"}
    dockshift.build_instance(**files, depot=(50, 8), timezone="Europe/Berlin", window="17:15-18:00", out="city")
    run = solve("city", objective="imbalance", forecast=lambda past, _day: past.flows.counts(-2))
    assert np.unique(run.instance.train.demand, axis=0).tolist() == [[2, -2]]
    assert "replaced" not in caplog.text


def test_the_example_shows_the_worth_of_scenarios(monkeypatch, capsys):
    dockshift.save_instance(dockshift.synthetic_city(20, days=60), "city")
    monkeypatch.setattr(sys, "argv", ["", "city", "--sizes", "1", "32", "--seeds", "4", "--iterations", "500"])
    runpy.run_path(str(EXAMPLE), run_name="__main__")
    lines = capsys.readouterr().out.splitlines()
    few, many = (np.array(line.split(), float) for line in lines[-4:-2])
    assert (many[2:] < few[2:]).all()  # the spread in sample, and the mean and the spread out of sample
    assert float(lines[-1].split()[-4]) > 0
