"""`dockshift forecast`, from a town's files to the table."""

import os
import re
from dataclasses import replace
from datetime import datetime, time, timedelta
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from openpyxl import load_workbook

from dockshift import InputError, forecast_demand, load_instance, synthetic_city
from tests.ingest.town import build
from tests.operations.forecast_town import (
    DAY,
    FIRST,
    LAST,
    NAMES,
    ZONE,
    build_town,
    days,
    past_rain,
    trips,
    write_trips,
    write_weather,
)
from tests.test_outputs import no_room

MIDNIGHT = datetime.combine(DAY, time())
NUMBERS = ["departures", "returns", "departures_low", "departures_high", "returns_low", "returns_high"]


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    return build_town(tmp_path_factory.mktemp("town"), trips(), past_rain())


def weather(millimetres):
    return write_weather("tomorrow.csv", {DAY: millimetres})


def test_the_command_writes_each_hour_and_station_and_says_why_the_day_differs(cli, town):
    said = cli("forecast", town, "--date", DAY, "--weather", weather(20), "--out", "new/forecast.csv").stdout
    table = pd.read_csv("new/forecast.csv", dtype={"station_id": str}, keep_default_na=False, parse_dates=["time"])
    assert list(table.columns) == ["time", "station_id", *NUMBERS]
    assert list(table["time"]) == list(pd.date_range(MIDNIGHT, periods=24, freq="h", tz=ZONE).repeat(4))
    assert set(table["station_id"]) == {"007", "'=1+1", "NA", "12.10"}
    assert table.groupby(table["time"].dt.hour)["departures"].sum().idxmax() in (8, 17)
    assert (table["returns_low"] <= table["returns_high"]).all()
    assert table["departures"].sum() == pytest.approx(97, rel=0.25)
    assert f"Thursday {DAY}: an estimated {table['departures'].sum():.0f}"[:-1] in said
    assert re.search(r"% fewer than the usual \d+\.\nWhy: rain -\d+%", said)
    assert "Poisson deviance" in said
    assert "precipitation_mm" in said
    assert os.listdir("new") == ["forecast.csv"]


def test_a_dry_day_is_busier_and_the_frame_keeps_its_account_through_pandas(town):
    dry = forecast_demand(town, DAY, weather=weather(0))
    assert dry["departures"].sum() == pytest.approx(322, rel=0.15)
    assert dry.attrs["reasons"]["rain"] > 1
    assert "less rain +" in dry.attrs["lines"][1]
    assert dry.attrs["check"]["deviance"] < dry.attrs["check"]["usual_deviance"]
    pd.concat([dry, dry]).to_parquet("both.parquet")
    assert pd.read_parquet("both.parquet").attrs == dry.attrs


@pytest.fixture(scope="module")
def other_futures(tmp_path_factory):
    """The same town up to midnight. In one its log ends there, and in the other it goes on quite differently."""
    past = [trip for trip in trips() if trip[0] < MIDNIGHT]
    later = [trip for trip in trips(seed=1) if trip[0] >= MIDNIGHT]
    night = [(MIDNIGHT + timedelta(minutes=m), MIDNIGHT + timedelta(minutes=m + 5), "007", "NA") for m in range(240)]
    storms = {day: 90 for day in days() if day >= DAY}
    return [
        build_town(tmp_path_factory.mktemp("ended"), past, past_rain()),
        build_town(tmp_path_factory.mktemp("other"), past + night + later, past_rain() | storms),
    ]


@pytest.mark.parametrize("forecast", ["learned", "usual"])
def test_later_trips_and_weather_change_nothing(town, other_futures, forecast):
    def made(city, day=DAY):
        frame = forecast_demand(city, day, weather=write_weather("w.csv", {day: 20}), forecast=forecast, out="day.html")
        return frame, Path("day.html").read_text("utf-8")

    frame, page = made(town)
    for city in other_futures:
        other_frame, other_page = made(city)
        pd.testing.assert_frame_equal(frame, other_frame, check_exact=True)
        assert page == other_page
    assert not made(town, LAST)[0].equals(made(other_futures[1], LAST)[0])


