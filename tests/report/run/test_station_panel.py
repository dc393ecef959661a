import numpy as np
import pytest

from dockshift import dispatch, figures, write_report
from dockshift.evaluation.assessment import Assessment
from dockshift.evaluation.measures.station_curves import station_curves
from dockshift.report.common.wording import bikes
from tests.report.cities import mixed_run

# The page keeps its map to itself, so the tests catch it as it draws.
CATCH_MAP = """new Promise((done) => {
    const { draw } = RouteMap.prototype;
    RouteMap.prototype.draw = function () { draw.call(window.map = this); done(); };
    byId("fit").click();
})"""


def opened(visit, run, **options):
    page = visit(write_report(run, out=".", **options), width=390)
    page.evaluate(CATCH_MAP)
    return page


def reason(page, station):
    x, y = page.evaluate("(place) => map.view.toPixels(map.data.places[place])", station + 1)
    page.keyboard.press("Escape")
    page.click("#map", position={"x": x, "y": y})
    return page.text_content("#station-reason")


def test_a_mixed_fleet_is_drawn_from_its_depots_and_each_station_explained(visit):
    run = mixed_run(visit="5", avoid="7")
    last, stations = len(run.plans) - 1, run.instance.stations
    page, stops = opened(visit, run, plan=last), dispatch(run, plan=last)
    assert "2 \u00d7 van of 6 bikes from north, 1 \u00d7 Lorry & co of 20 bikes from <south>" in page.text_content(
        "header"
    )
    assert page.evaluate("map.data.depots") == [{"place": 25, "name": "north"}, {"place": 26, "name": "<south>"}]
    assert page.evaluate("map.wayOf(map.routes.at(-1))[0]") == page.evaluate("map.data.places[26]")
    assert page.locator(".truck b").last.text_content() == "Truck 3 (Lorry & co)"
    assert reason(page, stations.index["5"]).startswith("A visit was asked for")
    assert "told to avoid" in reason(page, stations.index["7"])
    legend = [text.get_text() for text in figures(run, plan=last)["routes"].legends[0].texts]
    assert legend[-2:] == ["Depot north", "Depot <south>"]
    costs = Assessment.of(run).scorer.train.service
    stop = stops.query("broken > 0").sort_values("quantity").iloc[-1]
    at = stations.index[stop.station_id]
    now, after = costs.cost[0, at, stations.bikes[at]], costs.cost[0, costs.rows(at, stop.broken), stop.leave_at]
    assert f"from {bikes(now)} to {bikes(after)} a day" in reason(page, at)
    assert f"The plan leaves {stop.leave_at}" in page.text_content("#station-chart")
    assert page.evaluate("document.documentElement.scrollWidth") == 390


@pytest.mark.parametrize("most", [10**6, 24 * 5])
def test_imbalance_curves_add_up_to_doing_nothing_even_if_thinned(run, most):
    service, stations = Assessment.of(run).scorer.train.service, run.instance.stations
    curves = station_curves(service, stations, most)
    assert len(curves.levels) <= most
    tonight = curves.levels == np.repeat(stations.bikes, curves.lengths)
    assert curves.losses[tonight].sum() == pytest.approx(service.idle[0])


@pytest.mark.parametrize("axis", ["x", "y"])
def test_two_fingers_zoom_the_map_and_one_taps_a_station(run, visit, axis):
    page = opened(visit, run)
    session = page.context.new_cdp_session(page)
    session.send("Emulation.setTouchEmulationEnabled", {"enabled": True, "maxTouchPoints": 2})
    page.evaluate("byId('map').scrollIntoView({block: 'center'})")
    box = page.locator("#map").bounding_box()

    def touch(phase, *points):
        session.send("Input.dispatchTouchEvent", {"type": f"touch{phase}", "touchPoints": list(points)})
        page.evaluate("new Promise(requestAnimationFrame)")

    middle = {"x": box["x"] + box["width"] / 2, "y": box["y"] + box["height"] / 2}
    for gap in range(30, 91, 15):
        fingers = (middle | {"id": side + 1, axis: middle[axis] + side * gap} for side in (-1, 1))
        touch("Start" if gap == 30 else "Move", *fingers)
    touch("End")
    assert page.evaluate("[map.view.zoom, visualViewport.scale]") == pytest.approx([3, 1], rel=0.02)
    assert page.is_hidden("#station")
    page.evaluate("byId('fit').click()")
    place = page.evaluate("map.routes[0].stops[0].place")
    x, y = page.evaluate("(place) => map.view.toPixels(map.data.places[place])", place)
    touch("Start", {"x": box["x"] + x, "y": box["y"] + y})
    touch("End")
    page.wait_for_selector("#station-chart svg")
    assert page.evaluate("map.picked") == place
