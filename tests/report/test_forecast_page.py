"""The page of a forecast, in a browser."""

import json
from pathlib import Path

import pytest

from dockshift import forecast_demand
from tests.operations.forecast_town import DAY, NAMES, build_town, past_rain, trips, write_weather


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    return build_town(tmp_path_factory.mktemp("town"), trips(), past_rain())


def series_of(chart):
    return {one["label"]: one["values"] for one in json.loads(chart.locator("script").text_content())["series"]}


def test_the_page_shows_the_day_beside_a_usual_one_and_why(town, visit):
    frame = forecast_demand(town, DAY, weather=write_weather("wet.csv", {DAY: 20}), out="day.html")
    page = visit(Path("day.html"))
    assert page.inner_text(".headline").removeprefix("An ") in frame.attrs["lines"][0]
    assert "20.0 mm" in page.inner_text("#weather")
    assert f"Rain\t\N{MINUS SIGN}{1 - frame.attrs['reasons']['rain']:.0%}" in page.inner_text("#why")
    assert "Poisson deviance" in page.inner_text("#trust")
    series = series_of(page.locator("#city"))
    assert [y for _, y in series["Forecast"]] == pytest.approx(
        list(frame.groupby("time")["departures"].sum()), abs=0.01
    )
    low, high = sorted(y for hour, y in series["80% range"] if hour == 8)
    assert low < series["Forecast"][8][1] < high < series["A usual day"][8][1]
    assert page.locator("#city path.area").count() == 1


def test_a_station_is_found_by_name_or_id_and_its_name_stays_text_on_a_phone(town, visit):
    daily = forecast_demand(town, DAY, daily=True, out="day.html").set_index("station_id")
    page = visit(Path("day.html"), width=360)
    for typed, station in (("nova PLACA", "007"), ("12.10", "12.10"), ("<img", "=1+1")):
        page.fill("#find", typed)
        assert page.inner_text("#chosen") == f"{NAMES[station]} id {station}"
        low, high = daily.loc[station, ["returns_low", "returns_high"]]
        assert f"range of {low:.0f} to {high:.0f}" in page.locator("#hours figure").last.inner_text()
        drawn = series_of(page.locator("#hours figure").last)["Forecast"]
        assert sum(y for _, y in drawn) == pytest.approx(daily.loc[station, "returns"], abs=0.6)
    assert page.locator("img").count() == 0
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    page.fill("#find", "nowhere")
    assert "No station" in page.inner_text("#found")
    page.click("#changed >> text=Mercat")
    assert page.inner_text("#chosen") == "Mercat id NA"


def test_hourly_weather_is_drawn_on_a_day_of_25_hours(town, visit):
    rows = [f"2024-10-{26 + hour // 24}T{hour % 24:02}:00Z,{hour / 2},{hour % 3}" for hour in range(20, 48)]
    Path("hours.csv").write_text("\n".join(["start,temperature_c,precipitation_mm", *rows]) + "\n")
    forecast_demand(town, "2024-10-27", weather="hours.csv", out="day.html")
    page = visit(Path("day.html"))
    assert series_of(page.locator("#precipitation"))[""] == [[hour, (22 + hour) % 3] for hour in range(25)]
    assert page.locator("#temperature svg.plot").count() == 1


def test_a_double_click_chooses_one_station_in_view_and_a_reload_keeps_it(town, visit):
    forecast_demand(town, DAY, out="day.html")
    page = visit(Path("day.html"), width=360)
    button = page.locator("#changed button").nth(1)
    button.evaluate("(button) => scrollBy(0, button.getBoundingClientRect().bottom - 740)")
    before = button.bounding_box()
    page.mouse.dblclick(before["x"] + 5, before["y"] + 5)
    assert button.bounding_box() == before
    assert page.locator("#chosen").bounding_box()["y"] < 880
    page.reload()
    assert page.text_content("#chosen").startswith(f"{button.text_content()} id")
