import math

import numpy as np
import pytest
from scipy.special import stdtrit

from dockshift.model.results.interval import margin_of_error


def fortnights(correlation):
    days = np.random.default_rng(0).normal(size=(4000, 14))
    days[:, 0] /= math.sqrt(1 - correlation**2)
    for day in range(1, 14):
        days[:, day] += correlation * days[:, day - 1]
    return days


@pytest.mark.parametrize("correlation", [0, 0.3, 0.5, 0.7])
def test_the_interval_covers_the_true_mean_of_correlated_days(correlation):
    assert 0.93 <= np.mean([abs(days.mean()) <= margin_of_error(days) for days in fortnights(correlation)]) < 0.985


def test_independent_days_usually_pay_little_for_the_caution():
    days = fortnights(0)
    students = stdtrit(13, 0.975) * days.std(axis=1, ddof=1) / math.sqrt(14)
    ratios = np.array([margin_of_error(one) for one in days]) / students
    assert ratios.min() == pytest.approx(1)
    assert np.median(ratios) < 1.4


def test_one_day_has_no_interval_and_equal_days_have_no_width():
    assert math.isnan(margin_of_error(np.array([3.0])))
    assert margin_of_error(np.full(5, 3.0)) == 0
