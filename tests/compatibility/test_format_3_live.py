"""The folder of a live service, thirteen minutes into a shift. Never regenerate it."""

import shutil
from pathlib import Path

import pytest

from tests.operations.live.office import Office


@pytest.fixture
def office(tmp_path):
    shutil.copytree(Path(__file__).with_name("format-3") / "live", tmp_path / "live")
    office = Office(tmp_path / "live", time="2024-02-05 07:13")
    yield office
    office.desk.close()


def test_it_opens_with_its_links_loads_orders_and_stops(office):
    view = office.desk.dispatcher_view()
    assert office.desk.secrets() == {number: f"sample-{number}" for number in range(4)}
    assert [(truck.load, truck.broken) for truck in view.trucks] == [(8, 1), (0, 0), (0, 0)]
    assert [office.goal(number) for number in (1, 2, 3)] == [("c", -6), ("g", -3), None]
    assert [station.id for station in view.stations if station.closed] == ["d"]
    assert view.warnings == ["Drivers report 1 broken bike at A Street (1)."]
    assert office.desk.stops_csv() == (office.folder / "stops/2024-02-05/stops.csv").read_bytes()


def test_its_last_tap_counts_once_and_can_be_taken_back(office):
    assert office.tap(1, "done", id="first stop", station="a", moved=-8).load == 8
    assert (office.undo(1).load, office.goal(1)) == (0, ("a", -8))
