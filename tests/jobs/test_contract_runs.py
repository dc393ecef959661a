import json
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np
import pytest

import dockshift
from dockshift import InputError
from dockshift.evaluation.measures.contract import contract
from dockshift.jobs.job import checked_settings
from dockshift.jobs.night import night_settings
from dockshift.model.aim import value_of_rider
from dockshift.model.contract import Contract
from dockshift.policies.table import PolicyChoice

ROOMY = dockshift.synthetic_city(12, days=14)
CITY = replace(ROOMY, stations=replace(ROOMY.stations, capacity=np.full(12, 8), bikes=np.arange(12) % 2 * 8))
NOON = datetime(2024, 1, 17, 12, tzinfo=ZoneInfo(CITY.flows.timezone))
PRICED = CITY.stations.ids[:6]
TEXT = f"""
hours = "06:00-22:00"
grace_minutes = 20
[[groups]]
stations = {json.dumps(PRICED)}
empty_per_minute = 0.5
empty_per_spell = 90
full_per_spell = 90
"""
QUICK = {"iterations": 300, "trucks": 1, "tracking": False, "workers": 1}
AIMED = {"objective": "contract", "contract": "contract.toml"}
VANS = {"trucks": 1, "shift_minutes": 240, "speed_kmh": 15, "minutes_per_stop": 3, "minutes_per_bike": 0.5}


@pytest.fixture(autouse=True)
def _contract_file():
    Path("contract.toml").write_text(TEXT)


def test_a_run_reports_the_true_penalty_and_not_that_of_the_convex_stand_in():
    run = dockshift.solve(CITY, **AIMED, **QUICK, hold_out=0, date="2024-01-20", rider_value=2)
    costs = contract(CITY, checked_settings(run.settings), 0)
    hull = np.cumsum(np.pad(costs.table.steps, [(0, 0), (1, 0)]), axis=1)
    gaps = []
    for number, plan in enumerate(run.plans):
        levels = CITY.stations.bikes.copy()
        for route, drops in zip(plan.routes, plan.quantities, strict=True):
            levels[[CITY.stations.index[station] for station in route]] += drops
        true = costs.at(levels)[0].sum()
        assert run.front["unmet"][number] == pytest.approx(true)
        gaps.append(true - (costs.cost[0, :, 0] + hull[np.arange(12), levels]).sum())
        if number == run.record["summary"]["plan"]:
            summary = run.record["summary"]
            assert summary["fixed_penalty"] == pytest.approx(costs.penalty[0, np.arange(12), levels].sum())
            assert summary["fixed_penalty"] + 2 * summary["fixed_riders"] == pytest.approx(true)
            assert summary["fixed_penalty"] < summary["idle_penalty"]
    assert max(gaps) > 1


def test_the_command_stores_the_contract_by_content_and_every_page_speaks_of_money(cli, mlflow_store):
    dockshift.save_instance(CITY, "city")
    flags = ["city", "--objective", "contract", "--contract", "contract.toml"]
    solve = ["solve", *flags, "--iterations", "300", "--objectives", "distance,unmet,cvar", "--out", "run"]
    said = cli(*solve).stdout
    assert "Penalties and lost riders, in money a day" in said
    assert "plus 20 for each rider" in said
    assert "estimated penalty" in said

    Path("contract.toml").write_text(TEXT.replace("90", "91"))
    with pytest.raises(InputError, match="its contract is another"):
        dockshift.solve("city", out="run", **AIMED, iterations=300, objectives="distance,unmet,cvar")
    Path("contract.toml").unlink()
    run = dockshift.load_run("run")
    assert (run.record["format"], run.settings["contract"]["grace_minutes"]) == (3, 20)
    assert (run.front["cvar"] >= run.front["unmet"] - 1e-4).all()
    assert "in penalties and lost riders" in dockshift.write_report("run").read_text("utf-8")
    assert len(dockshift.dispatch("run"))


def test_a_run_whose_copy_lost_its_riders_times_is_refused():
    dockshift.solve(CITY, out="run", **AIMED, **QUICK)
    Path("run/instance/flows_clock.parquet").unlink()
    with pytest.raises(InputError, match="has changed since the run"):
        dockshift.load_run("run")


def test_a_contract_of_another_city_is_refused():
    other = {"objective": "contract", "contract": {"groups": [{"stations": ["nowhere"], "empty_per_minute": 1}]}}
    with pytest.raises(InputError, match="lacks: 'nowhere'"):
        dockshift.solve(CITY, **other, **QUICK)
    with pytest.raises(InputError, match="lacks: 'nowhere'"):
        dockshift.evaluate(CITY, dockshift.Plan([]), **other)


