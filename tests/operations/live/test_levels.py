"""Believed levels, against a simulated truth."""

from dataclasses import replace
from datetime import date

import numpy as np
import pytest

from dockshift import synthetic_city
from dockshift.forecast.rates import UsualForecast
from dockshift.model.city.flows import day_start
from dockshift.model.policy_settings import ForecastSettings
from dockshift.operations.live.levels.levels import Levels
from dockshift.operations.live.levels.rates import UsualRiders
from dockshift.operations.live.levels.reading import Reading

TOWN = synthetic_city(12, days=14)
CITY = replace(TOWN, stations=replace(TOWN.stations, capacity=np.full(12, 200), bikes=np.full(12, 100)))
DAY = date(2024, 1, 15)
DAWN = day_start(DAY, CITY.flows.timezone)
EIGHT = DAWN + 4 * 3600
RATES = UsualForecast(CITY.flows, CITY.stations.ids, ForecastSettings())(DAY)


def reading(time, first=100, others=100):
    return Reading.of(CITY.stations, time)._replace(bikes=np.array([first] + [others] * 11))


def watched(*bikes):
    """Return the levels after a reading each minute from 08:00, with so many bikes at the first station."""
    levels = Levels(CITY)
    for minute, first in enumerate(bikes):
        levels.take(reading(EIGHT + 60 * minute, first))
    return levels


def test_the_example_in_the_manual():
    levels = watched(2)
    levels.moved("tap", 0, 10, EIGHT, EIGHT)
    believed = []
    for minute, bikes in enumerate([2, 1, 7, 11]):
        levels.take(reading(EIGHT + 60 * minute, bikes))
        believed.append(levels.at(EIGHT + 60 * minute)[0])
    assert believed == [12, 11, 11, 11]


