import json
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest

from dockshift import Plan, dispatch
from dockshift.evaluation.schedule import Schedule
from tests.report.cities import city, mixed_run, run_with

OUT = Path("out")


@pytest.fixture(scope="module")
def mixed():
    return mixed_run()


def test_stops_name_the_truck_the_level_and_the_broken_bikes(mixed):
    last, stations = len(mixed.plans) - 1, mixed.instance.stations
    stops = dispatch(mixed, plan=last)
    at = [stations.index[station] for station in stops.station_id]
    assert list(stops)[-4:] == ["arrival_time", "truck_name", "leave_at", "broken"]
    assert list(stops.truck_name) == ["van" if truck < 3 else "Lorry & co" for truck in stops.truck]
    assert list(stops.leave_at) == list(stations.bikes[at] + stops.quantity)
    assert stops.broken.any()
    assert (stops.broken <= stations.broken[at]).all()
    assert stops.query("truck < 3").arrival_time.between("22:30", "23:20").all()
    assert set(stops.query("truck == 3").arrival_time) == {""}
    assert dispatch(mixed, plan=last, start="00:00").arrival_time.between("00:00", "01:10").all()


def test_each_truck_starts_and_ends_at_its_own_depot(mixed, visit):
    stops = dispatch(mixed, plan=len(mixed.plans) - 1, out=OUT)
    features = json.loads((OUT / "routes.geojson").read_text())["features"]
    depots = {"north": [0.0, 0.008], "<south>": [0.001, -0.008]}
    shapes = [(one["properties"], one["geometry"]["coordinates"]) for one in features]
    assert {about["name"]: at for about, at in shapes if about["kind"] == "depot"} == depots
    for about, line in (shape for shape in shapes if shape[0]["kind"] == "route"):
        name = "north" if about["truck"] < 3 else "<south>"
        assert line[0] == line[-1] == depots[name]
        points = ElementTree.parse(OUT / f"truck-{about['truck']:02}.gpx").findall("{*}rte/{*}rtept")
        for point in (points[0], points[-1]):
            assert ([float(point.get("lon")), float(point.get("lat"))], point[0].text) == (line[0], f"Depot {name}")
    page, lorry = visit(OUT / "truck-03.html", width=360), stops.query("truck == 3")
    assert page.text_content("h1") == "Truck 3 (Lorry & co)"
    assert page.locator(".depot a").all_text_contents() == ["Depot <south>"] * 2
    assert "destination=-0.008000,0.001000" in page.get_attribute(".depot a", "href")
    assert page.locator(".station a[href*='destination=']").count() == len(lorry)
    assert page.locator(".level").all_text_contents() == list(map(str, lorry.leave_at))
    assert f"+ {lorry.broken.sum()} broken" in page.text_content("dl")
    assert (f"{lorry.quantity.sum()} spare bike" in page.text_content("dl")) == (lorry.quantity.sum() > 0)
    assert page.evaluate("document.documentElement.scrollWidth") == 360


def test_skipping_a_stop_does_not_spend_its_time_on_more_broken_bikes():
    instance = city()
    stations = replace(instance.stations, broken=8 * (np.arange(24) == 1))
    instance = replace(instance, stations=stations, road_distances=0 * instance.distances)
    times = {"speed_kmh": 20, "minutes_per_stop": 5, "minutes_per_bike": 1, "shift_minutes": 13}
    run = run_with(instance, [Plan([["1", "2"]])], objective="riders", collect_broken=True, **times)
    (whole,), (short,) = (Schedule.of(run, 0, skip_empty=skip).itineraries for skip in (False, True))
    assert (whole.stops["broken"].tolist(), short.stops["broken"].tolist()) == ([0, 3], [3])


@pytest.mark.parametrize("refused", [False, True])
def test_ticks_survive_a_reload_but_not_a_new_night(run, visit, refused):
    dispatch(run, out=OUT)
    page = visit(min(OUT.glob("truck-*.html")), width=360)
    if refused:
        page.add_init_script("Object.defineProperty(window, 'localStorage', {get() { throw new Error('refused'); }})")
        page.reload()
    page.locator("input").first.check()
    page.reload()
    assert page.locator("input:checked").count() == 1
    if not refused:
        page.goto((OUT / "sheets.html").resolve().as_uri())
        assert page.locator("input:checked").count() == 1
    dispatch(replace(run, record=run.record | {"finished": "the next night"}), out=OUT)
    page.reload()
    assert page.locator("input:checked").count() == 0
