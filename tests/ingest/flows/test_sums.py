"""The quick sums of the estimate of lost demand, against their plain forms."""

import numpy as np
import pytest
from scipy.stats import poisson

from dockshift.ingest.flows.lost_demand import _expected_minimum
from dockshift.ingest.flows.usual_rates import by_half_hour, by_hour


@pytest.mark.parametrize(("a", "b"), [(0, 3), (0.01, 0.02), (0.7, 1.3), (2, 90), (29, 30), (800, 810)])
def test_the_expected_minimum_of_two_poisson_counts(a, b):
    counts = np.arange(1100)
    plain = poisson.pmf(counts, a) @ np.minimum.outer(counts, counts) @ poisson.pmf(counts, b)
    assert _expected_minimum(np.array([a], float), np.array([b], float)) == pytest.approx(plain, rel=1e-10)


@pytest.mark.parametrize(("hours", "last_hour"), [(23, 0), (24, 12), (25, 24)])
def test_a_change_of_the_clocks_falls_in_the_last_hour(hours, last_hour):
    slots = np.ones((1, 12 * hours))
    assert by_hour(slots).tolist() == [[12] * 23 + [last_hour]]
    assert by_half_hour(slots).tolist() == [[6] * 2 * hours]
