import dataclasses
import os
import shutil
import subprocess
import sys
from pathlib import Path
from urllib.parse import unquote

import pytest

from dockshift import InputError, load_run, log_run, run_study, solve, synthetic_city
from dockshift.platform.tracking import markdown, views
from dockshift.platform.tracking.log import track_run
from dockshift.platform.tracking.store import artifact_root, client_variables, open_store, store_uri
from dockshift.platform.tracking.writer import Writer
from tests.operations.tonight.test_tonight import status, tonight

CITY = dataclasses.replace(synthetic_city(15, days=10), name="<Ciutat> & 'co'")
SMALL = {"algorithm": "nsga2", "population": 10, "generations": 30}
BY_CLIENT = "?timeout=30"  # a URI with options is left to MLflow's client


@pytest.mark.parametrize("out", ["run", None])
def test_a_run_is_logged_whole_and_once(mlflow_store, out):
    run = solve(CITY, **SMALL, out=out)
    track_run(run, None)
    (logged,) = mlflow_store.runs()
    client, run_id = mlflow_store.client, logged.info.run_id
    assert log_run(out or run) == run_id
    assert logged.info.status == "FINISHED"
    assert logged.data.params["population"] == "10"
    assert logged.data.metrics["suggested_validation_unmet"] == run.front["validation_unmet"][run.choose()]
    history = sorted((point.step, point.value) for point in client.get_metric_history(run_id, "hypervolume"))
    assert history == list(enumerate(run.metrics["hypervolume"]))
    files = Path(client.download_artifacts(run_id, ""))
    assert {file.name for file in files.iterdir()} == {
        "front.csv",
        "plans.json",
        "history.csv",
        "run.json",
        "report.html",
    }
    assert "Distance" in (files / "report.html").read_text()


@pytest.mark.parametrize("options", ["", BY_CLIENT])
def test_logging_that_was_cut_short_is_completed_without_repeats(mlflow_store, monkeypatch, options):
    run = solve(CITY, **SMALL, tracking=False)
    with monkeypatch.context() as crash:
        crash.setattr(Writer, "_end", lambda *_: 1 / 0)
        track_run(run, store_uri() + BY_CLIENT)
    assert [logged.info.status for logged in mlflow_store.runs()] == ["RUNNING"]
    run_id = log_run(run, tracking=store_uri() + options)
    assert [logged.info.status for logged in mlflow_store.runs()] == ["FINISHED"]
    assert len(mlflow_store.client.get_metric_history(run_id, "hypervolume")) == 31


def test_extra_artifacts_are_made_once_and_may_fail(mlflow_store, caplog):
    run, calls = solve(CITY, **SMALL, tracking=False), []
    for _ in range(2):
        track_run(run, None, artifacts={"bad.html": lambda: 1 / 0, "page.html": lambda: calls.append(1) or "é"})
    files = Path(mlflow_store.client.download_artifacts(mlflow_store.runs()[0].info.run_id, ""))
    assert (calls, (files / "page.html").read_text("utf-8")) == ([1], "é")
    assert "bad.html could not be made" in caplog.text


def test_an_unreachable_server_costs_no_result(free_port, caplog, mlflow_store):
    uri = f"http://me:secret@127.0.0.1:{free_port()}"
    run = solve(CITY, **SMALL, out="my run", tracking=uri)
    assert load_run("my run").plans == run.plans
    assert "dockshift log 'my run' --tracking" in caplog.text
    run_study({"seeds": 2, "variants": {"a": SMALL}}, instance=CITY, out="study", workers=1, tracking=uri)
    assert caplog.text.count("dockshift log study") == 1
    assert "secret" not in caplog.text
    with pytest.raises(InputError, match="does not answer"):
        log_run("study", tracking=uri)
    log_run("study")
    assert len(mlflow_store.runs()) == 3


def test_a_damaged_store_costs_no_result(caplog):
    Path("notes.db").write_text("not a database, but somebody's notes" * 50)
    assert solve(CITY, **SMALL, tracking="notes.db").plans
    assert "Cannot log to MLflow" in caplog.text
    assert Path("notes.db").read_text().startswith("not a database")


@pytest.mark.slow
def test_processes_that_start_together_share_one_new_store():
    for seed in "01":
        solve(CITY, **SMALL, seed=int(seed), out=seed, tracking=False)
    command = [sys.executable, "-m", "dockshift", "log", "--tracking", "new"]
    processes = [subprocess.Popen([*command, seed]) for seed in "01"]
    assert [process.wait() for process in processes] == [0, 0]
    with client_variables():
        client, experiment = open_store(store_uri("new"))
        assert len(client.search_runs([experiment])) == 2
    assert sorted(os.listdir()) == ["0", "1", "new"]


