"""The page of a review, in a browser."""

import html
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import dockshift
from dockshift.cli.app import app
from dockshift.model.errors import InputError
from dockshift.report.review.change import headline
from tests.report.cities import AWKWARD_NAMES, city, with_awkward_names
from tests.small_cities import with_flows

EMPTY, FULL, SHUT, SILENT = range(4)  # the stations with something to show
LONG_NAME = "Hauptbahnhof" * 9
FRAME = "new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))"
SPOTS = "healthMap.spots().map((spot) => spot.at)"
# Whatever sticks out of the screen or of its card, or hides some of its own content.
CUT_OFF = """[...document.querySelectorAll("body *")].filter((node) => {
  const edge = node.parentElement.closest(".card")?.getBoundingClientRect().right ?? innerWidth;
  const hides = getComputedStyle(node).overflowX !== "visible" && node.scrollWidth > node.clientWidth + 1;
  return node.getBoundingClientRect().right > edge || (hides && node.id !== "find");
}).map((node) => node.outerHTML.slice(0, 80))"""


@pytest.fixture(scope="module")
def reviewed(tmp_path_factory):
    """Two days after two others. One station is empty for three hours a day, and was for two."""
    folder = tmp_path_factory.mktemp("review")
    town = with_flows(with_awkward_names(city(20)), seed=0, days=12)
    names = (*AWKWARD_NAMES, LONG_NAME, *(f"Quay {number}" for number in range(11)))
    town = replace(town, stations=replace(town.stations, names=names))
    docks = town.stations.capacity
    polls = []
    for time in pd.date_range("2024-02-05", "2024-02-09 05:00", freq="30min", tz="UTC"):
        is_later = time.day >= 7
        bikes = docks // 2
        if 8 <= time.hour < 10 + is_later:
            bikes[EMPTY] = 0
        if time.hour == 17:
            bikes[FULL] = docks[FULL]
        works = np.arange(len(docks)) != SHUT
        poll = {"time": time, "station_id": town.stations.ids, "bikes": bikes, "num_docks_available": docks - bikes}
        poll = pd.DataFrame(poll | {"is_renting": works, "is_returning": works})
        polls.append(poll.drop(SILENT) if is_later else poll)
    pd.concat(polls).to_parquet(folder / "status.parquet")
    contract = {"hours": "06:00-22:00", "grace_minutes": 90, "empty_per_minute": 2}
    return dockshift.review(town, folder / "status.parquet", out=folder / "out", days=2, contract=contract)


@pytest.fixture(scope="module")
def report(reviewed):
    """The page, with a night's stops too."""
    stop = {"day": "2024-02-08", "truck": 1, "reason": "The level shows no such move."}
    stops = [
        stop
        | {"order": 1, "station_id": "007", "name": AWKWARD_NAMES[0], "quantity": 6, "moved": 6, "verdict": "done"},
        stop | {"order": 2, "station_id": "gone", "name": LONG_NAME, "quantity": -4, "moved": 0, "verdict": "missed"},
    ]
    night = {"verdicts": {"done": 1, "missed": 1}, "riders_saved": 4.5, "method": "By a replay."}
    record = reviewed.record | {"night": night, "bikes_moved": 31.0}
    with_night = replace(reviewed, record=record, stops=pd.DataFrame(stops))
    return dockshift.write_report(with_night, out=reviewed.folder.parent / "night.html")


def cells(page, section, row=0):
    return page.locator(f"{section} tbody tr").nth(row).locator("th, td").all_text_contents()


def chosen(page):
    return page.text_content("#chosen") if page.is_visible("#panel") else None


def assert_all_in_view(page):
    spots = np.array(page.evaluate(SPOTS))
    box = page.locator("#map").bounding_box()
    assert (spots >= 15).all()
    assert (spots <= [box["width"] - 15, box["height"] - 15]).all()


def test_it_leads_with_the_change_and_has_every_part(reviewed, report, visit):
    page = visit(report)
    assert page.inner_text(".headline").startswith(
        "Worse: stations stood empty or full for 33% more time than in the 2"
    )
    assert "Time empty rose from 2 h 00 min to 3 h 00 min a day. Time full stayed at 1 h" in page.inner_text("#answer")
    assert cells(page, "#worst")[:4] == [AWKWARD_NAMES[EMPTY], "3 h 00 min", "0 min", "+1 h 00 min"]
    assert cells(page, "#contract")[1:] == ["3 h 00 min", "0 min", "1", "180.00"]
    assert cells(page, "#night")[:7] == [LONG_NAME, "2024-02-08", "1", "2", "pick up 4", "none", "missed"]
    assert "31 bikes a day" in page.inner_text("#moved")
    assert float(cells(page, "#docks")[2]) == pytest.approx(reviewed.docks["riders_saved"].max(), abs=0.051)
    hours = page.locator("#rows .strip").first.locator("span")
    assert [hour for hour in range(6, 22) if hours.nth(hour - 6).locator(".empty").count()] == [8, 9, 10]


