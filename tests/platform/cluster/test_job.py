"""Jobs and clients, against a real `ray start --head` on loopback."""

import os
import re
import shlex
import shutil
import socket
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

from dockshift import load_study, save_instance, synthetic_city
from dockshift.platform.cluster.loopback import loopback_variables
from dockshift.platform.tracking.store import client_variables, open_store, store_uri

DOCUMENTED = re.search(r"ray job submit .*", (Path(__file__).parents[3] / "docs/how-to/cluster.md").read_text())[0]


@pytest.fixture
def head(request, tmp_path, free_port, wait_until):
    """Yield the ports and the environment of a head node that disturbs no other cluster."""
    (home := tmp_path / "home").mkdir()
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    environment = (
        os.environ | loopback_variables(home) | {"PATH": path, "RAY_AUTH_MODE": getattr(request, "param", "token")}
    )
    names = ("port", "dashboard-port", "dashboard-agent-listen-port", "ray-client-server-port")
    ports = {name: free_port() for name in names}
    scratch = tempfile.mkdtemp(prefix="ray")  # a socket's path must be short
    command = ["ray", "start", "--head", "--block", "--num-cpus=2", f"--temp-dir={scratch}"]
    command += ["--min-worker-port=0", "--max-worker-port=0", *(f"--{name}={port}" for name, port in ports.items())]

    def listening():
        assert process.poll() is None
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", ports["dashboard-agent-listen-port"])) == 0

    with subprocess.Popen(command, env=environment) as process:
        try:
            wait_until(listening)
            yield ports, environment
        finally:
            process.terminate()
    shutil.rmtree(scratch, ignore_errors=True)


def test_a_submitted_study_uses_the_cluster_and_outlives_the_jobs_folder(head, tmp_path):
    ports, environment = head
    address = f"http://127.0.0.1:{ports['dashboard-port']}"
    save_instance(synthetic_city(20, days=10), "project/city")
    Path("project/own.py").write_text("def flip(order, rng):\n    return order[::-1]\n")
    Path("project/study.toml").write_text(
        'instance = "city"\nseeds = 2\n[settings]\nalgorithm = "nsga2"\ngenerations = 5\n'
        '[variants.plain]\n[variants.own]\nmutation = "own.py:flip"\n'
    )
    command = shlex.split(DOCUMENTED.replace("http://127.0.0.1:8265", address))
    done = subprocess.run(
        command, cwd="project", env=environment, capture_output=True, text=True, timeout=600, check=False
    )
    assert done.returncode == 0, done.stdout + done.stderr
    assert "Using the Ray cluster at" in done.stdout
    study = load_study(tmp_path / "home" / "dockshift-results" / command[-1])
    assert len(study.indicators) == 4
    with client_variables():
        client, experiment = open_store(store_uri())
        assert len(client.search_runs([experiment], f"tags.`dockshift.id` = '{study.record['id']}'")) == 1


@pytest.mark.parametrize("head", ["disabled"], indirect=True)
def test_the_advice_for_a_cluster_with_authentication_off_works(head, cli):
    ports, environment = head
    solving = ("solve", "--algorithm", "nsga2", "--generations", 2, "--no-tracking", "--workers", 1, "--ray")
    for out, address in (
        ("a", f"127.0.0.1:{ports['port']}"),
        ("b", f"ray://localhost:{ports['ray-client-server-port']}"),
    ):
        refused = cli(*solving, address, "--out", out, env=environment | {"RAY_AUTH_MODE": "token"}, status=2)
        assert "set RAY_AUTH_MODE=disabled" in refused.stderr
        assert "Using the Ray cluster" in cli(*solving, address, "--out", out, env=environment).stderr
