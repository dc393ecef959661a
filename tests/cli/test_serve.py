"""The real command, with the real clock."""

import csv
import random
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from unittest.mock import patch

import psutil
import pytest
import requests
from typer.testing import CliRunner

from dockshift.cli.app import app
from dockshift.model.errors import InputError
from dockshift.server.demo.city import SimulatedCity
from dockshift.server.demo.feed import SimulatedFeed
from dockshift.server.demo.synthetic import demo_instance, endless_trips
from dockshift.server.listener import listen
from dockshift.store.instance.folder import save_instance

HANGING = """
import pathlib, time

class Hanging:
    def next_stop(self, state, truck):
        pathlib.Path("asked").touch()
        time.sleep(600)

    quantity = next_stop
"""


@pytest.fixture
def arguments():
    instance = demo_instance(stations=12, trucks=3, shift_minutes=1_440)
    save_instance(instance, "city")
    Path("fleet.toml").write_text(
        '[[trucks]]\nname = "van"\ncount = 3\ncapacity = 20\nstart_load = 10\nspeed_kmh = 1\nshift_minutes = 600\n'
    )
    with SimulatedFeed(SimulatedCity(instance, endless_trips(instance), time.time())) as feed:
        yield ["serve", "city", "--status", feed.url, "--fleet", "fleet.toml", "--out", "live", "--port", "0"]


class Server:
    def __init__(self, process):
        self.process = process
        self.lines = [process.stdout.readline().rstrip() for _ in range(4)]
        assert all(self.lines), Path("log").read_text()
        self.url = self.lines[0].split()[-1].partition("/page/")[0]
        self.secrets = [line.rpartition("/")[2] for line in self.lines]
        self.children = psutil.Process(process.pid).children(recursive=True)

    def call(self, holder, path, body=None):
        with requests.Session() as session:
            session.trust_env = False
            session.headers["Authorization"] = f"Bearer {self.secrets[holder]}"
            return session.request("POST" if body else "GET", self.url + path, json=body, timeout=60)

    def trucks(self):
        return self.call(0, "/api/city").json()["trucks"]

    def stops(self):
        """Return the stops of the last days, since the test may run at 04:00."""
        days = {time.strftime("%F", time.gmtime(time.time() - hours * 3_600)) for hours in (4, 5)}
        tables = (self.call(0, f"/api/stops.csv?day={day}").text for day in sorted(days))
        return [row for table in tables for row in csv.DictReader(table.splitlines())]

    def end(self, how):
        """Return the exit status, once the server and all its children are gone."""
        self.process.send_signal(how)
        status = self.process.wait(60)
        assert self.children
        wait_until(lambda: all(map(has_ended, self.children)))
        return status


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


@contextmanager
def started(*arguments):
    command = [sys.executable, "-m", "dockshift", *arguments]
    with (
        Path("log").open("a") as log,
        subprocess.Popen(command, stdout=subprocess.PIPE, stderr=log, text=True) as one,
    ):
        try:
            yield Server(one)
        finally:
            one.kill()


def refusal(*arguments):
    with patch("signal.signal"), patch("dockshift.cli.serve.logging"):  # this process is not the command's
        error = CliRunner().invoke(app, arguments).exception
    assert isinstance(error, InputError), error
    return str(error)


def stop_number(number):
    """Return a stop at the avoided station, so that it withdraws no other truck's order."""
    return {"id": f"stop {number}", "action": "done", "station": "11", "moved": (-1) ** number}


def tap_until_killed(server, first, enough, under_way):
    number = first
    while True:
        if number == first + enough:
            under_way.set()
        try:
            status = server.call(1, "/api/taps", stop_number(number)).status_code
        except requests.RequestException:
            return number
        assert status in (200, 429)
        number += status == 200


def kill_during_taps(server, first, draws):
    """Return the number of the first stop that got no answer."""
    under_way = threading.Event()
    with ThreadPoolExecutor() as pool:
        tapping = pool.submit(tap_until_killed, server, first, draws.randint(3, 12), under_way)
        under_way.wait(60)
        time.sleep(draws.uniform(0, 0.03))
        assert server.end(signal.SIGKILL) == -signal.SIGKILL
        return tapping.result()