def test_time_that_nobody_saw_is_shown_apart_and_never_as_fine(report, visit):
    page = visit(report)
    assert cells(page, "#unseen", 0) == [AWKWARD_NAMES[SHUT], "16 h 00 min", "0 min"]
    assert cells(page, "#unseen", 1) == [AWKWARD_NAMES[SILENT], "0 min", "16 h 00 min"]
    for row, state in enumerate(("out_of_service", "unobserved")):
        button = page.locator("#unseen button").nth(row)
        button.click()
        assert page.locator(f"#chosen-hours .{state}").count() == 16
        assert "Empty" not in page.inner_text("#chosen-facts")
        assert page.evaluate(f"stations.states[{button.get_attribute('value')}]") == state
        page.keyboard.press("Escape")


def test_a_station_is_found_by_keyboard_alone_and_names_stay_text(report, visit):
    page = visit(report)
    page.keyboard.press("Tab")
    page.keyboard.type("angel PLACA\n")
    assert chosen(page) == f"{AWKWARD_NAMES[2]} id 1E5"
    page.fill("#find", "quay")
    for key in [*["ArrowDown"] * 9, "ArrowUp"]:
        page.keyboard.press(key)
    assert page.inner_text("#found [aria-selected=true]") == "Quay 8"
    page.keyboard.press("Enter")
    assert chosen(page).startswith("Quay 8 ")
    page.keyboard.press("Escape")
    assert chosen(page) is None
    for typed, name in (("007", AWKWARD_NAMES[0]), ("<img", AWKWARD_NAMES[3]), ("{{", AWKWARD_NAMES[7])):
        page.fill("#find", typed)
        page.click("#found button")
        assert chosen(page).startswith(name)
    assert page.locator("img").count() == 0
    assert page.title() == f"{AWKWARD_NAMES[0]}: review"
    page.fill("#find", "nowhere")
    assert "No station" in page.inner_text("#found")


def test_a_thumb_beside_a_circle_chooses_it_and_fit_shows_every_station(report, browser):
    with browser.new_context(viewport={"width": 360, "height": 740}, has_touch=True, is_mobile=True) as phone:
        page = phone.new_page()
        page.goto(report.as_uri())
        page.locator("#map").evaluate("(map) => map.scrollIntoView({ block: 'end' })")
        assert_all_in_view(page)
        spots = np.array(page.evaluate(SPOTS))
        lowest = int(spots[:, 1].argmax())
        box = page.locator("#map").bounding_box()
        x, y = spots[lowest] + [box["x"], box["y"] + 20]
        page.touchscreen.tap(x, y)
        page.wait_for_selector("#panel")
        assert page.evaluate("healthMap.chosen") == lowest
        assert page.locator("#map").bounding_box() == box
        assert page.evaluate(f"document.elementFromPoint({x}, {y}).id") == "map"  # the panel does not hide it
        page.tap("#close")
        for _ in range(3):
            page.tap("#zoom-in")
        assert np.min(page.evaluate(SPOTS)) < 0
        page.tap("#fit")
        assert_all_in_view(page)


@pytest.mark.parametrize("width", [360, 900])
def test_no_click_moves_the_page_and_nothing_is_cut_off(report, visit, width):
    page = visit(report, width=width)
    buttons = (
        "#fit",
        "#later",
        "#earlier",
        "#worst button",
        "#rows button",
        "#night button",
        "#docks button >> nth=-1",
    )
    for selector in buttons:
        button = page.locator(selector).first
        button.scroll_into_view_if_needed()
        before = (page.evaluate("scrollY"), button.bounding_box())
        button.click()
        page.evaluate(FRAME)
        assert (page.evaluate("scrollY"), button.bounding_box()) == before, selector
        page.keyboard.press("Escape")
    page.fill("#find", "haupt")
    assert page.evaluate(CUT_OFF) == []
    page.keyboard.press("Enter")
    assert page.evaluate(CUT_OFF) == []
    assert page.evaluate("document.documentElement.scrollWidth") <= width


