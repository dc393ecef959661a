from pathlib import Path

import pytest

from dockshift import InputError, load_study, load_tuning, run_study, tune
from dockshift.experiments.replays.measure import replay_indicators
from dockshift.experiments.studies.reading import read_design
from dockshift.model.results.tuning import winner_command
from tests.experiments.studies.test_policies import CITY, SETTINGS

OFFLINE = {"workers": 1, "tracking": False}
PRICED = SETTINGS | {"contract": "contract.toml", "rider_value": 2, "cost_per_hour": 1000}
VARIANTS = {"idle": {"policy": "nothing"}, "busy": {"policy": "reactive"}}


@pytest.fixture(autouse=True)
def contract(own_folder):
    Path("contract.toml").write_text("grace_minutes = 10\nempty_per_minute = 0.1")


def study(settings, out="study", variants=VARIANTS, **options):
    design = {"settings": settings, "variants": variants}
    return run_study(design, instance=CITY, seeds=2, out=out, **OFFLINE | options)


@pytest.mark.parametrize(("judge_by", "leader"), [("penalties_avoided", "busy"), ("net_gain", "idle")])
def test_a_study_is_led_by_what_judges_it(judge_by, leader, mlflow_store):
    study(PRICED | {"judge_by": judge_by}, tracking=True)
    runs = load_study("study").indicators.set_index("variant")
    busy = runs.loc["busy"]
    assert busy.cost.tolist() == pytest.approx((1000 * busy.crew_hours).tolist())
    assert (busy.penalties + busy.penalties_avoided).tolist() == pytest.approx(runs.penalties["idle"].tolist())
    assert busy.net_gain.tolist() == pytest.approx((2 * busy.saved + busy.penalties_avoided - busy.cost).tolist())
    assert f"<b>{leader}</b> leads" in Path("study/report.html").read_text("utf-8")
    results = [run.data.tags.get("result", "") for run in mlflow_store.runs()]
    assert any(result.startswith(f"Best: {leader}. Median {judge_by}") for result in results)


def test_a_study_keeps_its_contract_and_refuses_another():
    variants = VARIANTS | {"aimed": {"policy": "lookahead", "aim": "contract", "horizon_minutes": 30}}
    first = study(PRICED, variants=variants)
    Path("contract.toml").write_text("empty_per_minute = 1")
    assert run_study("study/study.toml", out="again", **OFFLINE).indicators.equals(first.indicators)
    with pytest.raises(InputError, match="shared contract"):
        study(PRICED)


@pytest.mark.parametrize(
    ("settings", "variant", "message"),
    [
        ({"judge_by": "net_gain"}, {}, "needs a rider_value"),
        ({"judge_by": "penalties"}, {}, "Did you mean 'penalties_avoided'"),
        ({}, {"judge_by": "net_gain"}, "Move judge_by"),
        ({}, {"contract": "contract.toml"}, "Unknown parameter of reactive 'contract'"),
    ],
)
def test_a_mistake_is_named(settings, variant, message):
    with pytest.raises(InputError, match=message):
        study(SETTINGS | settings, variants={"busy": {"policy": "reactive"} | variant})


def test_a_tuning_scores_what_a_study_of_its_seeds_does():
    settings = PRICED | {"judge_by": "net_gain", "cost_per_hour": 1}
    design = {
        "settings": settings | {"policy": "reactive"},
        "space": {"margin": [0.1, 0.3]},
        "runs": 40,
    }
    tune(design, instance=CITY, out="tuned", **OFFLINE)
    tuning = load_tuning("tuned")
    design = {"settings": settings, "variants": {"tuned": {"config": "tuned/best.toml"}}}
    seeds = range(1_000_000, 1_000_000 + tuning.best_trial.runs)
    gains = run_study(design, instance=CITY, seeds=seeds, out="study", **OFFLINE).indicators.net_gain
    assert 1 < tuning.best_trial.score == pytest.approx(gains.mean())
    assert "net gain a day" in Path("tuned/report.html").read_text("utf-8")
    assert tune("tuned/tuning.toml", out="again", **OFFLINE).best_trial.score == tuning.best_trial.score


def test_a_score_in_money_is_told_for_each_day():
    design = read_design({"settings": PRICED | {"judge_by": "net_gain"}, "variants": VARIANTS}, instance=CITY)
    told = {}
    indicators = replay_indicators(design.period.job(design.variants["busy"], 0), design.period.judge, told.__setitem__)
    assert list(told) == [0.5, 1]
    assert told[0.5] != told[1] == indicators["net_gain"]


def test_the_winners_command_gives_the_prices_by_their_flags():
    settings = PRICED | {"policy": "lookahead", "aim": "contract", "nights": 2}
    design = {"settings": settings, "space": {"horizon_minutes": [20, 30]}, "runs": 40}
    command = winner_command(tune(design, instance=CITY, out="tuned", **OFFLINE), "best.toml")
    assert "--contract FILE" in command
    assert "--rider-value 2" in command
