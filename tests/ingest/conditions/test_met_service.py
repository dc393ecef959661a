"""MET Norway's rules, against a server on loopback."""

import json
import threading
from datetime import UTC, datetime
from email.utils import formatdate
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path
from types import SimpleNamespace
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from dockshift import InputError, __version__
from dockshift.ingest.conditions import met_service
from dockshift.ingest.conditions.given import Locale
from dockshift.ingest.conditions.weather import read_weather
from dockshift.model.weather import WeatherUnavailableError

OSLO = Locale(ZoneInfo("Europe/Oslo"), (59.9123456, 10.7512345))
NOON = datetime(2024, 5, 1, 12, tzinfo=UTC).timestamp()
MODIFIED = "Wed, 01 May 2024 11:00:00 GMT"


def step(hour, **rain):
    data = {key: {"details": {"precipitation_amount": mm}} for key, mm in rain.items()}
    return {"time": f"2024-05-01T{hour}:00:00Z", "data": {"instant": {"details": {"air_temperature": hour}}, **data}}


STEPS = [
    step(10, next_1_hours=2, next_6_hours=9),
    step(11, next_1_hours=0, next_6_hours=7),
    step(12, next_6_hours=3),
    step(18),
]
REPLY = json.dumps(
    {"geometry": {"coordinates": [10.75, 59.91]}, "properties": {"meta": {"units": {}}, "timeseries": STEPS}}
)


@pytest.fixture
def service(monkeypatch, tmp_path):
    mock = SimpleNamespace(asked=[], status=200, body=REPLY, now=NOON)

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            mock.asked.append(self)
            self.send_response(mock.status)
            self.send_header("Expires", formatdate(mock.now + 1800, usegmt=True))
            self.send_header("Last-Modified", MODIFIED)
            self.send_header("Retry-After", "120")
            self.end_headers()
            if mock.status != 304:
                self.wfile.write(mock.body.encode())

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        monkeypatch.setenv("DOCKSHIFT_MET_URL", f"http://127.0.0.1:{server.server_port}/compact")
        monkeypatch.setenv("DOCKSHIFT_CONTACT", "ops@example.org")
        monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
        monkeypatch.setenv("NO_PROXY", "127.0.0.1")
        monkeypatch.setattr(met_service, "time", SimpleNamespace(time=lambda: mock.now))
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        yield mock
        server.shutdown()


def fetch():
    return read_weather("met.no", OSLO)


def test_a_step_holds_the_rain_that_follows(service):
    weather = fetch()
    rain = weather.hourly("precipitation", NOON + 3600 * np.arange(-3, 7))
    np.testing.assert_array_equal(rain, [np.nan, 2, 0, *[0.5] * 6, np.nan])
    assert "from MET Norway" in weather.notes[0]
    (request,) = service.asked
    assert request.path == "/compact?lat=59.9123&lon=10.7512"
    assert request.headers["User-Agent"] == f"dockshift/{__version__} ops@example.org"


def test_it_asks_again_only_after_expiry_and_only_for_news(service):
    first = fetch()
    service.now += 1799
    fetch()
    assert len(service.asked) == 1
    service.now += 2
    service.status = 304
    assert fetch().digest == first.digest
    fetch()
    assert [request.headers["If-Modified-Since"] for request in service.asked] == [None, MODIFIED]


def test_it_keeps_away_when_throttled(service):
    service.status = 429
    for message in ("answered 429", "another 120 s"):
        with pytest.raises(WeatherUnavailableError, match=message):
            fetch()
    assert len(service.asked) == 1
    service.now += 121
    service.status = 200
    assert fetch()


def test_deprecation_is_passed_on(service, caplog):
    service.status = 203
    assert fetch()
    assert "deprecated" in caplog.text


@pytest.mark.parametrize(("status", "body"), [(403, ""), (500, ""), (200, "<html>"), (200, "[]"), (304, "")])
def test_a_failure_has_its_own_kind_and_is_not_cached(service, status, body):
    service.status = status
    service.body = body
    with pytest.raises(WeatherUnavailableError):
        fetch()
    assert not Path("cache").exists()


def test_a_damaged_cache_is_replaced(service):
    fetch()
    (cached,) = Path("cache").rglob("*.json")
    cached.write_text("{")
    assert fetch()
    assert len(service.asked) == 2


def test_nothing_is_asked_without_a_contact(service, monkeypatch):
    monkeypatch.delenv("DOCKSHIFT_CONTACT")
    with pytest.raises(InputError, match="DOCKSHIFT_CONTACT"):
        fetch()
    assert not service.asked
