import numpy as np
import pytest

from dockshift.evaluation.indicators.attainment import attainment_differences, attainment_surface, quartile_curves

PROBES = np.mgrid[0.5:10, 0.5:10].reshape(2, -1).T


def fronts_of(rng, runs):
    """Small fronts with ties, dominated points and some with no point at all."""
    return [rng.integers(0, 10, (rng.integers(0, 5), 2)).astype(float) for _ in range(runs)]


def attained(fronts):
    return np.mean([(front[:, None] <= PROBES).all(axis=2).any(axis=0) for front in fronts], axis=0)


@pytest.mark.parametrize("seed", range(30))
def test_surfaces_and_differences_agree_with_counting(seed):
    rng = np.random.default_rng(seed)
    first, second = fronts_of(rng, 1 + seed % 7), fronts_of(rng, 1 + seed % 7)
    for percent in (25, 50, 75):
        assert np.array_equal(attained([attainment_surface(first, percent)]), attained(first) >= percent / 100)
    drawn = np.zeros(len(PROBES))
    for *corners, difference in attainment_differences(first, second, np.array([10.0, 10])):
        drawn[((corners[:2] < PROBES) & (corners[2:] > PROBES)).all(axis=1)] += difference
    assert drawn == pytest.approx(attained(first) - attained(second))


def test_equal_sides_differ_nowhere():
    fronts = [np.array([[1.0, 2.0]])] * 2
    assert attainment_differences(fronts, fronts, np.array([10.0, 10])).shape == (0, 5)


def test_a_curve_holds_each_runs_last_value_from_when_all_have_one():
    runs = [(np.array([1, 4]), np.array([0.0, 4])), (np.array([2, 3, 6]), np.array([2.0, 4, 8]))]
    rows = quartile_curves(runs, np.array([1, 2, 5, 7, 9]))
    assert rows.tolist() == [[1, 0.5, 1, 1.5], [2, 4, 4, 4], [3, 5, 6, 7]]
