from dataclasses import replace

import numpy as np
import pytest
from threadpoolctl import threadpool_limits

from dockshift import InputError
from dockshift.forecast.learned import Learner
from dockshift.model.city.flows_part import part_of
from dockshift.model.events import Event, Events
from dockshift.model.forecast import HOUR, HourlyRiders, SelfCheck, flow_hours
from tests.forecast.made_up_riders import (
    STATIONS,
    ZONE,
    city_of,
    daily_weather,
    day,
    drawn,
    hourly_weather,
    hours,
    true_rates,
)

DAY = 44  # a Wednesday
RATES = true_rates(DAY + 6)
RAIN = np.where(np.arange(len(RATES)) % 5 == 1, 10.0, 0)  # mm a day, which halve the riders
RAINY = drawn(RATES * np.where(RAIN, 0.5, 1)[:, None, None, None])


def forecast_of(city, number=DAY, holidays=None):
    return Learner(city, hours(number)[0], holidays).forecast(hours(number))


def share_of_normal(forecast, number=DAY):
    return forecast.departures.mean.sum() / RATES[number, 0].sum()


def with_forecast(weather):
    """The rainy city, with daily weather in the past."""
    return city_of(RAINY, weather=weather.over(daily_weather(precipitation=RAIN[:DAY])))


def everything(forecast):
    arrays = [array.tolist() for array in (*forecast.departures, *forecast.returns)]
    return arrays, forecast.reasons, forecast.check, forecast.notes


@pytest.mark.parametrize("number", [21, 27, 28, DAY])
def test_it_finds_the_true_rates_at_their_local_hours(number):
    forecast = forecast_of(city_of(drawn(50 * RATES)), number)
    assert len(forecast.starts) == (23 if number == 27 else 24)
    assert forecast.returns.mean[:, -20:] / 50 == pytest.approx(RATES[number, 1, :, :20], rel=0.1, abs=0.2)


def test_nothing_from_the_dates_midnight_on_changes_it():
    known = np.ones((len(RATES), STATIONS), bool)
    known[:DAY, 0] = False
    weather = daily_weather(precipitation=RAIN)
    expected = forecast_of(city_of(RAINY[:DAY], known[:DAY], weather=weather))
    later = RAINY.copy()
    later[DAY:] *= 3
    later[DAY - 1, :, :, 20:] += 50
    later[DAY - 1, :, 0, :20] = 0
    known[DAY - 1, 0] = True  # it opens after that midnight
    weather = daily_weather(DAY + 1, precipitation=[90, 90]).over(weather)
    assert everything(forecast_of(city_of(later, known, weather=weather))) == everything(expected)
    later[DAY - 1, :, 1, 19] += 50
    assert everything(forecast_of(city_of(later, known, weather=weather))) != everything(expected)


def test_the_number_of_threads_changes_nothing():
    city = city_of(RAINY, weather=daily_weather(precipitation=RAIN))
    results = []
    for threads in (1, 4):
        with threadpool_limits(threads):
            results.append(everything(forecast_of(city)))
    assert results[0] == results[1]


@pytest.mark.parametrize(("millimetres", "share"), [(0, 1), (10, 0.5)])
def test_daily_rain_is_learnt_and_serves_an_hourly_forecast(millimetres, share):
    weather = hourly_weather(hours(DAY), precipitation=np.full(24, millimetres / 24), wind=np.ones(24))
    forecast = forecast_of(with_forecast(weather))
    assert share_of_normal(forecast) == pytest.approx(share, rel=0.08)
    assert "Weather used: precipitation by the day." in forecast.notes
    assert any("not used" in note and "wind" in note for note in forecast.notes)
    assert forecast.check.deviance < forecast.check.usual_deviance
    reasons = dict(forecast.reasons)
    assert reasons["rain"] == pytest.approx(share / 0.9, rel=0.1)
    usual = forecast.departures.usual + forecast.returns.usual
    mean = forecast.departures.mean + forecast.returns.mean
    assert usual.sum() * np.prod(list(reasons.values())) == pytest.approx(mean.sum())


def test_hourly_rain_is_learnt_by_the_hour_and_serves_a_daily_forecast():
    random = np.random.default_rng(1)
    is_wet = random.random((DAY, 24)) < random.choice([0, 0, 0.3, 0.9], (DAY, 1))
    starts, rows = np.unique([flow_hours(day(number), ZONE) for number in range(DAY)], return_index=True)
    past = hourly_weather(starts, precipitation=is_wet.ravel()[rows])
    counts = drawn(RATES[:DAY] * np.where(is_wet, 0.4, 1)[:, None, None])
    shower = hourly_weather(hours(DAY), precipitation=np.arange(24) == 17)
    by_hour = forecast_of(city_of(counts, weather=shower.over(past))).departures.mean.sum(axis=0)
    assert by_hour[[16, 17]] / RATES[DAY, 0].sum(axis=0)[[12, 13]] == pytest.approx([1, 0.4], abs=0.12)
    all_day = forecast_of(city_of(counts, weather=daily_weather(DAY, precipitation=[22]).over(past)))
    assert share_of_normal(all_day) == pytest.approx(0.45, abs=0.1)


