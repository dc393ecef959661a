import json
import shutil
import signal
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest

from dockshift import InputError, Plan, dispatch, load_run, save_instance, solve, synthetic_city, write_report
from dockshift.store.checkpoints import read_checkpoint

CITY = synthetic_city(30, days=20)
QUICK = {"iterations": 500, "tracking": False}


def test_a_run_folder_is_whole_wherever_it_is_moved():
    run = solve(CITY, out="run", recourse="fixed", speed_kmh=20, scenarios=7, **QUICK)
    moved = load_run(shutil.move("run", "elsewhere"))
    pd.testing.assert_frame_equal(moved.front, run.front, check_exact=True)
    pd.testing.assert_frame_equal(moved.history, run.history, check_exact=True)
    assert (moved.plans, moved.settings, moved.instance.digest) == (run.plans, run.settings, run.instance.digest)
    assert list(moved.front) == [
        *("plan", "distance_m", "unmet", "unmet_high", "trucks", "stops"),
        *("validation_unmet", "validation_unmet_high", "longest_route_minutes"),
    ]
    assert moved.record["format"] == 1
    assert len(moved.record["scenarios"]) == 7
    assert set(moved.record["scenarios"]) <= set(CITY.train.days)


def test_the_same_call_returns_the_finished_run_and_another_is_refused():
    first = solve(CITY, out="run", **QUICK)
    Path("run/notes.txt").write_text("mine")
    assert solve(CITY, out="run", **QUICK).record["id"] == first.record["id"]
    with pytest.raises(InputError, match="its seed is 0, not 1"):
        solve(CITY, out="run", seed=1, **QUICK)
    with pytest.raises(InputError, match="other data"):
        solve(synthetic_city(31), out="run", **QUICK)
    with pytest.raises(InputError, match="other plans"):
        solve(CITY, out="run", start_from=first, **QUICK)
    with pytest.raises(InputError, match="unknown station"):
        solve(synthetic_city(3), out="run", start_from=first, overwrite=True, **QUICK)
    assert load_run("run").record["id"] == first.record["id"]
    assert solve(CITY, out="run", seed=1, overwrite=True, **QUICK).record["id"] == load_run("run").record["id"]
    assert Path("run/notes.txt").read_text() == "mine"


def test_a_users_instance_folder_is_never_replaced():
    save_instance(CITY, "city/instance")
    with pytest.raises(InputError, match="already has instance"):
        solve("city/instance", out="city", **QUICK)
    with pytest.raises(InputError, match="instance"):
        solve("city/instance", out="city", overwrite=True, **QUICK)
    assert Path("city/instance/stations.csv").exists()


def test_a_setting_added_after_a_run_was_stored_does_not_make_it_another_run():
    first = solve(CITY, out="run", **QUICK)
    record = json.loads(Path("run/run.json").read_text())
    del record["settings"]["balance"]
    Path("run/run.json").write_text(json.dumps(record))
    assert solve(CITY, out="run", **QUICK).record["id"] == first.record["id"]


# The command signals itself once its third step is saved, so that it cannot finish first.
INTERRUPTED = """
import signal, sys
from dockshift.store.checkpoints import Checkpoints

sent = int(sys.argv.pop(1))
signal.signal(signal.SIGINT, signal.default_int_handler)  # a shell's background jobs inherit deafness to Ctrl-C


class Interrupting:
    def __init__(self, *arguments):
        self.arguments = arguments

    def offer(self, state):
        Checkpoints(*self.arguments).offer(state)  # a first offer is always saved
        if len(state()["history"]) == 3:
            signal.raise_signal(sent)


sys.modules["dockshift.store.checkpoints"].Checkpoints = Interrupting
import dockshift.__main__
"""


@pytest.mark.parametrize(
    ("algorithm", "budget", "sent"),
    [("nsga2", "--generations=50", signal.SIGKILL), ("lns", "--iterations=100000", signal.SIGINT)],
)
@pytest.mark.slow
def test_the_same_command_resumes_after_a_kill(cli, algorithm, budget, sent):
    save_instance(CITY, "city")
    command = ["solve", "city", "--algorithm", algorithm, budget, "--no-tracking", "--out"]
    cli(*command, "whole")
    program = [sys.executable, "-c", INTERRUPTED, str(int(sent)), *command, "broken"]
    assert b"Traceback" not in subprocess.run(program, capture_output=True, check=False).stderr
    checkpoint = Path("broken/checkpoint.npz")
    assert len(read_checkpoint(checkpoint)[1]["history"]) == 3
    with pytest.raises(InputError, match="unfinished"):
        load_run("broken")
    assert "different run" in cli(*command, "broken", "--seed", 1, status=2).stderr
    assert "Resuming" in cli(*command, "broken").stderr
    for name in ("front.csv", "plans.json"):
        assert Path("broken", name).read_bytes() == Path("whole", name).read_bytes()
    assert not checkpoint.exists()


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("run.json", '{"format": 99}', "Upgrade dockshift"),
        ("run.json", "[]", "not the record"),
        ("front.csv", "plan;distance_m\n0;1,5", "not as dockshift wrote it"),
        ("plans.json", '{"plans": []}', "no longer list the same plans"),
    ],
)
def test_a_damaged_run_is_refused(name, content, message):
    solve(CITY, out="run", **QUICK)
    Path("run", name).write_text(content)
    with pytest.raises(InputError, match=message):
        load_run("run")


