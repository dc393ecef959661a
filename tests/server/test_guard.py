import json
import logging
import socket
from http.client import HTTPConnection

import pytest
import requests

from dockshift.operations.live.desk import DISPATCHER
from dockshift.server.guard import MAX_BODY_BYTES
from dockshift.server.rates import BURST, CALLS_A_SECOND, RateLimit
from tests.server.rig import Rig

OF_A_TRUCK = [("GET", "/api/truck"), ("POST", "/api/taps")]
OF_THE_DISPATCHER = [
    ("GET", "/api/city"),
    ("POST", "/api/commands"),
    ("GET", "/api/trucks/1/link"),
    ("GET", "/api/stops.csv"),
]


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    with Rig(tmp_path_factory.mktemp("live"), policy="reactive") as rig:
        yield rig


@pytest.fixture
def rig(running):
    running.city.advance(running.city.now() + BURST / CALLS_A_SECOND)
    return running


@pytest.fixture
def log(caplog):
    caplog.set_level(logging.INFO)
    return caplog


def send(rig, method, path, secret="", body=None, kind="application/json"):
    headers = {"Content-Type": kind} | ({"Authorization": f"Bearer {secret}"} if secret else {})
    with requests.Session() as session:
        session.trust_env = False
        return session.request(method, rig.url + path, data=body, headers=headers, timeout=60)


def statuses(rig, secret, calls):
    """Make many calls over one connection."""
    connection = HTTPConnection("127.0.0.1", rig.port, timeout=60)
    found = []
    for _ in range(calls):
        connection.request("GET", "/api/none", headers={"Authorization": f"Bearer {secret}"})
        response = connection.getresponse()
        response.read()
        found.append(response.status)
    connection.close()
    return found


def padded_tap(size):
    return json.dumps({"id": "padded", "action": "end"}).ljust(size).encode()


def test_all_but_the_health_check_need_a_secret(rig):
    others = [("GET", path) for path in ("/", "/openapi.json", "/docs", "/page/", "/health/")]
    for method, path in OF_A_TRUCK + OF_THE_DISPATCHER + others:
        for secret in ("", rig.secret()[:-1], rig.secret() + "x", "é"):
            answer = send(rig, method, path, secret)
            assert (answer.status_code, answer.headers["WWW-Authenticate"]) == (401, "Bearer"), path
    assert send(rig, "GET", f"/page/{rig.secret(1)[:-1]}", rig.secret(1)).status_code == 401
    assert send(rig, "GET", "/health").json() == {"status": "ok"}
    assert send(rig, "HEAD", "/health").status_code == 200


def test_a_secret_makes_only_its_own_kind_of_call(rig):
    for holder, calls in ((1, OF_THE_DISPATCHER), (DISPATCHER, OF_A_TRUCK)):
        for method, path in calls:
            assert send(rig, method, path, rig.secret(holder), "{}").status_code == 403, path


def test_a_driver_cannot_act_for_another_truck(rig):
    assert rig.call(1, "/api/taps?truck=2", {"id": "own", "action": "load", "bikes": 3}).status_code == 200
    assert rig.call(1, "/api/taps", {"id": "other", "action": "load", "bikes": 4, "truck": 2}).status_code == 422
    assert [rig.view(truck).truck.load for truck in (1, 2)] == [3, 10]


def test_every_answer_forbids_referrers_sniffing_framing_and_shared_caches(rig):
    pages = [send(rig, "GET", f"/page/{rig.secret(holder)}") for holder in (DISPATCHER, 1)]
    assert ["<title>Dispatcher" in page.text for page in pages] == [True, False]
    calls = [rig.call(1, path) for path in ("/api/truck", "/api/city", "/health", "/docs", "/redoc", "/api/taps")]
    answers = [*pages, *calls, send(rig, "GET", "/")]
    assert [answer.status_code for answer in answers] == [200, 200, 200, 403, 200, 404, 404, 405, 401]
    for answer in answers:
        assert answer.headers["Referrer-Policy"] == "no-referrer"
        assert answer.headers["X-Content-Type-Options"] == "nosniff"
        assert answer.headers["X-Frame-Options"] == "DENY"
        assert "frame-ancestors 'none'" in answer.headers["Content-Security-Policy"]
        assert answer.headers["Cache-Control"] == ("private, max-age=43200" if answer is pages[1] else "no-store")