def test_it_warns_of_weather_that_it_cannot_judge():
    storm = daily_weather(DAY, precipitation=[80])
    forecast = forecast_of(with_forecast(storm))
    assert any("80.0 mm, lies beyond all that was seen (0.0 to 10.0 mm)" in note for note in forecast.notes)
    assert 0 < share_of_normal(forecast) < 0.5
    dry = forecast_of(city_of(drawn(RATES), weather=storm.over(daily_weather(precipitation=0 * RAIN))))
    assert any(note.startswith("No past day had rain, so its effect could not be learnt.") for note in dry.notes)
    unknown = forecast_of(city_of(RAINY, weather=daily_weather(precipitation=RAIN[:DAY])))
    assert f"The weather does not cover {day(DAY)}, so it was not used." in unknown.notes
    assert unknown.departures.mean.tolist() == forecast_of(city_of(RAINY)).departures.mean.tolist()


@pytest.mark.parametrize(("millimetres", "share"), [(0, 1), (10, 0.9), (70, 0.5), (900, 0.37)])
def test_after_a_dry_history_rain_still_costs_riders(millimetres, share):
    weather = daily_weather(precipitation=[0] * DAY + [millimetres])
    rates = 10 * RATES
    rates[::7] *= 0.7  # quiet Mondays, so that the model beats the usual rate and is trusted
    forecast = forecast_of(city_of(drawn(rates), weather=weather))
    assert share_of_normal(forecast) / 10 == pytest.approx(share, rel=0.03)
    assert any("each mm costs 1% of the riders." in note for note in forecast.notes)


def test_riders_who_ignore_rain_overrule_what_is_assumed_of_it():
    rain = 4 * RAIN
    rain[DAY] = 40
    rates = RATES.copy()
    rates[::7] *= 0.7
    forecast = forecast_of(city_of(drawn(rates), weather=daily_weather(precipitation=rain)))
    assert forecast.check.trust == 1
    assert share_of_normal(forecast) == pytest.approx(1, abs=0.05)


def test_holes_in_the_flows_and_the_weather_are_not_taken_for_quiet_or_dry_days():
    numbers = [number for number in range(DAY) if not 30 <= number < 38]
    known = np.random.default_rng(0).random((len(numbers), STATIONS)) < 0.7
    known[-2] = False
    rain = np.where(np.isin(np.arange(len(RAIN)), [5, 6, 7, 20]), np.nan, RAIN)
    forecast = forecast_of(city_of(RAINY[numbers], known, numbers, weather=daily_weather(precipitation=rain)))
    assert forecast.departures.mean.sum(axis=1) == pytest.approx(RATES[DAY, 0].sum(axis=1), rel=0.15)


def test_a_new_station_has_its_own_level_and_one_with_no_history_its_neighbours():
    known = np.ones((len(RATES), STATIONS), bool)
    known[: DAY - 3, 0] = False
    known[:, -1] = False
    city = city_of(drawn(RATES), known)
    shut = forecast_of(city).departures.mean[-1].sum()
    forecast = forecast_of(replace(city, flows=part_of(city.flows, range(len(RATES)), city.stations.ids[:-1])))
    totals = forecast.departures.mean.sum(axis=1)
    assert totals[0] == pytest.approx(RATES[DAY, 0, 0].sum(), rel=0.2)
    assert totals[-1] == pytest.approx(totals[-5:-1].mean())
    assert shut == pytest.approx(totals[-1] / 10)
    widths = forecast.departures.total_high - forecast.departures.total_low
    assert widths[-1] > 2 * widths[-2]
    assert forecast.notes[-1].endswith(": s7.")


def test_a_holiday_is_a_day_off_and_is_not_learnt_as_a_working_day():
    rates = RATES.copy()
    rates[DAY - 1] = RATES[5]
    city = city_of(drawn(rates))
    assert share_of_normal(forecast_of(city, holidays=str(day(DAY - 1)))) == pytest.approx(1, abs=0.06)
    assert share_of_normal(forecast_of(city, DAY - 1, str(day(DAY - 1))), 5) == pytest.approx(1, abs=0.1)


