import csv
import re
import stat

import pytest
import segno

from dockshift.operations.live.desk import DISPATCHER
from dockshift.server.links import Links
from tests.server.rig import Rig


@pytest.fixture(scope="module")
def rig(tmp_path_factory):
    with Rig(tmp_path_factory.mktemp("live"), policy="reactive") as running:
        yield running


def test_openapi_describes_the_secrets_the_errors_and_every_record(rig):
    answer = rig.call(1, "/openapi.json")
    described = answer.json()
    schemas = described["components"]["schemas"]
    assert set(re.findall(r'"#/components/schemas/(\w+)"', answer.text)) == set(schemas)
    assert {"Done", "Undo", "Send", "AddTruck", "DriverView", "DispatcherView", "Link", "Error"} <= set(schemas)
    assert all(schema["description"] for schema in schemas.values())
    assert {scheme["scheme"] for scheme in described["components"]["securitySchemes"].values()} == {"bearer"}
    assert "security" not in described["paths"].pop("/health")["get"]
    assert len(described["paths"]) == 6
    for path, methods in described["paths"].items():
        (call,) = methods.values()
        assert call["security"] == [{"truck" if path in ("/api/truck", "/api/taps") else "dispatcher": []}]
        for status in ("401", "403", "413", "422", "429"):
            assert call["responses"][status]["content"]["application/json"]["schema"]["$ref"].endswith("/Error")


def test_a_link_carries_the_address_that_the_dispatcher_sees_unless_one_was_given(rig):
    link = rig.call(DISPATCHER, "/api/trucks/2/link?base=https://example.org/bikes/").json()
    assert (
        link["url"] == "https://example.org/bikes" + link["path"] == f"https://example.org/bikes/page/{rig.secret(2)}"
    )
    assert link["qr"] == [list(row) for row in segno.make_qr(link["url"], error="m").matrix]
    assert rig.call(DISPATCHER, "/api/trucks/2/link").json()["url"] == rig.link(2)
    given = Links(rig.service, rig.url, "https://example.com").of_truck(2, "http://localhost")
    assert given.url == "https://example.com" + link["path"]


@pytest.mark.parametrize(
    "path",
    [
        "trucks/0/link",
        "trucks/99/link",
        "trucks/one/link",
        "trucks/1/link?base=javascript:x",
        "trucks/1/link?base=http://" + "x" * 5_000,
        "stops.csv?day=today",
    ],
    ids=lambda path: path[:40],
)
def test_a_bad_address_is_refused(rig, path):
    assert rig.call(DISPATCHER, f"/api/{path}").status_code == 422


def test_the_file_of_links_is_the_owners_and_follows_the_commands(rig):
    file = rig.folder / "links.txt"
    old = rig.secret(1)
    rig.command("renew", truck=1)
    assert old not in file.read_text()
    rig.command("add")
    trucks = [f"Truck {truck}: {rig.link(truck)}" for truck in (1, 2, 3)]
    assert file.read_text().splitlines() == [f"Dispatcher: {rig.link()}", *trucks]
    assert stat.S_IMODE(file.stat().st_mode) == 0o600
    assert rig.call(1, f"/page/{old}").status_code == 401


def test_a_days_stops_export(rig):
    rig.tap(2, "start")
    rig.tap(2, "done", station="4", moved=-2)
    answer = rig.call(DISPATCHER, "/api/stops.csv")
    assert answer.headers["Content-Type"] == "text/csv; charset=utf-8"
    (row,) = csv.DictReader(answer.text.splitlines())
    assert (row["truck"], row["station_id"], row["moved"]) == ("2", "4", "-2")
    assert rig.call(DISPATCHER, "/api/stops.csv?day=2024-01-29").text == answer.text
    for day in ("2024-01-28", "0001-01-01", "9999-12-31"):
        assert rig.call(DISPATCHER, f"/api/stops.csv?day={day}").text.splitlines() == answer.text.splitlines()[:1]


def test_a_feed_that_is_down_warns_the_dispatcher_and_is_no_failure(rig):
    rig.feed.is_down = True
    rig.jump(60)
    assert any("503" in warning for warning in rig.overview().warnings)
    assert any("503" in warning for warning in rig.command("open", station="4").warnings)
    assert rig.call(1, "/health").ok
    rig.feed.is_down = False
    rig.jump(60)
    assert rig.overview().warnings == []
