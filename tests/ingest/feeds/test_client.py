"""Credentials, patience and languages, against servers on loopback."""

import json
import logging
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from types import SimpleNamespace

import pytest

import dockshift
from dockshift import InputError, collect
from dockshift.ingest.feeds import client, download
from dockshift.ingest.feeds import collect as collecting
from tests.ingest.town import snapshot
from tests.operations.tonight.test_tonight import CITY, contents, rows, status, tonight

NAMES = [{"text": "Heuvel", "language": "nl"}, {"text": "Colline", "language": "fr-BE"}]


@pytest.fixture(autouse=True)
def pauses(monkeypatch):
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    slept = []
    for module in (collecting, download):
        monkeypatch.setattr(module, "time", SimpleNamespace(sleep=slept.append, monotonic=lambda: sum(slept)))
    return slept


@contextmanager
def server():
    """Yield a feed that lists what it is asked, and first gives any `faults` for its status."""
    feed = SimpleNamespace(asked=[], faults=[], ttl=0, information="information", drip=None)
    over = threading.Event()

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            feed.asked.append((self.path, self.headers["Authorization"], self.headers["X-Api-Key"]))
            if feed.drip:
                self.wfile.write(feed.drip)
                while not over.wait(0.01):
                    self.wfile.write(b" ")
                return
            listed = {"station_status": "status", "station_information": feed.information}
            files = {
                "/gbfs.json": json.dumps({"data": {"feeds": [{"name": n, "url": u} for n, u in listed.items()]}}),
                "/information": snapshot(0, [{"station_id": "1", "name": NAMES}]),
                "/status": json.dumps(json.loads(Path(feed.status).read_text()) | {"ttl": feed.ttl}),
            }
            name = self.path.partition("?")[0]
            code, headers = feed.faults.pop(0) if feed.faults and name == "/status" else (200, {})
            self.send_response(code)
            for header in headers.items():
                self.send_header(*header)
            self.end_headers()
            self.wfile.write(files[name].encode())

        def log_message(self, *_):
            pass

    feed.status = status()
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as listening:
        threading.Thread(target=listening.serve_forever, args=[0.01]).start()
        feed.host = f"127.0.0.1:{listening.server_port}"
        feed.url = f"http://{feed.host}/gbfs.json"
        try:
            yield feed
        finally:
            over.set()
            listening.shutdown()


@pytest.mark.parametrize("command", ["collect", "tonight"])
def test_credentials_reach_their_own_origin_and_nothing_else(command, cli, caplog):
    caplog.set_level(logging.DEBUG, "urllib3")
    dockshift.save_instance(CITY, "city")
    with server() as own, server() as other:
        own.information = f"http://{other.host}/information"
        own.faults = [(302, {"Location": "/status?v=2"}), (302, {"Location": f"//{other.host}/status?v=2&key=s3cret"})]
        url = f"http://me:s3cret@{own.host}/gbfs.json?key=s3cret"
        arguments = [url, "--snapshots", 1]
        if command == "tonight":
            arguments = ["city", "--status", url, "--iterations", 50, "--no-tracking"]
        done = cli(command, *arguments, "--header", "X-Api-Key: s3cret", "--out", "out")
    paths = ["/gbfs.json?key=s3cret", "/status?key=s3cret", "/status?v=2&key=s3cret"]
    assert own.asked == [(path, "Basic bWU6czNjcmV0", "s3cret") for path in paths]
    assert other.asked == [("/status?v=2", None, None), ("/information", None, None)]
    assert "s3cret" not in f"{done.stdout}{done.stderr}{caplog.text}{contents('out')}"


def test_errors_name_the_cause_and_no_secret():
    with server() as feed:
        feed.faults = [(401, {})]
        for url, headers, cause in [
            (f"{feed.url}?key=s3cret", None, "401. Check the credentials"),
            (f"{feed.host}/gbfs.json?key=s3cret", None, "https://"),
            (f"htp://me:s3cret@{feed.host}/gbfs.json", None, "https://"),
            (f"http://me:s3cret/x@{feed.host}/gbfs.json", None, "%2F"),
            (feed.url, {"X-Api-Key s3cret": ""}, "A header needs"),
        ]:
            with pytest.raises(InputError, match=cause) as error:
                tonight(url, headers=headers)
            assert "s3cret" not in str(error.value)


def test_tonight_waits_for_a_busy_server_but_not_without_end(pauses):
    with server() as feed:
        feed.faults = [(503, {}), (429, {"Retry-After": "90"}), (429, {})]
        assert len(tonight(feed.url).instance.stations) == len(rows())
        assert pauses == [1, 90, 4]
        feed.faults = [(429, {"Retry-After": "3600"})]
        with pytest.raises(InputError, match="again in 3,600 s"):
            tonight(feed.url)
        feed.faults = [(429, {})] * 7
        with pytest.raises(InputError, match="answered 429"):
            tonight(feed.url)


@pytest.mark.parametrize("opening", [b"HTTP/1.0 200 OK\r\n\r\n", b"HTTP/1.0 200 OK\r\nSlow:"])
def test_a_reply_that_never_ends_is_given_up(opening, monkeypatch):
    monkeypatch.setattr(client, "_LONGEST_REPLY", 0.2)
    with server() as feed:
        feed.drip = opening
        with pytest.raises(InputError, match="did not finish its reply"):
            tonight(feed.url)


def test_a_long_ttl_is_pointed_out_once_and_can_be_ignored(pauses, caplog):
    with server() as feed:
        feed.ttl = 3600
        collect(feed.url, "feed", seconds=7200)
        collect(feed.url, "feed", seconds=120, ignore_ttl=True)
    assert pauses == [3600, 3600, 60, 60]
    assert caplog.text.count("60 minutes apart") == 1


@pytest.mark.parametrize(("language", "name"), [("FR", "Colline"), (None, "Heuvel"), ("de", "Heuvel")])
def test_the_language_chooses_among_translated_names(language, name, caplog):
    with server() as feed:
        collect(feed.url, "feed", snapshots=1, language=language)
    (station,) = json.loads(Path("feed/station_information.json").read_text())["data"]["stations"]
    assert station["name"][0]["text"] == name
    assert ("no name in the language" in caplog.text) == (language == "de")
