from datetime import date

import numpy as np
import pytest

from dockshift import InputError, Rates
from dockshift.forecast.rates import UsualForecast, in_slots
from dockshift.model.policy_settings import ForecastSettings
from tests.timed_cities import FIRST, town

FLOWS = town().flows.before(FIRST)  # two weeks, from a Monday


def rates(day, ids=FLOWS.ids, **settings):
    return UsualForecast(FLOWS, ids, ForecastSettings(**{"min_days": 0, "half_life": 1e9} | settings))(day)


def city_departures(rows):
    return np.mean([FLOWS.counts(row).departures.sum(axis=0) for row in rows], axis=0)


def test_a_day_expects_the_riders_of_its_kind_at_their_times():
    weekend = [5, 6, 12, 13]
    working = sorted(set(range(14)) - set(weekend))
    assert rates(FIRST).departures.sum(axis=0) == pytest.approx(city_departures(working))
    assert rates(date(2024, 1, 20)).departures.sum(axis=0) == pytest.approx(city_departures(weekend))
    assert rates(FIRST, holidays=str(FIRST)).departures.sum(axis=0) == pytest.approx(city_departures(weekend))
    assert rates(FIRST, half_life=0.01).departures.sum(axis=0) == pytest.approx(city_departures([11]))


def test_stations_are_found_by_id_and_a_new_one_expects_nobody():
    returns = rates(FIRST, ids=(FLOWS.ids[3], "new")).returns
    assert returns[0].tolist() == rates(FIRST).returns[3].tolist()
    assert returns[0].any()
    assert not returns[1].any()


@pytest.mark.parametrize("slots", [1, 24, 100, 144, 288])
def test_a_callers_rates_keep_their_riders_and_their_times(slots):
    given = np.random.default_rng(0).random((2, slots))
    ours = in_slots(Rates(given, 2 * given), 2)
    by_noon = [np.interp(slots / 3, np.arange(slots + 1), np.append(0, row.cumsum())) for row in given]
    assert ours.departures[:, :48].sum(axis=1) == pytest.approx(by_noon)
    assert ours.returns.sum(axis=1) == pytest.approx(2 * given.sum(axis=1))


@pytest.mark.parametrize("given", [np.ones((3, 24)), np.ones(2), -np.ones((2, 24)), np.full((2, 24), np.nan)])
def test_bad_rates_are_refused(given):
    with pytest.raises(InputError, match="Rates"):
        in_slots(Rates(given, given), 2)
