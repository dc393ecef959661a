"""Drawn scenarios follow their forecast, keep the days' swings, and learn nothing from later days."""

from dataclasses import replace
from datetime import date

import numpy as np
import pytest

import dockshift
from dockshift.forecast.scenarios import drawn_city
from dockshift.forecast.table import forecaster
from dockshift.model.city.flows import day_start
from dockshift.model.city.flows_part import part_of
from dockshift.model.city.past import known_before
from dockshift.model.errors import InputError
from dockshift.model.events import Event, Events
from dockshift.model.policy_settings import ForecastSettings
from dockshift.model.settings import Settings

CITY = dockshift.synthetic_city(20, days=70)
DAY = date(2024, 3, 5)
WORKDAYS = [row for row, day in enumerate(CITY.flows.days) if np.is_busday(day) and day < str(DAY)]
REAL = np.array([CITY.flows.counts(row) for row in WORKDAYS])  # [day, kind, station, slot]


def drawn(city=CITY, **given):
    settings = {"objective": "riders", "date": DAY, "hold_out": 0, "half_life": 1e6} | given
    return drawn_city(city, Settings(**settings)).city


def cells(flows):
    _, starts, changes = flows.level_changes
    return np.split(changes, starts[1:-1])


def totals(city):
    """Return the departures and the returns by [day, station]."""
    sums = [(-cell[cell < 0].sum(), cell[cell > 0].sum()) for cell in cells(city.flows)]
    return np.array(sums).T.reshape(2, -1, len(city.stations))


def correlation(riders):
    return np.corrcoef(riders.T)[np.triu_indices(riders.shape[1], 1)].mean()


@pytest.mark.parametrize("factor", [0.4, 2.5])
def test_the_mean_follows_the_forecast_and_the_swings_survive(factor):
    rates = factor * REAL.mean(axis=0)
    riders = totals(drawn(forecast=lambda _past, _day: rates))
    real = REAL[:, 0].sum(axis=2)
    assert riders.mean(axis=1) == pytest.approx(rates.sum(axis=2), rel=0.2)
    assert riders.sum() == pytest.approx(factor * REAL.sum(), rel=0.03)
    assert np.corrcoef(riders[0].sum(axis=1), real.sum(axis=1))[0, 1] > 0.9
    assert correlation(riders[0]) > 0.6 * correlation(real) > 0.1


def test_a_usual_forecast_leaves_the_days_as_they_were():
    city = drawn(forecast=lambda _past, _day: REAL.mean(axis=0))
    real = part_of(CITY.flows, WORKDAYS, CITY.stations.ids)
    assert all(map(np.array_equal, city.flows.level_changes, real.level_changes))
    tabled = {
        day: row for part in (CITY.train, CITY.validation) for day, row in zip(part.days, part.demand, strict=True)
    }
    assert np.array_equal(city.train.demand, [tabled[day] for day in real.days])


def test_the_learned_forecast_is_followed():
    rates = forecaster("learned", CITY, DAY, ForecastSettings())(DAY)
    riders = totals(drawn(forecast="learned"))
    assert riders.mean(axis=1).sum() == pytest.approx(np.sum(rates), rel=0.1)
    assert correlation(riders[0]) > 0.6 * correlation(REAL[:, 0].sum(axis=2))


@pytest.mark.parametrize("forecast", ["learned", lambda _past, _day: REAL.mean(axis=0)])
def test_an_event_adds_its_riders(forecast):
    start = int(day_start(DAY, "UTC", hours=16))
    city = replace(CITY, events=Events((Event("3", start, start + 3600, departures=200, returns=0),)))
    added = (totals(drawn(city, forecast=forecast)) - totals(drawn(forecast=forecast))).mean(axis=1)
    assert added[0, 2] == pytest.approx(200, rel=0.15)
    assert np.abs(np.delete(added, 2)).max() < 5


def test_a_station_without_history_gets_the_forecasts_riders():
    city = replace(CITY, flows=part_of(CITY.flows, range(70), CITY.stations.ids[1:]))
    riders = totals(drawn(city, forecast=lambda _past, _day: np.ones((2, 20, 24))))
    assert riders[:, :, 0].mean() == pytest.approx(24, rel=0.15)