def test_a_run_on_a_forecasts_scenarios_opens_again():
    run = dockshift.solve(CITY, out="run", **AIMED, **QUICK, forecast="learned", date="2024-01-17")
    again = dockshift.evaluate("run", "run", **AIMED, trucks=1)
    np.testing.assert_allclose(again["unmet"], run.front["unmet"])


def test_without_money_nothing_new_is_stored(caplog):
    assert not {"contract", "rider_value", "cost_per_km"} & checked_settings({}).stored().keys()
    plain = PolicyChoice("lookahead").stored()
    assert not {"aim", "contract", "rider_value"} & plain["parameters"].keys()
    assert PolicyChoice("lookahead", {"contract": {"empty_per_minute": 1}}).stored() == plain
    dockshift.solve(CITY, contract="contract.toml", objective="riders", **QUICK)
    assert "give --objective contract" in caplog.text


def test_a_rider_is_worth_ten_minutes_of_the_dearest_breach_in_any_currency():
    terms = Contract(empty_per_minute=1, groups=[{"stations": ["a"], "full_per_spell": 120}])
    assert (value_of_rider(terms, None), value_of_rider(terms, 3)) == (20, 3)
    night = night_settings({"objective": "contract", "contract": terms, "min_truck_saving": 5})
    assert (night.min_stop_saving, night.min_truck_saving) == (10, 5)


def test_a_study_compares_aims_by_one_contract_and_can_be_reproduced(cli):
    dockshift.save_instance(CITY, "home/city")
    Path("contract.toml").rename("home/contract.toml")
    Path("home/study.toml").write_text(
        'instance = "city"\nseeds = 2\n[settings]\nobjective = "contract"\ncontract = "contract.toml"\n'
        'iterations = 200\n[variants.riders]\nobjective = "riders"\n[variants.contract]\n'
    )
    study = dockshift.run_study("home/study.toml", out="study", tracking=False, workers=1)
    assert json.loads(Path("study/study.json").read_text())["format"] == 3
    assert study.record["scoring"]["contract"]["grace_minutes"] == 20
    assert any("Unmet demand is money" in note for note in study.record["notes"])
    assert dockshift.write_report("study/runs/contract/0").exists()
    Path("home/contract.toml").unlink()
    assert "Equal: 4 of 4" in cli("reproduce", "study", "--out", "again", "--no-tracking").stdout


def test_a_tuning_aims_at_a_contract_beside_its_file():
    dockshift.save_instance(CITY, "home/city")
    Path("contract.toml").rename("home/contract.toml")
    Path("home/tuning.toml").write_text(
        'instance = "city"\nmethod = "grid"\nseeds = 1\n[space]\nremovals = [2, 4]\n'
        '[settings]\nobjective = "contract"\ncontract = "contract.toml"\niterations = 100\n'
    )
    tuning = dockshift.tune("home/tuning.toml", out="tuning", tracking=False, workers=1)
    assert json.loads(Path("tuning/tuning.json").read_text())["format"] == 3
    assert any("Unmet demand is money" in note for note in tuning.record["notes"])


@pytest.mark.parametrize("policy", ["sheets", "lookahead"])
def test_a_policy_that_aims_at_the_contract_pays_less(policy):
    def penalty(**aim):
        options = {"policy": policy, "start": "07:00", "nights": 4, "contract": "contract.toml", "tracking": False}
        result = dockshift.backtest(CITY, out="proof", overwrite=True, workers=1, **options, **VANS, **aim)
        return result.summary["penalties"].iloc[-1]

    assert penalty(aim="contract") < penalty()


def test_a_policy_needs_its_contract_and_outlasts_a_station_that_goes():
    with pytest.raises(InputError, match="no contract to aim at"):
        dockshift.make_policy("lookahead", aim="contract")
    terms = {"empty_per_minute": 1, "groups": [{"stations": ["gone"], "empty_per_minute": 2}]}
    choice = PolicyChoice("lookahead", {"aim": "contract", "contract": terms})
    with pytest.raises(InputError, match="lacks: 'gone'"):
        choice.check_contract(CITY)
    city = replace(CITY, fleet=dockshift.Fleet(capacity=10, **VANS))
    state = dockshift.CityState(city, NOON, city.stations.bikes, (dockshift.TruckState(5, None, 240),))
    assert choice.make().next_stop(state, 0).station is not None


@pytest.mark.usefixtures("local_ray")
def test_ray_gives_the_same_front_and_mlflow_holds_the_contract(tmp_path):
    from mlflow import MlflowClient

    uri = f"sqlite:///{tmp_path}/mlflow.db"
    there = dockshift.solve(CITY, **AIMED, **QUICK | {"tracking": uri}, ray=True)
    assert there.front.equals(dockshift.solve(CITY, **AIMED, **QUICK).front)
    client = MlflowClient(uri)
    (logged,) = client.search_runs([experiment.experiment_id for experiment in client.search_experiments()])
    assert "grace_minutes" in logged.data.params["contract"]