@pytest.mark.parametrize("chunked", [False, True])
@pytest.mark.parametrize(("size", "status"), [(MAX_BODY_BYTES, 200), (MAX_BODY_BYTES + 1, 413)])
def test_a_body_has_a_limit(rig, chunked, size, status):
    body = padded_tap(size)
    sent = iter([body[:3_000], body[3_000:]]) if chunked else body
    assert send(rig, "POST", "/api/taps", rig.secret(2), sent).status_code == status


@pytest.mark.parametrize(
    "rest", [b"Content-Length: 9999999999\r\n\r\n", b"Transfer-Encoding: chunked\r\n\r\nFFFFFF\r\n" + padded_tap(5_000)]
)
def test_a_large_body_is_refused_before_its_end(rig, rest):
    with socket.create_connection(("127.0.0.1", rig.port), timeout=60) as connection:
        head = f"POST /api/taps HTTP/1.1\r\nHost: x\r\nAuthorization: Bearer {rig.secret(1)}\r\n"
        connection.sendall(head.encode() + rest)
        assert connection.recv(12) == b"HTTP/1.1 413"


@pytest.mark.parametrize(
    ("body", "words"),
    [
        (b"", "JSON object"),
        (b"{", "JSON object"),
        (b"[]", "JSON object"),
        (b"[" * 4_000, "JSON object"),
        (b'{"id": "\xff"}', "JSON object"),
        (b'{"id": "a", "action": "fly"}', "action"),
        (b'{"action": "start"}', "id: Field required"),
        (b'{"id": "\\ud800", "action": "start"}', "id: "),
        (b'{"id": "a", "action": "start", "seconds_ago": NaN}', "seconds_ago: "),
        (b'{"id": "a", "action": "load", "bikes": -1}', "bikes: "),
        (b'{"id": "a", "action": "load", "bikes": 21}', "holds 20"),
        (b'{"id": "a", "action": "skip", "order": 99999999999999999999999}', "no order"),
        (b'{"id": "a", "action": "level", "station": "\\ud800", "bikes": 1}', "station"),
    ],
)
def test_a_bad_tap_is_refused_for_good_with_its_cause(rig, body, words):
    answer = send(rig, "POST", "/api/taps", rig.secret(1), body)
    assert answer.status_code == 422
    assert words in answer.json()["detail"]


def test_a_form_is_told_to_be_json(rig):
    answer = send(rig, "POST", "/api/taps", rig.secret(1), padded_tap(0), "application/x-www-form-urlencoded")
    assert "Content-Type: application/json" in answer.json()["detail"]


def test_a_busy_link_is_slowed_alone_and_recovers(rig):
    assert statuses(rig, rig.secret(1), BURST + 1) == [404] * BURST + [429]
    assert rig.call(1, "/api/truck").headers["Retry-After"] == "1"
    assert rig.call(2, "/api/truck").status_code == 200
    rig.city.advance(rig.city.now() + 1)
    assert statuses(rig, rig.secret(1), CALLS_A_SECOND + 1) == [404] * CALLS_A_SECOND + [429]


def test_wrong_secrets_from_the_same_address_lock_nobody_out(rig):
    assert statuses(rig, "wrong", BURST) == [401] * BURST
    assert statuses(rig, "another", 1) == [429]
    assert rig.call(1, "/api/truck").status_code == 200
    assert send(rig, "GET", f"/page/{rig.secret(2)}").status_code == 200
    assert send(rig, "GET", "/health").status_code == 200


def test_a_clock_that_is_set_back_locks_nobody_out():
    times = iter([3_600, 0, 0])
    limit = RateLimit(lambda: next(times))
    assert [limit.allows(1) for _ in range(3)] == [True] * 3


def test_a_failure_is_logged_without_any_secret(rig, log, monkeypatch):
    def fail(truck):
        raise RuntimeError(f"Cannot show {rig.service.desk.secrets()}")

    monkeypatch.setattr(rig.service.desk, "driver_view", fail)
    answer = rig.call(1, "/api/truck")
    assert (answer.status_code, answer.headers["Referrer-Policy"]) == (500, "no-referrer")
    assert send(rig, "GET", f"/page/{rig.secret(1)}").ok
    assert "RuntimeError: Cannot show" in log.text
    assert not any(secret in log.text + answer.text for secret in rig.service.desk.secrets().values())
