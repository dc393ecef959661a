import json
import os
import shutil
import signal
import subprocess
import sys
import tomllib
from pathlib import Path

import pandas as pd
import pytest
import tomli_w

from dockshift import InputError, run_study, save_instance, solve, synthetic_city, tune
from dockshift.store.tuning.folder import load_tuning

CITY = synthetic_city(30)
# More of either is better, so the best configuration is known.
RACE = {
    "runs": 100,
    "settings": {"algorithm": "nsga2", "scenarios": 5},
    "space": {"population": [2, 6, 40], "generations": [0, 3, 40]},
}
GRID = {"method": "grid", "seeds": 2, "settings": RACE["settings"], "space": RACE["space"]}
FILES = {"best.toml", "journal.jsonl", "report.html", "stored", "trials.csv", "tuning.json", "tuning.toml"}


class StoppedError(Exception):
    pass


def tuned(source, out="out", **options):
    return tune(source, out=out, **{"instance": CITY, "tracking": False, "workers": 1} | options)


def table(folder):
    return pd.read_csv(Path(folder, "trials.csv")).drop(columns="search_seconds")


def journal(folder="out"):
    return Path(folder, "journal.jsonl").read_text().splitlines()[1:]


def stop_at(share):
    def progress(fraction, _status):
        if fraction >= share:
            raise StoppedError

    return progress


def broken(order, rng):
    raise RuntimeError("out of ideas")


class TestRacing:
    def test_the_winner_is_the_planted_one_and_solve_and_a_study_take_it(self):
        result = tuned(RACE)
        best = {"algorithm": "nsga2", "scenarios": 5, "population": 40, "generations": 40}
        assert result.best == tomllib.loads(Path("out/best.toml").read_text()) == best
        assert result.trials.runs.sum() == len(journal()) <= 100
        assert {path.name for path in Path("out").iterdir()} == FILES
        assert best.items() <= solve(CITY, config="out/best.toml", tracking=False).settings.items()
        study = {"seeds": 1, "variants": {"tuned": {"config": "out/best.toml"}}}
        record = run_study(study, out="study", instance=CITY, workers=1, tracking=False).record
        assert best.items() <= record["variants"]["tuned"].items()

    def test_a_winner_among_trials_that_all_scored_zero_is_called_meaningless(self):
        variants = {"free": {}, "tight": {"generations": 0, "population": 2}}
        source = {"runs": 40, "settings": {"algorithm": "nsga2", "generations": 20}, "space": {"epsilon": [1, 2]}}
        assert tuned(source | {"variants": variants}).record["notes"] == ["The city is synthetic."]
        tuned(source | {"variants": variants}, overrides={"max_unmet": 0}, overwrite=True)
        assert "Every trial of tight scored 0" in load_tuning("out").record["notes"][-1]

    def test_a_tilde_is_the_home_folder(self, monkeypatch):
        monkeypatch.setenv("HOME", str(Path("home").resolve()))
        assert tuned(RACE, "~/out").best == load_tuning("~/out").best == load_tuning("home/out").best

    def test_a_last_line_cut_short_costs_only_its_run(self):
        tuned(RACE, "whole")
        with pytest.raises(StoppedError):
            tuned(RACE, progress=stop_at(0.3))
        with pytest.raises(InputError, match="unfinished"):
            load_tuning("out")
        before, path = journal(), Path("out/journal.jsonl")
        path.write_bytes(path.read_bytes()[:-20])
        tuned(RACE)
        assert journal()[: len(before) - 1] == before[:-1]
        assert len(journal()) == len(journal("whole"))
        assert table("out").equals(table("whole"))

    def test_variants_can_be_tuned_one_call_at_a_time(self):
        source = RACE | {"variants": {"good": {"operators": "bb1-max"}, "poor": {"operators": "bb1-min"}}}
        assert list(tuned(source, variants="poor").winners) == ["poor"]
        first = journal()
        result = tuned(source, variants=["good"])
        assert [json.loads(line)["variant"] for line in journal()[len(first) :]].count("poor") == 0
        assert result.trials.variant.unique().tolist() == ["good", "poor"]
        assert result.best["operators"] == "bb1-max"
        assert tomllib.loads(Path("out/best-poor.toml").read_text())["operators"] == "bb1-min"
        tuned(RACE, overwrite=True)
        assert not Path("out/best-poor.toml").exists()

    @pytest.mark.parametrize(
        ("changes", "message"),
        [
            ({"runs": 101}, "its runs is 100, not 101"),
            ({"station_fraction": 0.5}, "other data, stations or trucks"),
            ({"settings": {"algorithm": "nsga2"}}, "its settings.scenarios is 5, not unset"),
            ({"space": {"population": [2, 6], "generations": [0, 3, 40]}}, "its space.population"),
            ({"variants": {"default": {"mutation": "swap"}}}, "its variants.default.mutation"),
        ],
    )
    def test_another_tunings_results_are_never_mixed_in_or_lost(self, changes, message):
        with pytest.raises(StoppedError):
            tuned(RACE, progress=stop_at(0.02))
        before = journal()
        with pytest.raises(InputError, match=message):
            tuned(RACE | changes)
        with pytest.raises(InputError, match="not a Ray address"):
            tuned(RACE | changes, overwrite=True, ray="nonsense")
        assert journal() == before

    def test_a_folder_in_other_use_is_refused(self):
        Path("mine").mkdir()
        Path("mine/best.toml").write_text("mine")
        with pytest.raises(InputError, match=r"already has best\.toml"):
            tuned(RACE, "mine")
        with pytest.raises(InputError, match="Another process is working"):
            tuned(RACE, progress=lambda *_: tuned(RACE))

    def test_an_operator_from_a_file_reaches_best_toml_and_an_edit_to_it_is_noticed(self, monkeypatch):
        Path("mine.py").write_text("def flip(order, rng):\n    return order[::-1]\n")
        source = RACE | {"settings": RACE["settings"] | {"mutation": "mine.py:flip"}}
        tuned(source)
        with monkeypatch.context() as elsewhere:
            elsewhere.chdir("out")
            assert ":flip@" in solve(CITY, config="best.toml", tracking=False).settings["mutation"]
        Path("mine.py").write_text("def flip(order, rng):\n    return order\n")
        with pytest.raises(InputError, match="has been edited"):
            tuned(source)

    def test_if_every_trial_fails_the_error_is_shown_and_the_folder_stays_free(self):
        with pytest.raises(InputError, match=r"Every trial failed.*out of ideas"):
            tuned(RACE | {"settings": {"algorithm": "nsga2", "mutation": broken, "mutation_rate": 1}})
        assert tuned(RACE).best["population"] == 40


