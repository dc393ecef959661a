import json
import subprocess
import sys
import threading
from datetime import UTC, datetime
from pathlib import Path
from types import SimpleNamespace

import pytest
from filelock import FileLock

from dockshift import InputError, collect
from dockshift.ingest.feeds import collect as collecting
from tests.ingest.town import build, demand, epoch, serving, snapshot


class Operator:
    """A synthetic feed that moves on by half an hour, and loses a bike, at each poll."""

    def __init__(self):
        self.version, self.ttl, self.polls, self.step = "2.3", 0, 0, 1
        self.status_path, self.faults, self.listed = "/status", [], "a"
        self.third_poll = threading.Event()

    def __call__(self, path):
        path = path.partition("?")[0]
        if path == "/gbfs.json":
            files = {"station_information": "/information", "station_status": self.status_path}
            feeds = {"feeds": [{"name": name, "url": self.url + at} for name, at in files.items()]}
            return 200, json.dumps({"ttl": 0, "data": feeds if self.version == "3.0" else {"nb": feeds}}), {}
        if path == "/information":
            return 200, snapshot(0, [{"station_id": self.listed, "lat": 41.4, "lon": 2.18, "capacity": 20}]), {}
        if path != self.status_path:
            return 404, "", {}
        if self.faults and (fault := self.faults.pop(0)):
            return fault
        updated, key = epoch("2024-03-04 07:00") + 1800 * self.polls, "num_bikes_available"
        if self.version == "3.0":
            updated, key = datetime.fromtimestamp(updated, UTC).isoformat(), "num_vehicles_available"
        stations = [{"station_id": "a", key: 20 - self.polls, "is_renting": True, "last_reported": updated}]
        self.polls += self.step
        if self.polls == 3:
            self.third_poll.set()
        return 200, snapshot(updated, stations, ttl=self.ttl), {}


@pytest.fixture
def feed(monkeypatch):
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    operator = Operator()
    with serving(operator) as operator.url:
        operator.discovery = f"{operator.url}/gbfs.json"
        yield operator


@pytest.fixture
def pauses(monkeypatch):
    """Let the collector's time pass only while it sleeps, and list its sleeps."""
    slept = []
    monkeypatch.setattr(collecting, "time", SimpleNamespace(sleep=slept.append, monotonic=lambda: sum(slept)))
    return slept


def saved():
    return sorted(Path("feed").rglob("*.json.gz"))


@pytest.mark.parametrize("version", ["1.0", "3.0"])
def test_what_is_collected_builds(feed, pauses, version):
    feed.version = version
    assert collect(feed.discovery, "feed", snapshots=3) == 3
    instance, record = build(stations="feed", status="feed")
    assert (demand(instance), record["files_skipped"]) == ({("2024-03-04", "a"): 2}, [])


@pytest.mark.parametrize(("ttl", "pause"), [(0, 60), (300, 300), ("soon", 60)])
def test_polls_wait_for_the_ttl(feed, pauses, ttl, pause):
    feed.ttl = ttl
    collect(feed.discovery, "feed", snapshots=3)
    assert pauses == [pause] * 2


def test_errors_back_off_and_recover(feed, pauses):
    feed.faults = [None, (500, "", {}), (200, '{"data', {}), (503, "", {}), (429, "", {"Retry-After": "2000"})]
    assert collect(feed.discovery, "feed", snapshots=3) == 3
    assert pauses == [60, 60, 120, 240, 2000, 60]


def test_a_file_that_moves_is_found_again(feed, pauses, monkeypatch):
    monkeypatch.setattr(
        collecting.time, "sleep", lambda pause: (pauses.append(pause), setattr(feed, "status_path", "/new"))
    )
    assert (collect(feed.discovery, "feed", snapshots=2), len(pauses)) == (2, 2)


def test_an_unchanged_snapshot_is_saved_once_even_after_a_restart(feed, pauses):
    feed.step = 0
    assert [collect(feed.discovery, "feed", seconds=200) for _ in range(2)] == [1, 0]


def test_a_station_that_leaves_the_feed_stays_in_the_list(feed, pauses):
    collect(feed.discovery, "feed", snapshots=1)
    feed.listed = "b"
    collect(feed.discovery, "feed", snapshots=1)
    stations = json.loads(Path("feed/station_information.json").read_text())["data"]["stations"]
    assert [station["station_id"] for station in stations] == ["b", "a"]


def test_a_killed_collection_goes_on_with_nothing_lost(feed, cli):
    arguments = ["collect", feed.discovery, "--out", "feed", "--interval", "0.05"]
    with subprocess.Popen([sys.executable, "-m", "dockshift", *arguments], stderr=subprocess.DEVNULL) as process:
        feed.third_poll.wait(120)
        process.kill()
    before = {file: file.read_bytes() for file in saved()}
    cli(*arguments, "--snapshots", 2)
    assert len(saved()) == len(before) + 2 >= 4
    assert before == {file: file.read_bytes() for file in before}
    assert build(stations="feed", status="feed")[1]["files_read"] == len(saved())


def test_wrong_addresses_and_folders_are_refused(feed, pauses):
    with pytest.raises(InputError, match="answered 404"):
        collect(f"{feed.url}/other", "feed")
    with pytest.raises(InputError, match="no language 'fr', only nb"):
        collect(feed.discovery, "feed", language="fr")
    collect(f"{feed.discovery}?key=hidden", "feed", snapshots=1)
    assert "hidden" not in Path("feed/.collect.json").read_text()
    with pytest.raises(InputError, match="holds the feed"):
        collect(f"{feed.url}/status", "feed")
    with FileLock("feed/.lock"), pytest.raises(InputError, match="Another collection"):
        collect(feed.discovery, "feed")
