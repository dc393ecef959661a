"""A server that fails now and then, and a store that changes during a study."""

import json
import sqlite3
import threading
from contextlib import closing
from functools import partial
from http.server import BaseHTTPRequestHandler, HTTPServer
from types import SimpleNamespace

import pytest

from dockshift import InputError
from dockshift.platform.tracking import store, views
from dockshift.platform.tracking.backend import ClientBackend
from dockshift.platform.tracking.schema import SchemaError
from dockshift.platform.tracking.store import plain_sqlite_file, store_uri
from dockshift.platform.tracking.tracker import track_family
from dockshift.platform.tracking.writer import Entry, Writer
from tests.platform.tracking.test_sqlite_backend import copy_of_store

CITY = {"name": "city", "hash": "9876543210", "stations": 3}


@pytest.fixture
def server(mlflow_store, monkeypatch):
    """MLflow's own server, on loopback. `faults` has, by request, whether each next one works before it fails."""
    from mlflow.server import app, handlers

    monkeypatch.setattr(store, "_PAUSE_SECONDS", (0, 0))
    monkeypatch.setenv("_MLFLOW_SERVER_FILE_STORE", store_uri())
    monkeypatch.setenv("_MLFLOW_SERVER_ARTIFACT_ROOT", store.artifact_root(store_uri()))
    monkeypatch.setattr(handlers, "_tracking_store", None)
    faults = {}

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
            answer = partial(app.test_client().open, self.path, method=self.command, data=body)
            status, text = 503, b"Service Unavailable"
            if not (coming := faults.get(self.path.rpartition("mlflow/")[2])) or (fault := coming.pop(0)) is None:
                reply = answer(content_type="application/json")
                status, text = reply.status_code, reply.data
            elif fault == "after":
                answer(content_type="application/json")
            self.send_response(status)
            self.end_headers()
            self.wfile.write(text)

        do_GET = do_POST  # noqa: N815

    with HTTPServer(("127.0.0.1", 0), Handler) as listener:
        threading.Thread(target=listener.serve_forever).start()
        yield SimpleNamespace(uri=f"http://127.0.0.1:{listener.server_port}", faults=faults)
        listener.shutdown()


def log_family(uri):
    with track_family(uri, Entry("the parent", "the parent"), None) as tracker:
        for key in ("one child", "other child"):
            tracker.submit(partial(Writer.log, key=key, make=partial(Entry, key, key, instance=CITY, finished=5)))


def statuses(mlflow_store):
    return sorted((run.data.tags["dockshift.id"], run.info.status) for run in mlflow_store.runs())


@pytest.mark.parametrize("fault", ["before", "after"])
def test_a_503_loses_no_run_and_doubles_none(server, mlflow_store, caplog, fault):
    server.faults.update({"runs/create": [None, None, fault], "runs/log-inputs": [fault]})
    log_family(server.uri)
    assert not any(server.faults.values())
    assert statuses(mlflow_store) == [(key, "FINISHED") for key in ("one child", "other child", "the parent")]
    assert "Cannot log" not in caplog.text


def test_logging_that_is_given_up_leaves_no_parent_running(server, mlflow_store, caplog):
    server.faults["runs/create"] = [None, *["before"] * 3]
    log_family(server.uri)
    assert statuses(mlflow_store) == [("the parent", "KILLED")]
    assert caplog.text.count("The results are safe") == 1


@pytest.mark.usefixtures("mlflow_store")
@pytest.mark.parametrize(
    ("change", "error", "cause"),
    [
        ("UPDATE experiments SET lifecycle_stage = 'deleted'", InputError, "was deleted: restore it"),
        ("UPDATE alembic_version SET version_num = 'fffffffffff0'", SchemaError, "upgrade MLflow"),
    ],
)
def test_a_store_that_changes_during_a_study_takes_no_more_runs(change, error, cause):
    uri = copy_of_store("copy")
    writer = Writer(uri)
    writer.begin(Entry("the parent", "the parent"))
    writer.flush()
    with closing(sqlite3.connect(plain_sqlite_file(uri))) as database:
        database.executescript(change)
        before = list(database.iterdump())
        writer.log("one child", partial(Entry, "one child", "one child"))
        with pytest.raises(error, match=cause):
            writer.flush()
        assert list(database.iterdump()) == before


@pytest.mark.usefixtures("mlflow_store")
@pytest.mark.parametrize("options", ["", "?timeout=20"])  # with options, MLflow's client writes
def test_only_our_latest_views_are_kept_and_all_of_the_users(monkeypatch, options):
    def log(number):
        writer = Writer(store_uri() + options)
        run_id = writer.begin(Entry(f"study number {number}", "study", view=views.OVERVIEW, finished=number))
        writer.end("FINISHED")
        return views.view_tag(run_id)

    monkeypatch.setattr(views, "MOST_VIEWS", 2)
    backend = ClientBackend(store_uri())
    kept = {
        views.view_tag("mine"): json.dumps({"name": "mine", "createdAt": 1, "state": ""}),
        views.view_tag("shared"): "deflate;eJw=",
        views.view_tag(views.OVERVIEW_KEY): views.saved_view(views.OVERVIEW, "all", saved=0),
    }
    of_an_earlier_release = {views.view_tag("0" * 32): json.dumps({"name": "old", "createdAt": 0, "state": ""})}
    for tag, value in (kept | of_an_earlier_release).items():
        backend.tag_experiment(tag, value)
    ours = [log(number) for number in (1, 2, 3)]
    assert {tag for tag in backend.experiment_tags() if tag.startswith(views.view_tag(""))} == {*kept, *ours[1:]}