def test_which_store_is_meant(monkeypatch, tmp_path):
    assert store_uri() == f"sqlite:///{os.environ['XDG_DATA_HOME']}/dockshift/mlflow.db"
    monkeypatch.setenv("MLFLOW_TRACKING_URI", "localhost:5000")
    assert store_uri() == "http://localhost:5000"
    for given in ("a b/mlflow.db", "sqlite:///a b/mlflow.db", "a b", (tmp_path / "a b").as_uri()):
        assert store_uri(given) == f"sqlite:///{tmp_path}/a b/mlflow.db"


def test_a_folder_that_holds_no_results_is_refused():
    with pytest.raises(InputError, match="Give the --out folder"):
        log_run(".")


def folders_of_files(store):
    with client_variables():
        client, experiment = open_store(store_uri(store))
        runs = client.search_runs([experiment])
    folders = [Path(unquote(run.info.artifact_uri.removeprefix("file://"))) for run in runs]
    assert all((folder / "front.csv").exists() for folder in folders)
    return [folder.parents[1].relative_to(Path.cwd()).as_posix() for folder in folders]


def test_a_store_keeps_its_files_beside_it_however_it_is_named_and_wherever_it_goes():
    runs = [solve(CITY, **SMALL, seed=seed, tracking=False) for seed in range(4)]
    log_run(runs[0], tracking="sqlite:///first/mlflow.db?timeout=30")
    log_run(runs[1], tracking="sqlite+pysqlite:///first/mlflow.db")
    assert os.listdir() == ["first"]
    log_run(runs[2], tracking="sqlite:///file:first/mlflow.db?mode=rwc&uri=true")
    assert folders_of_files("first") == ["first/mlartifacts"] * 3
    moved = "why? 100%25 Łódź"
    os.rename("first", moved)
    log_run(runs[3], tracking=moved)
    assert folders_of_files(moved) == [f"{moved}/mlartifacts"] * 4
    assert not Path("first").exists()
    shutil.copytree(moved, "copy")
    assert folders_of_files("copy") == ["copy/mlartifacts"] * 4
    shutil.copytree(moved, "bare", ignore=shutil.ignore_patterns("mlartifacts"))
    assert folders_of_files("bare") == [f"{moved}/mlartifacts"] * 4


@pytest.mark.parametrize("uri", ["postgresql://127.0.0.1/runs", "mysql+pymysql://127.0.0.1/runs"])
def test_another_database_keeps_its_files_with_the_default_store(uri):
    assert artifact_root(store_uri(uri)) == artifact_root(store_uri())
    assert artifact_root("http://127.0.0.1:5000") is None


def test_each_piece_of_work_has_a_name_of_its_own_a_dataset_and_an_address(mlflow_store, caplog):
    caplog.set_level("INFO", "dockshift")
    for out in ("a/run", "b/run", None):
        solve(CITY, **SMALL, out=out)
    for out in ("one", "two"):
        run_study({"seeds": 1, "variants": {"a": SMALL}}, instance=CITY, out=out, workers=1)
    runs = mlflow_store.runs()
    assert len({run.info.run_name for run in runs}) == 7
    for run in runs:
        assert [given.dataset.name for given in run.inputs.dataset_inputs] == [CITY.name]
        assert CITY.name in run.info.run_name
        page = f"http://127.0.0.1:5000/#/experiments/{run.info.experiment_id}/runs/{run.info.run_id}?"
        assert caplog.text.count(page) == (views.PARENT_TAG not in run.data.tags)


def test_the_median_run_follows_a_growing_study(mlflow_store):
    for seeds in (1, 3, 5):
        study = run_study({"seeds": seeds, "variants": {"a": SMALL}}, instance=CITY, out="study", workers=1)
        (middle,) = (run.data.metrics for run in mlflow_store.runs() if run.data.tags.get("median_run") == "yes")
        assert middle["rhv"] == middle["median_rhv"] == study.indicators["rhv"].median()


def test_an_address_says_how_to_serve_it_and_holds_no_password():
    assert views.directions("https://me:secret@team/ml/", "#/a", 5000) == "MLflow: https://team/ml/#/a"
    assert views.directions("databricks", "#/a", 5000) is None
    line = views.directions(uri := store_uri("my store"), "#/a", 5001)
    assert line == f"MLflow: http://127.0.0.1:5001/#/a (served by: dockshift ui --tracking '{uri}' --port 5001)"


def test_a_long_description_keeps_its_links_and_whole_rows():
    table = markdown.table(["name"], [["<" * 100]] * 100)
    described = markdown.description("Best: a", {"Report": "#/a"}, table, ["A note."], 6_000)
    assert len(described) <= 6_000
    assert "[Report](#/a)" in described
    assert described.endswith("&#60; |\n\n…")


def test_a_night_is_named_by_its_date_and_has_an_address(mlflow_store, caplog):
    caplog.set_level("INFO", "dockshift")
    night = tonight(status(), tracking=True)
    (run,) = mlflow_store.runs()
    assert run.info.run_name.startswith(f"night of {night.settings['date']} in ")
    assert run.data.tags["result"].startswith("Riders saved on")
    assert "[Open the report]" in run.data.tags["mlflow.note.content"]
    assert f"/runs/{run.info.run_id}?" in caplog.text
