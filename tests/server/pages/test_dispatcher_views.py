import io

import numpy as np
import pytest
import segno
from matplotlib.image import imread
from playwright.sync_api import expect

from tests.server.pages.dispatcher_views import DESKTOP, LINK, PHONE, Screen, city_view, later

BOXES = "[...document.querySelectorAll('#map, .rows, .station')].map((node) => node.getBoundingClientRect().toJSON())"
NODES = "document.querySelectorAll('*').length"


@pytest.fixture
def show(browser):
    screens = []

    def open_screen(view, device=DESKTOP):
        screens.append(Screen(browser, view, device))
        return screens[-1]

    yield open_screen
    for screen in screens:
        screen.context.close()
        assert screen.problems == []


def pixel_of(page, station):
    box = page.locator("#map").bounding_box()
    x, y = page.evaluate("(id) => board.map.pixelOf(board.stations.get(id))", station)
    return box["x"] + x, box["y"] + y


def test_it_says_what_runs_out_and_who_is_late_in_the_citys_time(show):
    view = city_view()
    view["trucks"][1]["order"]["arrival"] = later(-12)
    view["trucks"][1]["due_home"] = later(-65)
    page = show(view).page
    assert page.inner_text("#clock") == "14:05"
    rows = [row.split("\n") for row in page.locator(".station").all_inner_texts()]
    assert rows[0] == ["Street 0", "Empty now", "No truck coming", "1 of 20"]
    assert rows[1] == ["Street 4", "Full at 14:06", "Truck 1 due at 14:15", "5 of 20"]
    assert rows[3][2] == "Truck 1 likely at 14:35"
    assert len(rows) == 10
    first, second = page.locator(".truck").all_inner_texts()
    assert "late" not in first
    assert "Last word 3 min ago" in first
    assert "12 min late at its stop · 1 h 05 min late home" in second
    assert "Picked up 3, told to pick up 4" in page.inner_text("#stops")
    page.select_option("#filter", "unserved")
    assert page.locator(".station").count() == 8


def test_a_truck_is_sent_by_keyboard_alone_and_names_stay_text(show):
    view = city_view()
    name = "Tøyen Café <img src=x onerror=alert(1)>"
    view["stations"][7]["name"] = view["city"] = view["trucks"][0]["notice"] = name
    view["warnings"] = [name]
    screen = show(view)
    page = screen.page
    page.focus("#search")
    page.keyboard.type("cafe toyen")
    for key in ("ArrowDown", "Enter", "Tab", "Tab", "ArrowDown", "Tab", "End", "Tab", "4", "Enter"):
        page.keyboard.press(key)
    expect(page.locator("#answer")).to_have_text(f"Truck 1 is sent to {name}.")
    assert screen.commands[0] | {"id": ""} == {"id": "", "action": "send", "truck": 1, "station": "s7", "quantity": -4}
    page.keyboard.press("Escape")
    expect(page.locator(".station")).to_be_focused()
    assert page.locator("img").count() == 0


def test_a_touch_takes_the_nearest_station_and_fit_shows_them_all(show):
    view = city_view()
    view["stations"][5] |= {"lat": 60.02, "lon": 10.75}
    screen = show(view, PHONE)
    page = screen.page
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    x, y = pixel_of(page, "s5")
    page.touchscreen.tap(x + 25, y + 15)
    expect(page.locator("#station-name")).to_have_text("Street 5")
    screen.button("Zoom in").tap()
    screen.settle()
    assert page.evaluate("board.map.spots.length") < 40
    screen.button("Fit").tap()
    screen.settle()
    assert page.evaluate("board.map.spots.length") == 40


@pytest.mark.parametrize("device", [DESKTOP, PHONE], ids=["desktop", "phone"])
def test_a_click_moves_nothing_and_a_double_click_acts_once(show, device):
    screen = show(city_view(), device)
    page = screen.page
    if device is PHONE:
        screen.button("Stations").click()
    before = page.evaluate(BOXES)
    page.locator(".station").nth(6).dblclick()
    assert page.inner_text("#station-name") == "Street 24"
    assert page.evaluate(BOXES) == before
    screen.button("Close station").click()
    expect(page.locator("#answer")).to_have_text("Street 24 is closed to trucks.")
    page.mouse.down(click_count=2)
    page.mouse.up(click_count=2)
    screen.refresh()
    assert [command["action"] for command in screen.commands] == ["close"]