def test_later_levels_change_nothing():
    times = pd.date_range(MIDNIGHT - timedelta(8, minutes=255), MIDNIGHT + timedelta(1), freq="20min")
    walks = np.random.default_rng(0).choice([-3, 3], (2, len(times))).cumsum(axis=1)
    status = pd.concat(
        pd.DataFrame({"station_id": station, "timestamp": times, "num_bikes_available": abs(walk % 20 - 10)})
        for station, walk in zip(("007", "NA"), walks, strict=True)
    )

    def made(rows):
        rows.to_csv("status.csv", index=False)
        return forecast_demand(build(status="status.csv")[0], DAY)

    assert made(status).equals(made(status[status["timestamp"] < MIDNIGHT]))


@pytest.mark.parametrize("forecast", ["learned", "usual"])
@pytest.mark.parametrize(("day", "hours"), [("2024-10-27", 25), ("2025-03-30", 23)])
def test_a_clock_change_has_its_own_number_of_distinct_hours(town, day, hours, forecast):
    frame = forecast_demand(town, day, forecast=forecast, out="day.csv")
    texts = pd.read_csv("day.csv")["time"]
    times = pd.to_datetime(texts, utc=True)
    assert texts.str.startswith(day).all()
    assert list(times.unique()) == list(pd.date_range(day, periods=hours, freq="h", tz=ZONE))
    assert list(times) == list(frame["time"])
    assert frame.groupby(frame["time"].dt.hour)["departures"].sum().idxmax() in (8, 17)


def test_daily_rows_add_the_hours_but_have_narrower_ranges(town):
    hourly = forecast_demand(town, DAY, weather=weather(0)).groupby("station_id")[NUMBERS].sum()
    daily = forecast_demand(town, DAY, weather=weather(0), daily=True).set_index("station_id").loc[hourly.index]
    assert np.allclose(daily["returns"], hourly["returns"], atol=0.01)
    assert (hourly["returns_low"] < daily["returns_low"]).all()
    assert daily["returns"].between(daily["returns_low"], daily["returns_high"]).all()
    assert (daily["returns_high"] < hourly["returns_high"]).all()


def test_a_workbook_keeps_ids_as_text(town):
    frame = forecast_demand(town, DAY, out="day.XLSX")
    rows = list(load_workbook("day.XLSX").active.iter_rows(min_row=2))
    assert {(row[1].value, row[1].data_type) for row in rows} == {(station, "s") for station in NAMES}
    assert [row[2].value for row in rows] == list(frame["departures"])


def test_an_event_adds_its_riders_at_its_station_and_hours(town):
    Path("match.csv").write_text(f"station_id,start,end,departures\n007,{DAY} 21:00,{DAY} 23:00,80\n")
    plain = forecast_demand(town, DAY)
    extra = forecast_demand(town, DAY, events="match.csv")["departures"] - plain["departures"]
    during = (plain["station_id"] == "007") & plain["time"].dt.hour.isin([21, 22])
    assert np.allclose(extra, 40 * during, atol=0.01)


def test_a_holiday_is_forecast_as_a_weekend():
    city = synthetic_city(12, days=28)
    day = pd.Timestamp(city.flows.days[-1]) + pd.offsets.BDay()
    working, holiday = (forecast_demand(city, day, holidays=given) for given in (None, [day]))
    assert holiday["departures"].sum() < 0.9 * working["departures"].sum()


def test_your_own_forecaster_sees_no_later_day_and_its_hours_begin_at_four(town):
    def by_the_hour(past, day):
        assert past.flows.days[-1] < str(DAY - timedelta(1))
        riders = np.tile(100 * day.day + np.arange(24.0), (len(past.stations), 1))
        return riders, riders / 2

    frame = forecast_demand(town, DAY, forecast=by_the_hour)
    assert list(frame["departures"][::4]) == [*range(1620, 1624), *range(1700, 1720)]
    assert (frame["returns_high"] < frame["departures"]).all()