def test_imbalance_counts_the_windows_riders():
    rates = np.zeros((2, 20, 24))
    rates[0, 0, 3] = 33  # at 07:00. A synthetic city has 3.3 commuters for each bike of demand
    rates[1, 1, 3] = 66
    rates[0, 2, 12] = 50
    city = drawn(forecast=lambda _past, _day: rates, objective="imbalance")
    assert city.flows is None
    assert city.train.demand.mean(axis=0)[:3] == pytest.approx([10, -20, 0], abs=2)


@pytest.mark.parametrize("objective", ["riders", "imbalance"])
def test_the_seed_fixes_the_draw_and_later_days_change_nothing(objective):
    settings = {"forecast": "learned", "objective": objective, "scenarios": 7, "hold_out": 3}
    first = drawn(**settings)
    assert len(first.train) == 7
    assert first.validation.days == ("2024-02-29", "2024-03-01", "2024-03-04")
    assert first.digest == drawn(known_before(CITY, DAY), **settings).digest
    assert first.digest != drawn(**settings, seed=1).digest


def test_own_code_sees_only_the_past_in_the_stations_order():
    city = CITY.subset(np.array([5, 2]))
    seen = {}

    def forecast(past, day, holidays):
        seen["forecast"] = past
        assert (day, holidays) == (DAY, [date(2024, 1, 1)])
        return np.ones((2, 2, 1))

    def generator(past, _day, count, rng, rates):
        seen["generator"] = past
        return [rng.poisson(rates) for _ in range(count)]

    drawn(city, forecast=forecast, holidays="2024-01-01", hold_out=2)
    past = seen["forecast"]
    assert past.flows.days[-1] == max(past.train.days) == "2024-03-04"
    assert np.array_equal(past.flows.counts(-1), REAL[-1][:, [5, 2]])
    with pytest.raises(IndexError):
        past.flows.clock.day(len(past.flows.days))
    held_out = drawn(city, forecast=forecast, generator=generator, holidays="2024-01-01", hold_out=2).validation.days
    for past in seen.values():
        assert past.validation is None
        assert not set(held_out) & {*past.flows.days, *past.train.days}


def test_a_generators_days_keep_the_order_of_their_slots():
    day = np.zeros((2, 20, 3))
    day[0, 0] = [4, 0, 2]
    day[1, 0] = [0, 5, 0]
    city = drawn(generator=lambda *_: [day])
    assert cells(city.flows)[0].tolist() == [-4, 5, -2]


def fails(*_):
    raise KeyError("rain")


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"forecast": fails}, "Your forecast fails raised KeyError: 'rain'"),
        ({"generator": fails}, "Your generator fails raised KeyError"),
        ({"forecast": lambda *_: None}, "not NoneType"),
        ({"forecast": lambda *_: np.ones((2, 24, 20))}, r"20 rows, but their shapes are \(24, 20\)"),
        ({"forecast": lambda *_: np.full((2, 20, 24), np.nan)}, "Station '1' has nan departures in slot 0"),
        ({"forecast": lambda *_: np.full((2, 20, 24), 1e9)}, "up to 10,000,000"),
        ({"generator": lambda *_: [np.full((2, 20, 24), -1)]}, "zero or more"),
        ({"generator": lambda *_: [np.full((2, 20, 24), 0.5)]}, "whole numbers"),
        ({"generator": lambda *_: []}, "a list of days"),
        ({"generator": lambda past, *_: past.train}, "needs whole days"),
        ({"generator": fails, "forecast": "learned"}, "a parameter `rates`"),
        ({"forecast": "learned", "date": None}, "--date"),
        ({"forecast": "learned", "date": "2023-01-01"}, "no day before"),
        ({"forecast": "learnt"}, "usual, learned"),
        ({"forecast": "learned", "sampling": "stations"}, "whole days"),
    ],
)
def test_mistakes_are_named(settings, message):
    with pytest.raises(InputError, match=message):
        drawn(**settings)
