import os
import socket
import subprocess
import sys
import time
from contextlib import nullcontext, suppress
from pathlib import Path

import psutil
import pytest
import ray

from dockshift import InputError, run_study, save_instance, synthetic_city
from dockshift.evaluation.scoring import Scorer
from dockshift.model.settings import ScoringSettings
from dockshift.platform.cluster.actors import ray_evaluator
from dockshift.platform.cluster.connection import _require_reachable, connect
from dockshift.platform.cluster.loopback import loopback
from dockshift.platform.environment import chosen_address, default_address

HELD_UP = """
import os, time

def flip(order, rng):
    while not os.path.exists({gate!r}):  # so the study is sure to be unfinished when it is killed
        time.sleep(0.1)
    return order[::-1]
"""


def test_a_local_cluster_has_a_token_and_leaves_no_trace(monkeypatch, tmp_path):
    monkeypatch.setenv("HOME", str(tmp_path))
    before = dict(os.environ)
    with connect("local", workers=1):
        assert os.environ["HOME"] == str(tmp_path)
        assert [node["NodeManagerAddress"] for node in ray.nodes()] == ["127.0.0.1"]
        assert ray._raylet.get_authentication_mode() == ray._raylet.AuthenticationMode.TOKEN
        assert default_address(1, 1) == "auto"
    assert (dict(os.environ), os.listdir(tmp_path), ray.is_initialized()) == (before, [], False)


@pytest.mark.parametrize(
    ("address", "message"),
    [
        ("127.0.0.1:{}", "No Ray cluster answers"),
        ("http://127.0.0.1:{}", "ray job submit"),
        ("locall", "not a Ray address"),
        ("127.0.0.1:port", "not a Ray address"),
    ],
)
def test_a_wrong_address_is_refused(address, message, free_port, tmp_path):
    with loopback(tmp_path), pytest.raises(InputError, match=message), connect(address.format(free_port())):
        pass


def test_ray_starts_only_where_it_can_help():
    assert [default_address(*case) for case in ((2, 9), (1, 9), (2, 1))] == ["local", None, None]


def test_a_tunnel_on_localhost_is_not_taken_for_the_nodes_own_address(monkeypatch):
    monkeypatch.setattr(ray.util, "get_node_ip_address", lambda: "127.0.0.2")
    with socket.create_server(("127.0.0.1", 0)) as tunnel:
        _require_reachable(f"ray://localhost:{tunnel.getsockname()[1]}")
        tunnel.settimeout(5)
        with tunnel.accept()[0] as knock:
            assert knock.recv(1) == b""


def test_ray_may_be_true_or_false(monkeypatch):
    assert [chosen_address(given, "usual") for given in (True, False, None, "auto")] == ["local", None, "usual", "auto"]
    monkeypatch.setenv("RAY_ADDRESS", "127.0.0.1:6379")
    assert chosen_address(True) == "auto"
    with pytest.raises(InputError, match="use workers"):
        chosen_address(4)


def test_an_actor_that_is_killed_for_lack_of_memory_is_replaced(monkeypatch, caplog):
    def slowly(_problem, task):
        time.sleep(0.2)
        return task

    # With a threshold of nothing, Ray's monitor finds memory short whenever it looks.
    monkeypatch.setenv("RAY_memory_usage_threshold", "0.001")
    monkeypatch.setenv("RAY_min_memory_free_bytes", "-1")
    monkeypatch.setenv("RAY_memory_monitor_refresh_ms", "3000")
    problem, deadline = Scorer(synthetic_city(10, days=5), ScoringSettings()).train, time.monotonic() + 120
    with ray_evaluator(problem, address="local", workers=1) as evaluator:
        while "lack of memory" not in caplog.text:
            assert evaluator.map(slowly, range(5)) == list(range(5))
            assert time.monotonic() < deadline
        assert len(evaluator.actors) + len(evaluator._starting) == 1


def test_a_study_survives_kill_9_of_its_driver(mlflow_store, wait_until):
    save_instance(synthetic_city(30, days=10), "city")
    Path("own.py").write_text(HELD_UP.format(gate=str(Path("gate").resolve())))
    Path("s.toml").write_text(
        'instance = "city"\nseeds = 4\n[settings]\nalgorithm = "nsga2"\npopulation = 20\ngenerations = 5\n'
        '[variants.a]\n[variants.b]\noperators = "ab2"\n[variants.c]\nmutation = "own.py:flip"\nmutation_rate = 1\n'
    )
    command = [sys.executable, "-m", "dockshift", "study", "s.toml", "--out", "out", "--workers", "2"]
    with subprocess.Popen(command) as driver:
        try:
            wait_until(lambda: driver.poll() is not None or len(mlflow_store.runs()) > 2)
            # Ray's two agents take a minute to notice the end, but they are idle meanwhile.
            family = [
                child for child in psutil.Process(driver.pid).children(True) if "Agent" not in str(child.cmdline())
            ]
        finally:
            driver.kill()
    kept = {path: path.read_bytes() for path in Path("out").glob("runs/*/*/run.json")}
    assert 2 <= len(kept) < 12
    Path("gate").touch()

    run_study("s.toml", out="out", workers=1)
    run_study("s.toml", out="unbroken", workers=1, tracking=False)
    assert all(path.read_bytes() == content for path, content in kept.items())
    for table in ("indicators.csv", "tests.csv", "reference_front.csv", "tables.tex"):
        assert Path("out", table).read_bytes() == Path("unbroken", table).read_bytes()
    assert [run.info.status for run in mlflow_store.runs()] == ["FINISHED"] * 13
    wait_until(lambda: not any(map(alive, family)))  # Ray's processes end with their driver


def alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() != psutil.STATUS_ZOMBIE
    return False


@pytest.mark.parametrize(("aborts", "joins"), [(2, True), (99, False)])
def test_a_client_connection_that_ray_aborts_is_tried_again_but_not_for_ever(aborts, joins, monkeypatch):
    calls = []

    def init(**options):  # the real race cannot be brought about at will
        calls.append(options["address"])
        if len(calls) <= aborts:
            raise ConnectionAbortedError("Initialization failure from server")

    monkeypatch.setattr(ray, "init", init)
    monkeypatch.setattr("dockshift.platform.cluster.connection.cluster_cores", lambda: 1)
    with socket.create_server(("127.0.0.1", 0)) as server:
        address = f"ray://127.0.0.1:{server.getsockname()[1]}"
        with nullcontext() if joins else pytest.raises(InputError, match="Initialization failure"), connect(address):
            pass
    assert calls == [address] * (3 if joins else 5)