def test_a_station_that_is_gone_from_the_history_is_named_with_its_riders():
    known = np.ones((len(RATES), STATIONS), bool)
    known[DAY - 10 :, 3] = False
    known[DAY - 3 :, 4] = False
    forecast = forecast_of(city_of(drawn(RATES), known))
    assert f"have {forecast.departures.mean[3].sum():,.0f} of the departures" in forecast.notes[-1]
    assert forecast.notes[-1].endswith("earlier rates: s3.")


def test_events_add_their_riders_and_past_ones_are_not_learnt():
    matches = [Event("s2", hours(number)[18], hours(number)[20], 200, 0) for number in (DAY - 2, DAY - 1, DAY)]
    counts = drawn(RATES)
    plain = forecast_of(city_of(counts.copy()))
    counts[DAY - 2 : DAY, 0, 2, 14:16] += 100
    forecast = forecast_of(city_of(counts, events=Events(tuple(matches))))
    extra = np.zeros((STATIONS, 24))
    extra[2, 18:20] = 100
    assert forecast.departures.mean == pytest.approx(plain.departures.mean + extra)
    assert forecast.reasons[-1].name == "events"
    assert "Events add 200 departures and 0 returns." in forecast.notes


def test_it_shrinks_to_the_usual_rate_where_that_did_better():
    seesaw = np.where(np.arange(len(RATES)) % 2, 0.4, 1.6)  # the latest day always misleads
    forecast = forecast_of(city_of(drawn(RATES * seesaw[:, None, None, None])))
    assert forecast.check.deviance > forecast.check.usual_deviance
    assert forecast.check.trust == 0
    assert forecast.returns.mean.tolist() == forecast.returns.usual.tolist()
    assert str(forecast.check).endswith("So the forecast is the usual rate.")
    assert "25% less than the usual rate's 2.00" in str(SelfCheck(7, 1.5, 2, 1))


def test_ranges_hold_about_four_totals_in_five():
    rates = true_rates(DAY + 1, 200)
    counts = drawn(rates * np.random.default_rng(1).gamma(16, 1 / 16, (*rates.shape[:3], 1)))
    expected = Learner(city_of(counts), hours(DAY)[4]).forecast(flow_hours(day(DAY), ZONE)).departures
    totals = counts[DAY, 0].sum(axis=1)
    assert 0.72 < np.mean((expected.total_low <= totals) & (totals <= expected.total_high)) < 0.9
    assert 0.78 < np.mean((expected.low <= counts[DAY, 0]) & (counts[DAY, 0] <= expected.high)) < 0.95


def test_a_quiet_morning_lowers_the_next_hours_and_unknown_counts_change_nothing():
    swings = np.random.default_rng(1).gamma(8, 1 / 8, (len(RATES), 1, 1, 1))
    learner = Learner(city_of(drawn(RATES * swings)), hours(DAY)[0])
    morning = learner.expect(hours(DAY)[4:10])
    later = hours(DAY)[10:20]
    plain = learner.expect(later).returns.sum(axis=0)
    quiet = HourlyRiders(morning.starts, morning.departures / 2, morning.returns / 2)
    shares = learner.expect(later, quiet).returns.sum(axis=0) / plain
    assert shares[0] == pytest.approx(0.5, abs=0.12)
    assert shares[0] < shares[-1] < 1
    assert dict(learner.forecast(later, quiet).reasons)["last hours"] < 0.9
    unknown = HourlyRiders(morning.starts, morning.departures * np.nan, morning.returns * np.nan)
    assert learner.expect(later, unknown).returns.sum(axis=0) == pytest.approx(plain)


def test_hindsight_knows_each_days_weather():
    learner = Learner(city_of(RAINY, weather=daily_weather(precipitation=RAIN)), hours(DAY)[4])
    shares = [learner.hindsight(day(number)).returns.sum() / RATES[number, 1].sum() for number in (0, 30, 31)]
    assert shares == pytest.approx([1, 1, 0.5], abs=0.08)


@pytest.mark.parametrize("number", [1, 2, 5, 7])
@pytest.mark.parametrize("busy", [0, 1])
def test_a_few_days_or_no_riders_still_give_numbers(number, busy):
    forecast = forecast_of(city_of(busy * RAINY, weather=daily_weather(precipitation=RAIN)), number)
    assert all(np.isfinite(array).all() and array.min() >= 0 for array in forecast.departures)
    assert (forecast.departures.mean.sum() > 100) == bool(busy)
    assert (forecast.check is None) == (number < 6)


def test_no_history_is_refused():
    city = city_of(RAINY)
    with pytest.raises(InputError, match="no earlier day to learn from: its first is 2024-03-04"):
        Learner(city, hours(0)[4] + HOUR / 2)
    with pytest.raises(InputError, match="no flows"):
        Learner(replace(city, flows=None), hours(DAY)[0])