@pytest.mark.slow
def test_kill_9_during_taps_loses_nothing(arguments):
    arguments += ["--policy", "reactive", "--set", "margin=0.5", "--set", "min_bikes=1", "--avoid", "11"]
    draws = random.Random(0)
    with started(*arguments) as server:
        assert [line.partition(":")[0] for line in server.lines] == ["Dispatcher", "Truck 1", "Truck 2", "Truck 3"]
        assert Path("live/links.txt").read_text().splitlines() == server.lines
        assert "Another server is working in live" in refusal(*arguments)
        server.call(0, "/api/commands", {"id": "renew", "action": "renew", "truck": 3})
        server.call(2, "/api/taps", {"id": "load", "action": "load", "bikes": 7})
        for truck in (2, 1):
            server.call(truck, "/api/taps", {"id": "start", "action": "start"})
        secrets = [line.rpartition("/")[2] for line in Path("live/links.txt").read_text().splitlines()]
        order = server.trucks()[1]["order"]
        assert [station["id"] for station in server.call(0, "/api/city").json()["stations"] if station["closed"]] == [
            "11"
        ]
        unanswered = kill_during_taps(server, 0, draws)

    for is_last in (False, False, True):
        with started(*arguments) as server:
            assert server.secrets == secrets
            assert len(server.stops()) in (unanswered, unanswered + 1)
            assert server.call(1, "/api/taps", stop_number(unanswered)).ok
            assert [int(stop["moved"]) for stop in server.stops()] == [(-1) ** n for n in range(unanswered + 1)]
            first, second, _ = server.trucks()
            assert (first["load"], second["load"]) == (9 + unanswered % 2, 7)
            assert (second["order"]["number"], second["order"]["station"]) == (order["number"], order["station"])
            if is_last:
                assert server.end(signal.SIGINT) == 0
            else:
                unanswered = kill_during_taps(server, unanswered + 1, draws)

    log = Path("log").read_text()
    assert "Traceback" not in log
    assert "Saved" not in log
    assert "The history is old" in log
    assert not any(secret in log for secret in secrets)


@pytest.mark.slow
def test_sigterm_ends_it_cleanly_while_the_policy_hangs(arguments):
    Path("own.py").write_text(HANGING)
    with started(*arguments, "--policy", "own.py:Hanging") as server, ThreadPoolExecutor() as pool:
        Path("asked").unlink(missing_ok=True)
        pool.submit(server.call, 1, "/api/taps", {"id": "start", "action": "start"})
        wait_until(Path("asked").exists)
        assert server.trucks()[0]["status"] == "waiting"
        assert server.end(signal.SIGTERM) == 0
    assert "Traceback" not in Path("log").read_text()
    assert not Path("live/.lock").exists()


@pytest.mark.parametrize(
    ("more", "words"),
    [
        (["--demo"], "--demo brings its own city"),
        (["--policy", "nothing"], "give one policy"),
        (["--policy", "sheets,reactive"], "give one policy"),
        (["--policy", "lookahed"], "Did you mean 'lookahead'"),
        (["--set", "horizon=3"], "horizon_minutes"),
        (["--set", "fleet=other.toml"], "--set cannot give fleet"),
        (["--avoid", "nowhere"], "nowhere"),
        (["--header", "Key"], "A header needs a name and a value"),
        (["--interval", "0"], "--interval is 0"),
        (["--url", "example.org"], "--url should be"),
        (["--out", "city/live"], "would change the instance"),
        (["--out", "."], "holds city"),
    ],
)
def test_bad_flags_are_refused_and_leave_nothing(arguments, more, words):
    assert words in refusal(*arguments, *more)
    assert not Path("live").exists()


def test_a_taken_port_and_missing_flags_are_refused(arguments):
    with listen() as taken:
        assert "--port 0" in refusal(*arguments, "--port", str(taken.getsockname()[1]))
    assert "--status and --out" in refusal("serve", "city")
    assert not Path("live").exists()


def test_the_demo_refuses_an_interval_of_zero_like_any_other():
    assert "--demo brings its own city" in refusal("serve", "--demo", "--interval", "0", "--host", "")