def test_the_trips_so_far_correct_the_rest_of_the_day(town):
    def rest(rows):
        return forecast_demand(town, DAY, trips=write_trips("today.csv", rows), now="14:20")

    now = MIDNIGHT + timedelta(hours=14)
    wet = [trip for trip in trips() if trip[0].date() == DAY]
    busy = [trip for seed in range(5) for trip in trips(seed) if trip[0].date() == DAY and trip[0] < now]
    quiet = rest(wet)
    assert list(quiet["time"].dt.hour.unique()) == list(range(14, 24))
    assert "from 14:00" in quiet.attrs["lines"][0]
    assert quiet["departures"].sum() < 0.7 * rest(busy)["departures"].sum()
    assert quiet.equals(
        rest(wet + [(now + timedelta(minutes=m), now + timedelta(hours=1), "NA", "007") for m in range(50)])
    )
    with pytest.raises(InputError, match="covers no whole hour"):
        rest([trip for trip in trips() if trip[0].date() == DAY - timedelta(1)])


@pytest.mark.parametrize("forecast", ["learned", "usual"])
def test_a_date_before_the_history_is_refused_with_one_that_works(town, forecast):
    with pytest.raises(InputError, match=f"run from {FIRST}") as error:
        forecast_demand(town, FIRST, forecast=forecast)
    advised = re.search(r"--date (\S+)", str(error.value))[1]
    assert forecast_demand(town, advised, forecast=forecast, out="first.html")["departures"].sum() > 0


def test_a_date_long_after_the_history_gives_a_warning(town, caplog):
    forecast_demand(town, LAST + timedelta(3))
    assert "Check --date" not in caplog.text
    forecast_demand(town, "2025-10-17")
    assert "Check --date" in caplog.text


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"out": "."}, "is a folder"),
        ({"out": "day.json"}, r"End its name in \.csv"),
        ({"out": "tomorrow.csv/day.csv"}, "is a file"),
        ({"out": "link.csv", "weather": ["tomorrow.csv,units=metric"]}, "would change the input"),
        ({"out": "tomorrow.csv", "events": "./tomorrow.csv"}, "would change the input"),
        ({"out": "day.csv", "trips": ".", "now": "12:00"}, "would change the input"),
        ({"date": "2024-10-19", "weather": "tomorrow.csv"}, "does not cover 2024-10-19"),
        ({"date": "17/10/2024"}, "year first"),
        ({"forecast": "lerned"}, "usual, learned"),
        ({"holidays": "XX"}, "No holidays are known"),
        ({"now": "12:00"}, "together"),
        ({"trips": "tomorrow.csv", "now": "noon"}, "24-hour clock"),
        ({"trips": "tomorrow.csv", "now": "12:00", "forecast": "usual"}, "Only the learned"),
    ],
)
def test_bad_input_is_refused_and_nothing_is_written(town, given, message):
    before = Path(weather(20)).read_text()
    Path("link.csv").symlink_to("tomorrow.csv")
    with pytest.raises(InputError, match=message):
        forecast_demand(town, **{"date": DAY, "out": "day.csv"} | given)
    assert sorted(os.listdir()) == ["link.csv", "tomorrow.csv"]
    assert Path("tomorrow.csv").read_text() == before


def test_the_instance_is_never_written_over(town):
    with pytest.raises(InputError, match="would change the instance"):
        forecast_demand(town, DAY, out=town / "stations.csv")


def test_an_instance_without_flows_or_their_clock_is_refused(town):
    city = load_instance(town)
    for flows, message in ((None, "has no flows"), (city.flows.without_clock, "when its riders came")):
        with pytest.raises(InputError, match=message):
            forecast_demand(replace(city, flows=flows), DAY)


@pytest.mark.parametrize("name", ["day.csv", "day.html"])
def test_a_full_disk_leaves_the_earlier_forecast(town, name):
    Path(name).write_text("earlier")
    with no_room(), pytest.raises(OSError, match=name):
        forecast_demand(town, DAY, out=name)
    assert os.listdir() == [name]
    assert Path(name).read_text() == "earlier"
