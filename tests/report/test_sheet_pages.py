"""The drivers' sheets, on a phone and on paper."""

import math
import re
from dataclasses import replace
from itertools import combinations

import pytest

from dockshift import Plan, dispatch
from tests.report.cities import TIMES, city, run_with

STOPS = (20, 24, 27, 30, 33)  # of each truck


@pytest.fixture(scope="module")
def sheets(tmp_path_factory):
    town = city(sum(STOPS), trucks=len(STOPS))
    names = [f"Rue du Faubourg Saint-Antoine {station}" for station in town.stations.ids]
    town = replace(town, stations=replace(town.stations, names=names))
    ids = iter(town.stations.ids)
    plan = Plan([[next(ids) for _ in range(stops)] for stops in STOPS])
    folder = tmp_path_factory.mktemp("sheets")
    dispatch(run_with(town, [plan], **TIMES), out=folder)
    return folder / "sheets.html"


def links_by_page(pdf):
    """Count the links on each page of a PDF. Each row of a sheet has one."""
    pages = re.findall(rb"/Type /Page\b.*?endobj", pdf, re.DOTALL)
    links = [re.search(rb"/Annots \[(.*?)\]", page, re.DOTALL) for page in pages]
    return [found[1].count(b" R") if found else 0 for found in links]


@pytest.mark.parametrize("paper", ["A4", "Letter"])
def test_twenty_stops_fit_a_page_and_no_last_page_is_nearly_empty(sheets, visit, paper):
    page = visit(sheets)
    rows = links_by_page(page.pdf(format=paper))
    assert rows[0] == 20 + 2  # with the depot, twice
    assert sum(rows) == sum(STOPS) + 2 * len(STOPS)
    assert len(rows) > len(STOPS)
    assert min(rows) >= 12
    assert page.locator("table ~ *").count() == 0  # it could be printed alone
    page.click("nav >> text=Truck 2")
    alone = links_by_page(page.pdf(format=paper))
    assert sum(alone) == 24 + 2
    assert min(alone) >= 12


def test_a_driver_chooses_a_truck_and_always_sees_whose_stops_these_are(sheets, visit):
    page = visit(sheets, width=360)
    page.dblclick("nav >> text=Truck 3")
    assert page.evaluate("scrollY") == 0
    page.reload()
    assert page.locator("h1:visible").all_text_contents() == ["Truck 3"]
    page.locator("#truck-3 .station").nth(15).scroll_into_view_if_needed()
    assert page.evaluate("document.elementFromPoint(40, 16).textContent") == "Truck 3: 27 stops"
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    page.click("nav >> text=All")
    assert page.locator("h1:visible").count() == len(STOPS)


def test_the_rule_comes_first_and_a_duration_is_no_time_of_day(sheets, visit):
    sheet = visit(sheets, width=360).locator("#truck-1")
    assert sheet.locator(".advice").bounding_box()["y"] < sheet.locator("dl").bounding_box()["y"]
    assert all(re.fullmatch(r"(\d+ h )?\d+ min", time) for time in sheet.locator(".time").all_text_contents())


def test_no_number_on_the_sketch_covers_another_or_the_depot(sheets, visit):
    marks = visit(sheets, width=360).locator("#truck-5 svg").locator("circle:not(.dot), rect")
    boxes = marks.evaluate_all("(marks) => marks.map((mark) => mark.getBoundingClientRect().toJSON())")
    circles = [((box["x"] + box["width"] / 2, box["y"] + box["height"] / 2), box["width"] / 2) for box in boxes]
    assert len(circles) > 10
    for (centre, radius), (other_centre, other_radius) in combinations(circles, 2):
        assert math.dist(centre, other_centre) >= radius + other_radius - 1
