"""What a benchmark file brings, wherever an instance is named."""

import os
from pathlib import Path

import pandas as pd
import pytest

import dockshift
from dockshift import InputError, Plan, evaluate, load_run, run_study, solve, tune
from tests.benchmark_files import brp_file, stochastic_file

SHORT = {"iterations": 300, "tracking": False}


def visited(run):
    return {frozenset(stop for route in plan.routes for stop in route) for plan in run.plans}


def test_a_brp_file_leaves_nothing_unmet_unless_told_otherwise():
    run = solve(brp_file(), **SHORT)
    assert (run.settings["max_unmet"], run.front.unmet.tolist()) == (0, [0])
    assert "allows nothing unmet" in run.record["notes"][0]
    assert solve(brp_file(), max_unmet=1, **SHORT).front.unmet.tolist() == [1, 0]
    priced = solve(brp_file(), price=1000, **SHORT)
    assert (priced.settings["max_unmet"], priced.front.priced_cost.tolist()) == (None, [2050 + 1000])


def test_a_brp_station_with_no_demand_is_visited():
    assert visited(solve(brp_file(demands=[0, 4, -3, 0]), **SHORT)) == {frozenset("123")}


@pytest.mark.parametrize(
    ("settings", "least"),
    [({}, "123"), ({"avoid": "2"}, "13"), ({"visit": "2"}, "2"), ({"visit": "None"}, ""), ({"visit": []}, "")],
)
def test_a_stochastic_file_has_every_station_visited_unless_told_otherwise(settings, least):
    assert min(visited(solve(stochastic_file(), **SHORT, **settings)), key=len) == frozenset(least)


def test_a_run_resumes_and_its_copy_keeps_the_rule(cli):
    cli("solve", stochastic_file(), "--out", "run", "--iterations", 300, "--no-tracking")
    run = load_run("run")
    assert run.settings["visit"] == ["all"]
    assert solve(stochastic_file(), out="run", **SHORT).record["id"] == run.record["id"]
    assert solve("run", **SHORT).plans == run.plans
    with pytest.raises(InputError, match="its visit is"):
        solve(stochastic_file(), out="run", visit="none", **SHORT)


def test_sheets_keep_a_required_stop_and_pages_need_no_coordinates():
    run = solve(stochastic_file(), out="run", price=100, **SHORT)
    dockshift.dispatch("run", out="sheets", skip_empty=True)
    assert set(pd.read_csv("sheets/stops.csv").station_id) == {1, 2, 3}
    assert f"<dd>{run.front.priced_cost[0]:,.1f} m</dd>" in Path(dockshift.write_report("run")).read_text("utf-8")
    assert dockshift.figures(run)


def test_evaluate_names_the_plans_that_break_the_rule(caplog):
    plans = [Plan([["1", "2", "3"]]), Plan([["1", "2"]])]
    evaluate(brp_file(), plans)
    evaluate(stochastic_file(), plans)
    assert "leave demand unmet, which plain does not allow by default: 1." in caplog.text
    assert "leave out a station, which risky does not allow by default: 1." in caplog.text


def test_each_instance_of_a_study_brings_its_own_rule():
    Path("study.toml").write_text(
        f'instances = ["{brp_file()}", "{stochastic_file()}"]\nseeds = 2\n[settings]\niterations = 300\n'
        '[variants.usual]\n[variants.free]\nvisit = "none"\nmax_unmet = 100'
    )
    run_study("study.toml", out="study", workers=1, tracking=False)
    runs = {path.parts[2::2]: load_run(path).settings for path in Path("study").glob("studies/*/runs/*/0")}
    assert {key: (own["visit"], own["max_unmet"]) for key, own in runs.items()} == {
        ("plain", "usual"): ([], 0),
        ("risky", "usual"): (["all"], None),
        ("plain", "free"): (["none"], 100),
        ("risky", "free"): (["none"], 100),
    }
    assert Path("study/report.html").exists()


def test_a_tuning_keeps_to_the_rule():
    def best_score(out, **settings):
        design = {"runs": 40, "settings": {"iterations": 100, **settings}, "space": {"removals": [2, 3]}}
        return tune(design, instance=stochastic_file(), out=out, workers=1, tracking=False).trials.score.max()

    assert best_score("usual") == best_score("all", visit="all") < best_score("none", visit="none")


def test_an_operator_s_commands_refuse_a_benchmark_file():
    file = stochastic_file()
    Path("status.csv").write_text("station_id,num_bikes_available\n1,1\n2,1\n3,0\n")
    with pytest.raises(InputError, match="benchmark instance"):
        dockshift.tonight(file, "status.csv", out="night", tracking=False)
    with pytest.raises(InputError, match="benchmark instance"):
        dockshift.backtest(file, out="proof", tracking=False)
    with pytest.raises(InputError, match="refresh needs an instance's folder"):
        dockshift.refresh_instance(file, "status.csv")
    assert sorted(os.listdir()) == [file, "status.csv"]