def test_a_damaged_checkpoint_is_refused():
    Path("checkpoint.npz").write_bytes(b"PK")
    with pytest.raises(InputError, match="damaged"):
        solve(CITY, out=".", **QUICK)


def test_arguments_win_over_a_config_file(caplog):
    Path("run.toml").write_text('algorithm = "NSGA2"\noperators = "AB2"\nmutation_rate = 0.5\ngenerations = 9\n')
    settings = solve(CITY, config="run.toml", generations=2, tracking=False).settings
    assert [settings[name] for name in ("algorithm", "relocation", "mutation_rate", "generations")] == [
        *("nsga2", "ab2", 0.5, 2)
    ]
    solve(CITY, generations=2, **QUICK)
    assert "lns does not use generations" in caplog.text


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"algoritm": "lns"}, "Did you mean 'algorithm'"),
        ({"algorithm": "nsga"}, "Unknown algorithm 'nsga'"),
        ({"crossover": "cycle"}, "Choose from: ox, pmx"),
        ({"operators": "bb9"}, "Unknown operator configuration"),
        ({"scenarios": "some"}, "scenarios = 'some'"),
        ({"scenarios": 10**9}, "more than the limit"),
        ({"seconds": float("nan")}, "seconds = nan"),
        ({"redraw": True}, "needs a number of scenarios"),
        ({"shift_minutes": 60}, "needs speed_kmh"),
        ({"start_load": 21}, "more than a truck's capacity"),
        ({"workers": 0}, "workers = 0"),
    ],
)
def test_bad_settings_are_named_and_write_nothing(settings, message):
    with pytest.raises(InputError, match=message):
        solve(CITY, out="run", **settings, **QUICK)
    assert not Path("run").exists()


def test_paths_in_a_config_file_are_relative_to_it():
    first = solve(CITY, out="setup/first", **QUICK)
    Path("setup/mine.py").write_text("def flip(order, rng):\n    return order[::-1]\n")
    Path("setup/run.toml").write_text('algorithm = "nsga2"\nmutation = "mine.py:flip"\nstart_from = "first"\n')
    run = solve(CITY, config="setup/run.toml", generations=0, population=2000, tracking=False)
    assert "mine.py:flip" in run.settings["mutation"]
    assert run.front.unmet.min() <= first.front.unmet.min()


def test_a_run_can_start_from_a_plan_for_more_trucks():
    plan = Plan([["1"], ["2", "3", "4"]])
    run = solve(CITY, start_from=plan, trucks=1, algorithm="nsga2", generations=0, tracking=False)
    assert Plan([["2", "3", "4"]]) in run.plans


def test_a_limit_in_the_wrong_unit_is_pointed_out():
    run = solve(CITY, max_distance=20, **QUICK)
    assert "limits are in metres" in run.record["notes"][-1]
    assert run.history.min_unmet.iloc[-1] == run.front.unmet[0]


@pytest.mark.parametrize("algorithm", ["lns", "nsga2"])
def test_fixed_plans_have_no_stop_that_moves_nothing(algorithm):
    city = replace(CITY, road_distances=None)  # great-circle distances have no shortcuts
    run = solve(city, algorithm=algorithm, recourse="fixed", generations=5, **QUICK)
    assert 0 not in {quantity for plan in run.plans for route in plan.quantities for quantity in route}


def test_a_run_whose_instance_was_changed_is_refused():
    solve(CITY, out="run", **QUICK)
    save_instance(synthetic_city(30, seed=1), "run/instance", overwrite=True)
    with pytest.raises(InputError, match="has changed since the run"):
        load_run("run")


def test_a_tilde_is_the_home_folder(monkeypatch, tmp_path):
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    save_instance(CITY, "~/city")
    solve("~/city", out="~/run", **QUICK)
    dispatch("~/run", out="~/sheets")
    write_report("~/run", out="~/page.html")
    assert {path.name for path in Path("home").iterdir()} >= {"city", "run", "sheets", "page.html"}
    assert not Path("~").exists()


def test_a_share_for_cvar_without_cvar_gets_a_warning(caplog):
    solve(synthetic_city(6), iterations=10, cvar_share=0.2, tracking=False)
    assert "cvar_share has no effect" in caplog.text