def test_a_refresh_of_a_large_city_keeps_the_dispatchers_place_and_adds_no_nodes(show):
    view = city_view(stations=2226, trucks=50, stops=3000)
    screen = show(view)
    page = screen.page
    page.locator(".station").nth(30).click()
    page.select_option("#send-truck", "7")
    page.select_option("#send-move", "1")
    page.fill("#send-bikes", "6")
    screen.button("Zoom in").click()
    page.locator(".station").nth(31).focus()
    page.evaluate("pointedAt = -Infinity; getSelection().selectAllChildren(byId('station-name'))")
    place = """[
        document.activeElement.firstChild.textContent, String(getSelection()), board.map.view.zoom,
        board.map.view.centre, byId('stations').parentNode.scrollTop, [...byId('send').elements].map((e) => e.value),
    ]"""
    before = page.evaluate(place)
    nodes = page.evaluate(NODES)
    assert nodes < 2500
    for turn in range(1, 4):
        for number, station in enumerate(view["stations"][::4]):
            station["runs_at"] = later((number * 37 * turn) % 120)
        view["stops"] = view["stops"][:50] + view["stops"]
        screen.refresh()
        assert page.evaluate(place) == before
        assert page.evaluate(NODES) <= nodes + 6  # the row with the focus stays, even if it is no longer due
    due = page.locator(".station > :nth-child(2)").all_inner_texts()[:100]
    times = [text.split()[-1].replace("now", "") for text in due]
    assert times == sorted(times)
    screen.button("Show more stations").click()
    assert page.locator(".station").count() == 200


@pytest.mark.parametrize("device", [DESKTOP, PHONE], ids=["desktop", "phone"])
def test_a_city_with_no_coordinates_works_by_lists(show, device):
    view = city_view()
    for site in [*view["stations"], *(truck[end] for truck in view["trucks"] for end in ("at", "depot"))]:
        site |= {"lat": None, "lon": None}
    screen = show(view, device)
    page = screen.page
    assert page.is_hidden("#map")
    page.fill("#search", "street 3")
    page.press("#search", "Enter")
    page.select_option("#send-truck", "2")
    screen.button("Send truck").click()
    expect(page.locator("#answer")).to_have_text("Truck 2 is sent to Street 3.")
    assert screen.commands[0]["quantity"] is None


def test_the_code_has_its_quiet_zone_and_the_link_is_copied_with_no_secure_context(show):
    screen = show(city_view())
    page = screen.page
    assert page.evaluate("navigator.clipboard") is None
    screen.button("Link for truck 1").click()
    expect(page.locator("#link-url")).to_have_value(LINK)
    expected = np.pad(np.array(segno.make_qr(LINK).matrix, bool), 4)
    picture = imread(io.BytesIO(page.locator("#qr").screenshot()))[..., 0] < 0.5
    rows, columns = (((np.arange(len(expected)) + 0.5) * side / len(expected)).astype(int) for side in picture.shape)
    assert (picture[np.ix_(rows, columns)] == expected).all()
    screen.button("Copy link").click()
    screen.button("Renew link").dblclick()
    screen.button("Keep this link").click()
    screen.button("Done").click()
    page.press("#search", "ControlOrMeta+v")
    assert page.input_value("#search") == LINK
    assert screen.commands == []


def test_refusals_and_a_dead_link_are_told_in_the_services_words(show):
    screen = show(city_view())
    screen.refusal = (422, "There is no room for another truck.")
    screen.button("Add a truck").click()
    expect(screen.page.locator("#answer")).to_have_text("There is no room for another truck.")
    screen.refusal = (401, "This link does not work.")
    screen.refresh()
    banner = "This link does not work. This page shows how things stood at 14:05."
    assert screen.page.inner_text("#out-of-touch") == banner
