import json
from datetime import datetime, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest

import dockshift
from dockshift import InputError
from dockshift.forecast.learned import Learner
from dockshift.jobs.replay_inputs import trips_of
from dockshift.model.city.past import known_before
from dockshift.model.policy import CityState, TruckState
from dockshift.operations.backtest import backtest as operation
from tests.rainy_city import DAYS, OWN_FORECASTS, WET, WET_DAY, rainy_city, write_weather

NIGHTS = {"iterations": 200}
TIMED = {"policy": "lookahead,sheets", "start": "07:00"}
KINDS = pytest.mark.parametrize("kind", [NIGHTS, TIMED], ids=["nights", "timed"])


def backtest(city=None, **options):
    usual = {"out": "proof", "first_day": WET_DAY, "nights": 1, "workers": 1, "tracking": False}
    return dockshift.backtest(city or rainy_city(), **usual | options)


@KINDS
def test_rain_is_planned_for_and_owned_up_to_and_other_weather_is_another_backtest(kind):
    usual = backtest(out="usual", **kind)
    dry = backtest(out="dry", weather=write_weather(wet=set(WET) - {WET_DAY}), **kind)
    wet = backtest(weather=write_weather(), **kind)
    assert not wet.stops.equals(dry.stops)
    assert "conditions" not in usual.record
    stored = json.loads(Path("proof/backtest.json").read_bytes())
    assert (stored["format"], stored["conditions"]["observed_weather"]) == (3, True)
    assert "which flatters them" in Path("proof/report.html").read_text("utf-8")
    journal = Path("proof/journal.jsonl").read_bytes()
    pd.testing.assert_frame_equal(backtest(weather="weather.csv", **kind).stops, wet.stops)
    with pytest.raises(InputError, match="it had other weather"):
        backtest(weather=write_weather(wet=DAYS[::4]), **kind)
    assert Path("proof/journal.jsonl").read_bytes() == journal


@KINDS
def test_later_days_change_nothing(kind, monkeypatch):
    city = rainy_city()
    day = WET_DAY + timedelta(1)
    trips = trips_of(city, None, [day])
    monkeypatch.setattr(operation, "trips_of", lambda *_, **__: trips)
    whole = backtest(weather=write_weather(), first_day=day, **kind)
    cut = backtest(known_before(city, day), out="cut", weather="weather.csv", first_day=day, **kind)
    assert len(whole.stops)
    pd.testing.assert_frame_equal(whole.stops, cut.stops)


@KINDS
def test_a_day_without_weather_is_refused_before_any_work(kind):
    with pytest.raises(InputError, match="does not cover 2024-02-14"):
        backtest(weather=write_weather(days=DAYS[:44]), nights=2, **kind)
    assert not Path("proof").exists()


def test_lookahead_takes_in_the_hours_that_have_ended(monkeypatch):
    seen = []
    expect = Learner.expect
    monkeypatch.setattr(Learner, "expect", lambda *arguments: seen.append(arguments[2]) or expect(*arguments))
    backtest(policy="lookahead", start="07:30", forecast="learned", first_day=WET_DAY + timedelta(1))
    assert sorted({len(recent.starts) for recent in seen}) == [3, 4, 5]
    assert np.nansum(seen[-1].departures) > 0


def test_a_users_forecaster_is_a_parameter_and_an_edit_to_it_is_noticed():
    Path("own.py").write_text(OWN_FORECASTS)
    options = TIMED | {"sheets.forecast": "own.py:nobody"}
    assert set(backtest(**options).stops["policy"]) == {"lookahead"}
    Path("own.py").write_text(OWN_FORECASTS.replace("zeros", "ones"))
    with pytest.raises(InputError, match="sheets has other code"):
        backtest(**options)


def test_make_policy_takes_a_forecast_by_name():
    Path("own.py").write_text(OWN_FORECASTS)
    city = known_before(rainy_city(), WET_DAY)
    morning = datetime(2024, 2, 13, 7, tzinfo=ZoneInfo(city.flows.timezone))
    levels = city.stations.capacity * (np.arange(len(city.stations)) % 2)
    state = CityState(city, morning, levels, (TruckState(0, None, 120.0),) * 2)
    assert dockshift.make_policy("lookahead", forecast="learned").next_stop(state, 0).station is not None
    assert dockshift.make_policy("lookahead", forecast="own.py:nobody").next_stop(state, 0).station is None


def test_ray_gives_what_threads_do(local_ray):
    Path("own.py").write_text(OWN_FORECASTS.replace("zeros", "ones"))
    for number, kind in enumerate([NIGHTS, TIMED | {"sheets.forecast": "own.py:nobody"}]):
        options = kind | {"weather": write_weather(), "first_day": WET_DAY + timedelta(1)}
        on_ray = backtest(out=f"ray-{number}", ray="local", **options)
        pd.testing.assert_frame_equal(on_ray.stops, backtest(out=f"threads-{number}", ray=False, **options).stops)
