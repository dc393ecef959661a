"""Polling for the live service, against a feed on loopback."""

import json
import logging
import threading
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from dockshift import InputError, refresh_instance, synthetic_city
from dockshift.ingest.feeds import client
from dockshift.operations.live.levels.levels import Levels
from dockshift.operations.live.watch import FeedWatch
from tests.ingest.town import build, epoch, serving, snapshot

TOWN = synthetic_city(6, days=8)
CITY = replace(TOWN, stations=replace(TOWN.stations, capacity=np.full(6, 20), bikes=np.full(6, 10)))
IDS = CITY.stations.ids
START = epoch("2024-03-04 07:00")


def rows(bikes=5, docks=20, ids=IDS):
    return [
        {"station_id": station, "num_bikes_available": bikes, "num_docks_available": docks - bikes, "is_installed": 1}
        for station in ids
    ]


class Operator:
    """A feed in French, with a stepped clock."""

    def __init__(self):
        self.time = START
        self.rows = rows()
        self.fault = None  # a function that gives the status's reply
        self.asked = []

    def __call__(self, path):
        self.asked.append(path)
        name = path.partition("?")[0][1:]
        if name == "gbfs.json":
            files = [{"name": name, "url": f"/{name}"} for name in ("station_information", "station_status")]
            return 200, json.dumps({"data": {"fr": {"feeds": files}}}), {}
        if name == "station_information":
            listed = [{"station_id": station, "lat": 41.4, "lon": 2.18, "capacity": 20} for station in IDS]
            return 200, snapshot(self.time, listed), {}
        if name != "station_status":
            return 404, "", {}
        return self.fault() if self.fault else (200, snapshot(self.time, self.rows), {})

    def watch(self, path="gbfs.json", **options):
        url = f"{self.url}/{path}?key=SECRET"
        return FeedWatch(url, Path("feed"), CITY, lambda: self.time, **options)


@pytest.fixture
def feed(monkeypatch):
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    operator = Operator()
    with serving(operator) as operator.url:
        yield operator


def saved():
    return sorted(Path("feed").rglob("*.json.gz"))


def test_what_is_polled_builds_and_refreshes(feed):
    watch = feed.watch()
    (first,) = watch.start()
    assert (first.time, first.bikes.tolist()) == (START, [5] * 6)
    for bikes in (4, 3):
        feed.time += 1800
        feed.rows = rows(bikes)
        assert watch.poll().bikes.tolist() == [bikes] * 6
    assert watch.warnings == []
    _, record = build(stations="feed", status="feed")
    assert (record["files_read"], record["files_skipped"]) == (3, [])
    assert refresh_instance(CITY, "feed").stations.bikes.tolist() == [3] * 6


def test_headers_are_sent(feed, monkeypatch):
    sent = []
    send = client.requests.Session.send

    def spy(session, request, **options):
        sent.append(request.headers.get("X-Api-Key"))
        return send(session, request, **options)

    monkeypatch.setattr(client.requests.Session, "send", spy)
    feed.watch(headers={"X-Api-Key": "123"}).start()
    assert sent == ["123"] * 3


FAULTS = {
    "answered 500": lambda: (500, "", {}),
    "answered 404": lambda: (404, "", {}),
    "GBFS JSON": lambda: (200, '{"data', {}),
    "lists no stations": lambda: (200, snapshot(START, []), {}),
    "no bike and no free dock": lambda: (200, snapshot(START + 600, rows(0, 0)), {}),
    "no bikes at any": lambda: (200, snapshot(START + 600, rows(0)), {}),
    "has only 2 of the 6": lambda: (200, snapshot(START + 600, rows(ids=[*IDS[:2], "x", "y"])), {}),
    "another city's": lambda: (200, snapshot(START + 600, rows(docks=40)), {}),
    "in the future": lambda: (200, snapshot(START + 9000, rows()), {}),
    "only an old status": lambda: (200, snapshot(START, rows()), {}),
}


@pytest.mark.parametrize("cause", FAULTS)
def test_a_faulty_feed_is_down_until_it_mends_and_spoils_nothing(feed, cause, caplog):
    caplog.set_level(logging.DEBUG)
    watch = feed.watch()
    levels = Levels(CITY)
    levels.take(*watch.start())
    before = saved()
    feed.fault = FAULTS[cause]
    for _ in range(2):
        feed.time += 300
        if reading := watch.poll():
            levels.take(reading)
    assert levels.feed(feed.time).is_down
    (warning,) = watch.warnings
    assert cause in warning
    assert "--" not in warning
    assert caplog.text.count(warning) == 1
    assert saved() == before
    feed.fault = None
    levels.take(watch.poll())
    assert (levels.feed(feed.time).is_down, watch.warnings) == (False, [])
    assert "SECRET" in feed.asked[-1]
    assert "SECRET" not in caplog.text + warning + Path("feed/.collect.json").read_text()


def test_a_reply_that_never_comes_costs_one_poll(feed, monkeypatch):
    watch = feed.watch()
    watch.start()
    released = threading.Event()
    feed.fault = lambda: released.wait(60) and (500, "", {})
    monkeypatch.setattr(client, "_LONGEST_REPLY", 0.05)
    assert watch.poll() is None
    released.set()
    assert "did not finish" in watch.warnings[0]


def test_a_server_that_asks_for_a_rest_gets_it(feed):
    watch = feed.watch()
    watch.start()
    feed.fault = lambda: (429, "", {"Retry-After": "100"})
    watch.poll()
    feed.fault = None
    feed.time += 60
    assert watch.poll() is None
    feed.time += 60
    assert watch.poll() is not None


def test_a_status_with_no_stamp_is_dated_by_the_given_clock(feed):
    feed.fault = lambda: (200, json.dumps({"data": {"stations": rows()}}), {})
    assert [reading.time for reading in feed.watch().start()] == [START]


def test_a_restart_asks_nothing_and_counts_no_move_twice(feed):
    watch = feed.watch()
    watch.start()
    feed.time += 60
    feed.rows[0] = rows(12)[0]
    watch.poll()
    feed.asked.clear()
    saved()[0].with_name("station_status_20240304T000000Z_0.json.gz").write_bytes(b"half")
    levels = Levels(CITY)
    for reading in feed.watch().start():
        levels.take(reading)
    levels.moved("tap", 0, 7, START + 30, START + 60)
    assert (levels.at(feed.time)[0], feed.asked) == (12, [])


def test_a_wrong_first_address_is_refused_and_the_right_one_then_works(feed):
    with pytest.raises(InputError, match=r"/other answered 404\. Check that this is the address"):
        feed.watch("other").start()
    feed.rows = rows(ids=["x", "y", "z"])
    with pytest.raises(InputError, match="Check that this is the feed of"):
        feed.watch("station_status").start()
    feed.rows = rows()
    assert len(feed.watch().start()) == 1


def test_stations_are_read_as_tonight_reads_them(feed):
    feed.rows[0]["is_installed"] = 0
    feed.rows[1] |= {"num_bikes_available": 23, "num_docks_available": 0}
    feed.rows[2] |= {"num_docks_available": 7, "num_docks_disabled": 8}
    del feed.rows[5]
    watch = feed.watch()
    levels = Levels(CITY)
    levels.take(*watch.start())
    levels.moved("tap", 2, 10, START, START)
    assert levels.in_service.tolist() == [False, True, True, True, True, False]
    assert levels.docks[1:4].tolist() == [23, 12, 20]
    assert levels.at(START)[1:4].tolist() == [23, 12, 5]
    assert not levels.running_out(START).keys() & {0, 5}
    assert any("1 station out of service" in warning for warning in watch.warnings)
