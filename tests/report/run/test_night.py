"""The report of a night, plain and timed, as a dispatcher uses it."""

from pathlib import Path

import pytest

import dockshift
from dockshift import write_report
from dockshift.report.common.wording import bikes
from tests.operations.tonight.test_timed import UNTIMED, VANS, tonight
from tests.report.run.test_station_panel import CATCH_MAP

SPOTS = "map.stations.map((place) => map.view.toPixels(map.data.places[place]))"


def reason_for(page, station):
    page.fill("#find", station)
    page.press("#find", "Enter")
    return page.text_content("#station-reason")


@pytest.mark.parametrize(("kind", "width"), [({}, 360), (UNTIMED, 360), (UNTIMED, 1280)])
def test_a_night_is_named_and_any_station_is_found_without_the_page_moving(visit, kind, width):
    run = tonight(**kind, **VANS, trucks=1, rider_value=50, cost_per_hour=1, avoid="3")
    page = visit(Path("night/report.html"), width=width)
    assert "Wednesday 2024-01-17" in page.text_content("header")
    assert page.get_attribute("header a", "href") == "sheets.html"
    assert "sheets.html" not in write_report(run, out="elsewhere").read_text("utf-8")
    assert f"Estimated gain: {run.record['tonight']['gain']:,.0f}" in page.text_content("#money")
    assert page.text_content("#money").startswith("Cost: ")
    assert page.evaluate("document.documentElement.scrollWidth") == width

    assert "told to avoid" in reason_for(page, "3")
    stop = dockshift.dispatch(run).iloc[0]
    assert f"{abs(stop.quantity)} bike" in reason_for(page, stop.station_id)
    page.reload()
    page.wait_for_selector("#station")
    assert f"{abs(stop.quantity)} bike" in page.text_content("#station-reason")
    page.keyboard.press("Escape")
    assert page.is_hidden("#station")

    page.evaluate(CATCH_MAP)
    page.evaluate("byId('map').scrollIntoView({block: 'end'})")
    box = page.locator("#map").bounding_box()
    x, y = page.evaluate(SPOTS)[4]
    page.mouse.dblclick(box["x"] + x, box["y"] + y)
    assert page.evaluate("[map.picked, map.view.zoom]") == [5, 2]
    assert page.locator("#map").bounding_box() == box


def test_a_timed_night_blames_time_only_where_the_shortest_detour_overruns_the_shift(visit):
    run = tonight(**VANS | {"shift_minutes": 40}, trucks=1, min_truck_saving=0)
    (route,) = run.timed_routes
    metres = run.instance.distances
    places = [0, *(stop.station + 1 for stop in route.stops), 0]
    handling = sum(3 + 0.5 * abs(stop.quantity) for stop in route.stops)
    page = visit(Path("night/report.html"))
    blamed = []
    for place, station in enumerate(run.instance.stations.ids, 1):
        if place not in places:
            ways = ([*places[:gap], place, *places[gap:]] for gap in range(1, len(places)))
            minutes = min(metres[way[:-1], way[1:]].sum() for way in ways) / 250 + handling + 3.5
            blamed.append("has time left" in reason_for(page, station))
            assert blamed[-1] == (minutes > 40)
    assert any(blamed)


def test_fit_shows_every_station_and_a_reload_keeps_the_plan_and_its_score(run, visit):
    page = visit(write_report(run, out=".", plan=1))
    page.locator("button.truck").first.click()
    page.evaluate(CATCH_MAP)
    assert page.evaluate(f"{SPOTS}.every((spot) => map.view.holds(spot))")
    page.click("#longer")
    page.select_option("#measure", "peak")
    page.reload()
    page.wait_for_selector("#front svg")
    assert (page.text_content("#plan-number"), page.input_value("#measure")) == ("2", "peak")
    assert page.text_content("#plan-score") == bikes(run.front.unmet_high[2])
    assert "Plan" not in page.text_content("#front")  # its label is in the key, where it covers no dot