@pytest.mark.usefixtures("local_ray")
class TestOnRay:
    def test_a_grid_runs_everything_on_the_same_seeds_and_logs_each_trial(self, mlflow_store, capsys):
        result = tuned(GRID, workers=2, tracking=True)
        assert len(result.trials.drop_duplicates(["population", "generations"])) == len(result.trials) == 9
        assert {tuple(json.loads(line)["seeds"]) for line in journal()} == {(1_000_000, 1_000_001)}
        assert result.best_trial.settings == {"population": 40, "generations": 40}
        assert result.trials.score.is_monotonic_decreasing
        assert capsys.readouterr().out == ""
        (parent,) = (run for run in mlflow_store.runs() if "mlflow.parentRunId" not in run.data.tags)
        children = [run.data for run in mlflow_store.runs() if run.data.tags.get("mlflow.parentRunId")]
        logged = {(data.metrics["rank"], data.metrics["score"], int(data.params["population"])) for data in children}
        assert logged == set(result.trials[["rank", "score", "population"]].itertuples(index=False))
        assert parent.info.status == "FINISHED"
        files = {file.path for file in mlflow_store.client.list_artifacts(parent.info.run_id)}
        assert {"best.toml", "report.html"} <= files

    @pytest.mark.parametrize("method", ["random", "optuna"])
    def test_raising_the_trials_of_lns_keeps_those_that_are_done(self, method):
        space = {"removals": {"low": 1, "high": 20}, "temperature": {"low": 0.1, "high": 5, "log": True}}
        source = {"method": method, "trials": 3, "seeds": 1, "settings": {"iterations": 200}, "space": space}
        tuned(source)
        before = journal()
        result = tuned(source | {"trials": 5})
        assert journal()[:3] == before
        assert len(journal()) == result.trials.temperature.nunique() == 5
        assert load_tuning("out").rows == result.rows

    def test_early_stopping_cuts_the_laggards_short_and_is_as_strict_after_resuming(self):
        settings = {"algorithm": "nsga2", "population": 30, "generations": 90}
        source = {"method": "grid", "early_stopping": True, "settings": settings}
        source["space"] = {"relocation": ["bb1-max", "bb1-min", "ablation"]}
        trials = tuned(source).trials
        assert trials.status.tolist() == ["complete", "stopped", "stopped"]
        assert (trials.relocation[0], trials.runs.tolist()) == ("bb1-max", [3, 1, 1])
        path = Path("out/journal.jsonl")
        path.write_text("".join(path.read_text().splitlines(keepends=True)[:2]))
        assert tuned(source).trials.drop(columns="search_seconds").equals(trials.drop(columns="search_seconds"))

    @pytest.mark.parametrize("method", [{"runs": 60}, {"method": "grid", "early_stopping": True}])
    def test_a_trial_that_raises_is_reported_and_the_rest_go_on(self, method, caplog):
        settings = {"algorithm": "nsga2", "population": 8, "generations": 9, "mutation_rate": 1}
        result = tuned(method | {"settings": settings, "space": {"mutation": [broken, "swap"]}}, workers=2)
        assert result.best["mutation"] == "swap"
        assert result.trials.status[1] == load_tuning("out").rows[1].status == "failed"
        assert caplog.text.count("RuntimeError: out of ideas") == 1

    def test_a_worker_that_dies_costs_no_trial(self, tmp_path):
        mark = tmp_path / "died"

        def fatal_once(order, rng):
            if not mark.exists():
                mark.touch()
                os._exit(1)
            return rng.permutation(order)

        settings = {"algorithm": "nsga2", "generations": 2, "mutation": fatal_once, "mutation_rate": 1}
        result = tuned({"method": "grid", "settings": settings, "space": {"population": [4, 8]}})
        assert mark.exists()
        assert result.trials.status.tolist() == ["complete"] * 2

    def test_racing_ends_the_same_with_any_number_of_workers(self):
        tuned(RACE, "one")
        tuned(RACE, "two", workers=2)
        assert table("one").equals(table("two"))