def test_two_thousand_stations_are_paged_and_a_crowd_is_zoomed_into(reviewed, visit, tmp_path):
    def copies(frame):
        return pd.concat([frame.assign(station_id=frame["station_id"] + f"-{copy}") for copy in range(100)])

    stations = copies(reviewed.stations).reset_index(drop=True)
    north, east = np.divmod(stations.index, 50)
    stations = stations.assign(name=[f"Stop {row}" for row in stations.index], lat=north / 500, lon=east / 500)
    large = replace(reviewed, stations=stations, by_hour=copies(reviewed.by_hour), docks=copies(reviewed.docks))
    path = dockshift.write_report(large, out=tmp_path)
    assert path.stat().st_size < 1.5e6
    page = visit(path, width=360)
    assert page.locator("*").count() < 2000
    assert "The first 10 of 200" in page.inner_text("#worst")
    page.click("#later")
    assert page.inner_text("#shown") == "16 to 30 of 2,000"
    assert page.inner_text("#rows button") == "Stop 15"
    page.fill("#find", "stop 1999")
    page.keyboard.press("Enter")
    assert chosen(page).startswith("Stop 1999 ")
    neighbour, last = np.array(page.evaluate(SPOTS))[-2:]
    assert np.hypot(*(last - neighbour)) > 20
    assert page.evaluate("(at) => healthMap.view.holds(at)", last.tolist())
    page.keyboard.press("Escape")
    page.click("#fit")
    assert_all_in_view(page)


def test_it_works_with_no_coordinates_docks_or_period_before(reviewed, visit, tmp_path):
    stations = reviewed.stations.assign(lat=np.nan, lon=np.nan, change_minutes_empty=np.nan, name="")
    stations = stations.drop(columns=["breaches", "penalty"])
    record = reviewed.record | {"change": None, "before": None, "bikes_moved": None}
    page = visit(dockshift.write_report(replace(reviewed, record=record, stations=stations, docks=None), out=tmp_path))
    assert "4 h 00 min a day in all, with no earlier period" in page.inner_text(".headline")
    assert page.locator("#map, #docks, #contract, #night, #moved").count() == 0
    assert "Change" not in page.inner_text("#worst")
    page.click("#worst button")
    assert chosen(page) == "007 id 007"


@pytest.mark.parametrize(
    ("before", "now", "words"),
    [
        (100, 75, "25% less time than on the day before"),
        (1000, 1001, "No change"),
        (0, 30, "never"),
        (0, 0, "none did"),
    ],
)
def test_the_headline_words_each_kind_of_change(before, now, words):
    change = {"minutes_empty": {"before": before, "now": now}, "minutes_full": {"before": 0, "now": 0}}
    assert words in headline({"totals": {"minutes_empty": now}, "change": change, "before": {"days": 1}})


def test_report_redraws_the_same_page_from_the_folder(reviewed, tmp_path):
    drawn = dockshift.write_report(reviewed, out=tmp_path).read_text()
    assert CliRunner().invoke(app, ["report", str(reviewed.folder)]).exit_code == 0
    assert (reviewed.folder / "report.html").read_text() == drawn
    with pytest.raises(InputError, match="Leave out --plan"):
        dockshift.write_report(reviewed.folder, plan=1)
    with pytest.raises(InputError, match="Leave out --figures"):
        CliRunner().invoke(app, ["report", str(reviewed.folder), "--figures"], catch_exceptions=False)


def test_a_station_can_be_chosen_in_a_frame_that_has_no_address(report, visit, tmp_path):
    framed = tmp_path / "framed.html"
    content = html.escape(report.read_text("utf-8"))
    framed.write_text(f'<iframe sandbox="allow-scripts" width="900" height="800" srcdoc="{content}"></iframe>', "utf-8")
    frame = visit(framed).frame_locator("iframe")
    frame.locator("#worst button").first.click()
    assert frame.locator("#panel").is_visible()


def test_a_double_click_in_the_search_keeps_its_station_and_so_does_a_reload(report, visit):
    page = visit(report)
    page.click("#later")
    page.fill("#find", "quay")
    page.dblclick("#found >> text=Quay 2")
    page.reload()
    assert chosen(page).startswith("Quay 2 ")
    assert page.inner_text("#shown") == "16 to 20 of 20"
