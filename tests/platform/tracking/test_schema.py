"""Stores that an older or a newer MLflow has left."""

import re
import shlex
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest

from dockshift import InputError, load_run, log_run, run_study, solve, synthetic_city
from dockshift.platform.tracking import schema
from dockshift.platform.tracking.sqlite_backend import sqlite_backend
from dockshift.platform.tracking.store import client_variables, open_store, plain_sqlite_file, store_uri

CITY = synthetic_city(15, days=10)
SMALL = {"algorithm": "nsga2", "population": 10, "generations": 3}


def older_store(folder):
    """Make a store with all of MLflow's migrations but the last."""
    uri = store_uri(folder)
    Path(folder).mkdir()
    with client_variables():
        from alembic.command import upgrade
        from alembic.script import ScriptDirectory
        from mlflow.store.db.utils import _get_alembic_config
        from mlflow.store.tracking.dbmodels.initial_models import Base
        from sqlalchemy import NullPool, create_engine

        config = _get_alembic_config(uri)
        previous = ScriptDirectory.from_config(config).get_revision("head").down_revision
        with create_engine(uri, poolclass=NullPool).begin() as connection:
            Base.metadata.create_all(connection)
            config.attributes["connection"] = connection
            upgrade(config, previous)
    with closing(sqlite3.connect(plain_sqlite_file(uri))) as store, store:
        store.execute(
            "INSERT INTO experiments (experiment_id, name, artifact_location, lifecycle_stage) "
            "VALUES (1, 'dockshift', ?, 'active')",
            (Path(folder, "mlartifacts").resolve().as_uri(),),
        )
    return uri


def content(uri):
    with closing(sqlite3.connect(plain_sqlite_file(uri))) as store:
        return list(store.iterdump())


@pytest.mark.slow
def test_an_older_store_gets_one_line_of_advice_that_works(cli, free_port):
    uri = older_store("my store")
    before = content(uri)
    solve(CITY, **SMALL, out="run", tracking=False)
    for command in (["log", "run"], ["ui", "--port", free_port()]):
        (line,) = cli(*command, "--tracking", "my store", status=2).stderr.splitlines()
        advice = shlex.split(re.search("`(.*)`", line)[1])
        assert advice == ["mlflow", "db", "upgrade", uri]
    assert content(uri) == before

    with client_variables():
        subprocess.run([sys.executable, "-m", *advice], check=True)
        run_id = log_run("run", tracking="my store")
        client, _ = open_store(uri)
        assert client.get_run(run_id).info.status == "FINISHED"


@pytest.mark.usefixtures("mlflow_store")
@pytest.mark.parametrize("change", ["", "DROP TABLE webhook_events"])
def test_a_newer_store_is_not_written_and_costs_no_result(change, caplog):
    solve(CITY, **SMALL)
    uri = store_uri("newer.db")  # a copy, so its files' paths would be updated too
    with closing(sqlite3.connect(plain_sqlite_file(store_uri()))) as old, closing(sqlite3.connect("newer.db")) as new:
        old.backup(new)
        new.executescript(f"UPDATE alembic_version SET version_num = 'fffffffffff0'; {change}")
        new.executescript("UPDATE experiments SET artifact_location = 'file:///gone/mlartifacts'")
    before = content(uri)

    run = solve(CITY, **SMALL, out="run", tracking=uri)
    assert load_run("run").plans == run.plans
    study = run_study({"seeds": 2, "variants": {"a": SMALL}}, instance=CITY, out="study", workers=1, tracking=uri)
    assert len(study.indicators) == 2
    assert caplog.text.count("upgrade MLflow. The results are safe.") == 2
    with pytest.raises(InputError, match=r"upgrade MLflow\.$"):
        log_run("run", tracking=uri)
    assert content(uri) == before


def test_a_revision_that_only_mlflow_knows_goes_through_its_client(mlflow_store, monkeypatch):
    assert sqlite_backend(store_uri())
    monkeypatch.setattr(schema, "KNOWN_REVISION", "earlier")
    assert not sqlite_backend(store_uri())
    solve(CITY, **SMALL)
    assert [run.info.status for run in mlflow_store.runs()] == ["FINISHED"]
