"""A synthetic city with made-up weather and an event, and a run on its forecast. Never regenerate them."""

import shutil
from pathlib import Path

import pandas as pd
import pytest

import dockshift


@pytest.fixture(autouse=True)
def stored(own_folder):
    shutil.copytree(Path(__file__).with_name("format-3") / "forecast", ".", dirs_exist_ok=True)


def test_an_instance_opens_with_its_weather_and_events():
    city = dockshift.load_instance("city")
    assert city.weather.variables["precipitation"].values[:3].tolist() == [0, 2, 4]
    assert [(event.station, event.departures, event.name) for event in city.events.rows] == [("3", 10, "Match")]
    assert dockshift.forecast_demand(city, "2024-01-15").attrs["reasons"]["events"] > 1


def test_a_run_opens_with_the_scenarios_that_it_was_planned_on():
    run = dockshift.load_run("run")
    scores = dockshift.evaluate(run.instance, run, objective="riders")
    pd.testing.assert_series_equal(scores["unmet"], run.front["unmet"])
    assert dockshift.write_report(run).exists()
