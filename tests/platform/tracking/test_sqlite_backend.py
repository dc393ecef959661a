"""Rows written directly must be the rows that MLflow's client writes."""

import sqlite3
import subprocess
import sys
from collections import Counter
from contextlib import closing
from dataclasses import replace
from functools import partial
from pathlib import Path

import pytest

from dockshift import solve, synthetic_city
from dockshift.platform.tracking import sqlite_backend
from dockshift.platform.tracking.store import client_variables, open_store, plain_sqlite_file, store_uri
from dockshift.platform.tracking.views import OVERVIEW
from dockshift.platform.tracking.writer import Entry, Writer

SMALL = {"algorithm": "nsga2", "population": 10, "generations": 3}


def copy_of_store(name):
    Path(name).mkdir()
    with (
        closing(sqlite3.connect(plain_sqlite_file(store_uri()))) as old,
        closing(sqlite3.connect(f"{name}/mlflow.db")) as new,
    ):
        old.backup(new)
    return store_uri(name)


def write_family(uri):
    parent = Entry("parent", "first name", {"a": 1}, {"best": 1}, tags={"note": "old"}, finished=1)
    history = {"step": range(300), "seconds": [0.01 * n for n in range(300)], "curve": [-n / 7 for n in range(300)]}
    child = Entry("", "é <'>", {"x": None, "y": "z" * 7000}, {"nan": float("nan")}, history, {}, {"a.txt": "é"}, 9, 3)
    city = {"name": "é <'>", "hash": "0123456789", "stations": 3}
    parent, child = replace(parent, instance=city, view=OVERVIEW), replace(child, instance=city, result="a*b")
    for keys, finished in (("abc", 1), ("bcd", 2)):
        writer = Writer(uri)
        writer.begin(replace(parent, name=f"name {keys}", tags={"note": keys}, metrics={"best": -finished}))
        for key in keys:
            writer.log(key, partial(replace, child, key=key, failed=key == "c"))
            writer._write(writer._known[key].run_id, Entry(key, "", metrics={"rhv": -finished}, finished=finished))
        writer.keep_only(keys)
        writer.end("FINISHED")


def content(name):
    """Return every row and file of this test's runs, with keys in place of ids, and without the clock's times."""
    with closing(sqlite3.connect(f"{name}/mlflow.db")) as store:
        keys = dict(store.execute("SELECT run_uuid, value FROM tags WHERE key = 'dockshift.id' AND length(value) < 9"))
        store.execute("UPDATE runs SET deleted_time = deleted_time > 0, end_time = min(end_time, 10000)")
        store.execute("UPDATE inputs SET input_uuid = ''")
        keys |= dict(store.execute("SELECT dataset_uuid, digest FROM datasets WHERE digest = '01234567'"))
        store.execute("UPDATE runs SET start_time = min(start_time, 10000)")
        for table in ("metrics", "latest_metrics"):
            store.execute(f"UPDATE {table} SET timestamp = 0 WHERE key = 'best'")
        rows = [line for line in store.iterdump() if any(run_id in line for run_id in keys)]
        for run_id, place in store.execute("SELECT run_uuid, artifact_uri FROM runs"):
            files = Path(place.removeprefix("file://")).glob("*") if run_id in keys else ()
            rows += [f"{file}: {file.read_text('utf-8')}" for file in files]
    for run_id, key in keys.items():
        rows = [row.replace(run_id, key) for row in rows]
    return sorted(row.replace(f"/{name}/", "/") for row in rows)


@pytest.mark.usefixtures("mlflow_store")
@pytest.mark.parametrize("most_waiting", [10_000, 1])
def test_rows_and_files_are_those_of_mlflows_client(monkeypatch, most_waiting):
    monkeypatch.setattr(sqlite_backend, "_MOST_WAITING", most_waiting)
    direct, by_client = copy_of_store("direct"), copy_of_store("client") + "?timeout=30"
    assert sqlite_backend.sqlite_backend(direct)
    assert not sqlite_backend.sqlite_backend(by_client)
    write_family(direct)
    write_family(by_client)
    assert len(content("direct")) > 2400
    assert content("direct") == content("client")
    tables = Counter(row.split('"')[1] for row in content("direct") if row.startswith("INSERT"))
    assert (tables["datasets"], tables["inputs"], tables["experiment_tags"]) == (1, 5, 2)


@pytest.mark.usefixtures("mlflow_store")
def test_a_store_of_another_layout_is_left_to_the_client():
    uri = copy_of_store("later")
    with closing(sqlite3.connect("later/mlflow.db")) as store:
        store.execute("ALTER TABLE metrics ADD COLUMN unit TEXT")
    assert not sqlite_backend.sqlite_backend(uri)
    run_id = Writer(uri).log("key", lambda: Entry("key", "name", metrics={"rhv": 0.5}))
    assert open_store(uri)[0].get_run(run_id).data.metrics == {"rhv": 0.5}


@pytest.mark.slow
def test_a_solve_imports_no_mlflow_once_the_store_is_made():
    with client_variables():
        open_store(store_uri("new"))
    program = f"import dockshift, sys; dockshift.solve(dockshift.synthetic_city(15), **{SMALL}, tracking='new');"
    subprocess.run([sys.executable, "-c", program + "sys.exit('mlflow' in sys.modules)"], check=True)
    with client_variables():
        client, experiment = open_store(store_uri("new"))
        (run,) = client.search_runs([experiment])
        assert "report.html" in {file.path for file in client.list_artifacts(run.info.run_id)}


def test_a_store_that_cannot_be_made_costs_one_warning(caplog):
    Path("file").touch()
    assert solve(synthetic_city(15), **SMALL, tracking="file/store").plans
    assert caplog.text.count("Cannot log to MLflow") == 1


def test_a_store_whose_making_is_interrupted_is_not_left_half_made(monkeypatch):
    def interrupt(_path):
        raise KeyboardInterrupt

    monkeypatch.setattr("dockshift.platform.tracking.store._on_local_disk", interrupt)
    with pytest.raises(KeyboardInterrupt), client_variables():
        open_store(store_uri("new"))
    assert {file.name for file in Path("new").iterdir()} <= {"mlflow.db.lock"}