@pytest.mark.slow
@pytest.mark.parametrize(("source", "lines"), [(RACE, 20), (GRID, 3)], ids=["racing", "grid"])
def test_after_kill_9_the_same_command_ends_the_same(source, lines, cli, wait_until, mlflow_store):
    save_instance(CITY, "city")
    slow = source | {"instance": "city", "space": {"population": [50, 100, 200], "generations": [20, 40, 80]}}
    Path("tuning.toml").write_text(tomli_w.dumps(slow))
    arguments = ["tune", "tuning.toml", "--out", "out", "--workers", "1"]
    with subprocess.Popen([sys.executable, "-m", "dockshift", *arguments], start_new_session=True) as process:
        try:
            wait_until(lambda: Path("out/journal.jsonl").exists() and len(journal()) >= lines)
        finally:
            os.killpg(process.pid, signal.SIGKILL)
    before = journal()
    assert not Path("out/trials.csv").exists()
    assert "--config out/best.toml" in cli(*arguments).stdout
    assert journal()[: len(before) - 1] == before[:-1]
    assert {path.name for path in Path("out").iterdir()} == FILES
    assert len(mlflow_store.runs()) == len(table("out")) + 1
    if source is RACE:
        tuned("tuning.toml", "whole")
        assert table("out").equals(table("whole"))
    else:
        assert len(journal()) == len(table("out").drop_duplicates(["population", "generations"])) == 9


class TestReading:
    @pytest.fixture(scope="class")
    @classmethod
    def original(cls, tmp_path_factory):
        space = {"redraw": [False, True], "scenarios": [3, 5], "mutation_rate": {"low": 0, "high": 1}}
        source = {"runs": 80, "settings": {"algorithm": "nsga2", "population": 4, "generations": 1}, "space": space}
        return tuned(source, tmp_path_factory.mktemp("tuning"))

    def test_a_table_saved_by_a_continental_spreadsheet_reads_the_same(self, original):
        path = shutil.copytree(original.folder, Path("copy")) / "trials.csv"
        path.write_text(path.read_text().replace(",", ";").replace(".", ",").upper(), "utf-16")
        assert load_tuning("copy").rows == original.rows

    @pytest.mark.parametrize(
        ("name", "old", "new", "message"),
        [
            ("trials.csv", "elite", "super", "row 2: 'super' is not a status"),
            ("trials.csv", "score", "points", "no column 'score'"),
            ("trials.csv", ",1,elite", ",99,elite", "lost the winner"),
            ("tuning.json", '"format": 1', '"format": 4', "format 4"),
            ("tuning.json", '"space"', '"room"', "lost its 'space'"),
        ],
    )
    def test_damage_is_named(self, original, name, old, new, message):
        path = shutil.copytree(original.folder, Path("copy")) / name
        path.write_text(path.read_text().replace(old, new))
        with pytest.raises(InputError, match=message):
            load_tuning("copy")


def test_bad_input_on_the_command_line_exits_with_2_and_writes_nothing(cli):
    done = cli("tune", "paper-tuning", "--out", "out", "--variant", "bb3", "--set", "generations=5", status=2)
    assert "Unknown variant 'bb3'" in done.stderr
    assert not Path("out").exists()
