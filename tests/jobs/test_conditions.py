from dataclasses import replace
from pathlib import Path

import pytest

import dockshift
from dockshift import InputError
from dockshift.jobs.conditions import with_conditions
from dockshift.model.calendar import mistaken_regions
from tests.rainy_city import WET_DAY, rainy_city, write_weather


@pytest.mark.parametrize(("start", "warned"), [("2023-02-13 19:00", True), ("2024-02-13 23:30", False)])
def test_events_that_are_all_on_other_days_are_warned_of(start, warned, caplog):
    Path("match.csv").write_text(f"station_id,start,departures\n3,2022-01-01 12:00,5\n3,{start},80\n")
    with_conditions(rainy_city(), events="match.csv", day=WET_DAY)
    assert (f"is on 2024-02-13. The nearest starts at {start}." in caplog.text) == warned


@pytest.mark.parametrize(
    ("given", "zone", "mistaken"),
    [
        ("ca,2024-01-01", "America/Los_Angeles", [("CA", "US-CA")]),
        ("US-CA,US,MX", "America/Los_Angeles", []),
        ("CA", "America/Toronto", []),
        ("CA", "UTC", []),
    ],
)
def test_a_regions_code_without_its_country_is_noticed(given, zone, mistaken):
    assert mistaken_regions(given, zone) == mistaken


def test_a_run_says_how_its_weather_was_read():
    quick = {"iterations": 100, "objective": "riders", "tracking": False}
    run = dockshift.solve(rainy_city(), date=str(WET_DAY), weather=write_weather(), **quick)
    assert any("from precipitation_mm (mm)" in note for note in run.record["notes"])


@pytest.mark.parametrize(("holidays", "warned"), [("MA", True), ("US-MA", False)])
def test_a_forecast_warns_of_another_countrys_holidays(holidays, warned, caplog):
    boston = replace(rainy_city(), flows=replace(rainy_city().flows, timezone="America/New_York"))
    dockshift.forecast_demand(boston, WET_DAY, holidays=holidays)
    assert ("give --holidays US-MA" in caplog.text) == warned


def test_a_saved_error_of_a_weather_service_is_refused_as_weather():
    Path("reply.json").write_text('{"error": true, "reason": "No data"}')
    with pytest.raises(InputError, match="neither a forecast of MET Norway or Open-Meteo"):
        with_conditions(rainy_city(), weather="reply.json")


def test_a_backtest_never_fetches_the_weather(monkeypatch):
    monkeypatch.delenv("DOCKSHIFT_CONTACT", raising=False)  # without which nothing is sent
    with pytest.raises(InputError, match="keeps no history"):
        dockshift.backtest(rainy_city(), weather=["met.no"], nights=1, out="back")