@pytest.mark.parametrize("riders_a_minute", [0, 0.5])
@pytest.mark.parametrize("stamps", ["honest", "fresh"])
def test_any_lag_and_any_tap_give_the_true_level(stamps, riders_a_minute):
    """With no riders it is exact. With some, it is off by no more than those of the last minutes."""
    errors = []
    for seed in range(150):
        rng = np.random.default_rng(seed)
        lag = rng.choice([0, 60, 180, rng.integers(181)])
        quantity = rng.choice([-1, 1]) * rng.integers(1, 20)
        arrival = 900 + rng.integers(60)
        end = arrival + rng.choice([0, rng.integers(300)])
        since = arrival + rng.integers(-100, 100)  # the desk's guess
        tapped = max(end + rng.integers(-50, 200), since)
        heard = tapped + rng.choice([0, rng.integers(300), rng.integers(5000)])
        worked = np.sort(rng.integers(arrival, end + 1, abs(quantity)))
        seconds = np.arange(heard + 700)
        riders = rng.choice([-1, 1], len(seconds)) * (rng.random(len(seconds)) < riders_a_minute / 60)
        by_riders = 100 + np.cumsum(riders)
        truth = by_riders + np.sign(quantity) * worked.searchsorted(seconds, "right")

        levels = Levels(CITY)
        for now in sorted({*range(240, len(seconds), 60), heard}):
            if now % 60 == 0:
                levels.take(reading(EIGHT + now - (lag if stamps == "honest" else 0), truth[now - lag]))
            if now == heard:
                levels.moved("tap", 0, quantity, EIGHT + since, EIGHT + tapped)
            if now >= heard:
                error = levels.at(EIGHT + now)[0] - (by_riders[now // 60 * 60 - lag] + quantity)
                is_over = now > tapped + 480
                assert abs(error) <= (0 if is_over else np.abs(riders[since - 360 : now + 1]).sum()), seed
                errors += [] if is_over else [abs(error)]
    assert len(errors) > 500
    assert np.mean(errors) <= riders_a_minute / 2


@pytest.mark.parametrize("lag", [0, 1, 3])
@pytest.mark.parametrize("apart", [0, 1, 4])
@pytest.mark.parametrize("quantities", [(5, 8), (5, -5), (-8, 3), (3, -8), (-4, -4)])
def test_two_moves_at_one_station_count_once_each(quantities, apart, lag):
    minutes = (5, 5 + apart)
    levels = Levels(CITY)

    def truth(now):
        return 100 + sum(quantity for quantity, minute in zip(quantities, minutes, strict=True) if minute <= now)

    for now in range(20):
        levels.take(reading(EIGHT + 60 * now, truth(now - lag)))
        for key, minute in enumerate(minutes):
            if minute == now:
                levels.moved(key, 0, quantities[key], EIGHT + 60 * now, EIGHT + 60 * now)
        assert levels.at(EIGHT + 60 * now)[0] == truth(now), now


def test_a_move_that_never_shows_is_given_up_and_one_that_is_undone_at_once():
    levels = watched(100)
    levels.moved("kept", 0, 7, EIGHT, EIGHT)
    levels.moved("undone", 1, 7, EIGHT, EIGHT)
    assert levels.at(EIGHT)[:2].tolist() == [107, 107]
    levels.forget("undone")
    levels.forget("unknown")
    levels.take(reading(EIGHT + 239))
    assert levels.at(EIGHT + 239)[:2].tolist() == [107, 100]
    levels.take(reading(EIGHT + 240))
    assert levels.at(EIGHT + 240)[0] == 100


def test_a_count_stands_with_the_move_after_it_until_the_feed_is_newer():
    levels = watched(100)
    levels.counted("count", 0, 90, EIGHT)
    levels.moved("move", 0, 5, EIGHT, EIGHT)
    levels.take(reading(EIGHT + 120, 90))
    assert levels.at(EIGHT + 120)[0] == 95
    levels.take(reading(EIGHT + 180, 96))
    assert levels.at(EIGHT + 180)[0] == 96


def test_an_older_status_is_ignored():
    levels = watched(100, 90)
    levels.take(reading(EIGHT, 100))
    assert levels.at(EIGHT + 60)[0] == 90


def test_levels_drift_only_while_the_feed_is_down():
    assert Levels(CITY).feed(EIGHT).model_dump() == {"age_seconds": None, "is_down": True}
    levels = watched(100)
    assert not levels.feed(EIGHT + 300).is_down
    assert (levels.at(EIGHT + 300) == 100).all()
    levels.moved("tap", 0, 9, EIGHT + 1800, EIGHT + 1900)
    expected = 100 + (RATES.returns - RATES.departures)[:, 24:36].sum(axis=1)
    expected[0] += 9
    assert levels.feed(EIGHT + 7200).is_down
    assert np.abs(expected - 100).max() > 3
    assert levels.at(EIGHT + 7200).tolist() == expected.round().tolist()


def test_a_station_that_has_drifted_empty_keeps_what_a_truck_then_drops():
    station = (RATES.returns - RATES.departures)[:, 24:30].sum(axis=1).argmin()
    levels = Levels(CITY)
    levels.take(reading(EIGHT, 0, 0))
    levels.moved("tap", station, 9, EIGHT + 3500, EIGHT + 3600)
    assert levels.at(EIGHT + 3600)[station] == 9


def test_running_out_says_when_the_usual_riders_empty_or_fill_a_station():
    levels = Levels(CITY)
    levels.take(reading(EIGHT, 200, 2))
    running = levels.running_out(EIGHT)
    assert running.pop(0) == ("full", EIGHT)
    drift = np.cumsum((RATES.returns - RATES.departures)[:, 24:36], axis=1)
    assert running
    assert set(running) == set(np.flatnonzero(drift.min(axis=1) <= -2)) - {0}
    for station, (runs, at) in running.items():
        assert (runs, (at - EIGHT) // 600) == ("empty", np.argmax(drift[station] <= -2))


@pytest.mark.parametrize("day", [date(2024, 3, 30), date(2024, 10, 26)])
def test_spans_cover_a_night_in_which_the_clocks_change(day):
    usual = UsualRiders(replace(CITY, flows=replace(CITY.flows, timezone="Europe/Oslo")))
    start = day_start(day, "Europe/Oslo") + 0.25
    spans = list(usual.spans(start, start + 30 * 3600))
    assert [span.start for span in spans[1:]] == [span.end for span in spans[:-1]]
    assert len(spans) == 181


def test_recent_riders_are_the_changes_less_the_trucks_moves():
    levels = Levels(replace(CITY, flows=CITY.flows.without_clock))  # which expects no riders that cancel
    assert levels.recent(DAWN + 3599) is None
    for minute in range(-1, 121):
        first = 100 - max(minute, 0) // 10 + 15 * (minute >= 31)
        levels.take(reading(DAWN + 60 * minute, first, 0 if minute == 70 else 1))
    levels.moved("tap", 0, 15, DAWN + 1800, DAWN + 1860)
    starts, departures, returns = levels.recent(DAWN + 3 * 3600)
    assert starts.tolist() == [DAWN, DAWN + 3600, DAWN + 7200]
    np.testing.assert_equal(departures[:2], [[5, 6, np.nan], [0, np.nan, np.nan]])
    np.testing.assert_equal(returns[:2], [[0, 0, np.nan], [0, 1, np.nan]])


def test_recent_riders_make_up_for_those_who_cancel_between_polls():
    rng = np.random.default_rng(0)
    levels = Levels(CITY)
    bikes = np.full(12, 100)
    departed = 0
    for step in range(-1, 12 * 16):  # five minutes each
        departures = rng.poisson(RATES.departures[:, step // 2] / 2)
        bikes = bikes + rng.poisson(RATES.returns[:, step // 2] / 2) - departures
        departed += departures.sum()
        levels.take(reading(DAWN + 300 * step)._replace(bikes=bikes))
    assert levels.recent(DAWN + 16 * 3600).departures.sum() == pytest.approx(departed, rel=0.05)


def test_a_rebuilt_city_keeps_what_the_feed_has_shown_and_what_it_has_not():
    levels = watched(100, 100, 106)
    levels.moved("tap", 0, 10, EIGHT + 60, EIGHT + 120)
    levels.moved("gone", 1, 10, EIGHT + 60, EIGHT + 120)
    rebuilt = levels.for_city(CITY.subset(np.array([5, 0])))
    assert rebuilt.at(EIGHT + 120).tolist() == [100, 110]
    assert Levels(CITY.subset(np.array([5, 0]))).in_service.all()
    grown = rebuilt.for_city(CITY)
    assert np.flatnonzero(grown.in_service).tolist() == [0, 5]


def test_memory_does_not_grow_from_day_to_day():
    levels = Levels(CITY)
    sizes = []
    for step in range(3 * 144):
        now = DAWN + 600 * step
        levels.take(reading(now))
        levels.moved(step, step % 12, 1, now, now)
        levels.at(now)
        if step % 144 == 143:
            sizes.append([len(part) for part in vars(levels).values() if hasattr(part, "__len__")])
    assert sizes[1] == sizes[2]
