import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pymoo.indicators.gd_plus import GDPlus
from pymoo.indicators.hv import HV
from pymoo.indicators.igd_plus import IGDPlus

from dockshift.evaluation.indicators.quality import Pool, Reference, front_rows


def relative_hypervolumes(fronts):
    return np.array(list(map(Reference.of(fronts).rhv, fronts)))


def plain_front(points):
    distinct = set(map(tuple, points.tolist()))
    return sorted(p for p in distinct if not any(q != p and all(np.less_equal(q, p)) for q in distinct))


@given(st.integers(0, 10_000), st.integers(0, 40))
def test_front_rows_are_the_distinct_non_dominated_ones_by_distance(seed, size):
    points = np.random.default_rng(seed).integers(5, size=(size, 3)).astype(float)
    assert list(map(tuple, points[front_rows(points)].tolist())) == plain_front(points)


@given(st.integers(0, 10_000))
def test_indicators_equal_pymoos(seed):
    rng = np.random.default_rng(seed)
    fronts = [np.array(plain_front(rng.random((20, 3)) * [1e6, 900, 1200])) for _ in range(3)]
    points = np.concatenate(fronts)
    low, span = points.min(axis=0), np.ptp(points, axis=0)
    best, volume = (np.array(plain_front(points)) - low) / span, HV(ref_point=np.full(3, 1.1))
    reference = Reference.of(iter(fronts))
    for front in fronts:
        scaled = (front - low) / span
        assert reference.indicators(front) == pytest.approx(
            {
                "rhv": volume(scaled) / volume(best),
                "igd_plus": IGDPlus(best)(scaled),
                "gd_plus": GDPlus(best)(scaled),
                "spread": np.mean([math.dist(point, scaled.mean(axis=0)) for point in scaled]),
                "nds": len(front),
            }
        )
    assert sum(map(reference.contribution, fronts)) == len(best)


def test_values_worked_by_hand():
    good, poor = np.array([[0.0, 0, 5]]), np.array([[10.0, 4, 5]])  # the third objective never varies
    assert relative_hypervolumes([good, poor]) == pytest.approx([1, 0.1**2 / 1.1**2])
    assert Reference.of([good, poor]).indicators(poor)["gd_plus"] == pytest.approx(math.sqrt(2))


def test_an_empty_front_has_no_volume_and_no_distance():
    empty = np.empty((0, 3))
    assert relative_hypervolumes([empty, np.ones((1, 3))]).tolist() == [0, 1]
    indicators = Reference.of([empty]).indicators(empty)
    assert (indicators["rhv"], indicators["nds"]) == (0, 0)
    assert math.isnan(indicators["igd_plus"])


@pytest.mark.parametrize("seed", range(5))
def test_a_pool_keeps_the_rows_that_one_sort_of_all_would(seed):
    rng, pool = np.random.default_rng(seed), Pool(labels=1)
    points = rng.multinomial(20, [1 / 3] * 3, 400) + rng.integers(0, 2, (400, 3)).astype(float)  # with many equal
    for rows in np.split(np.arange(400), np.sort(rng.integers(0, 400, 60))):
        pool.add(points[rows], rows[:, None])
    front, labels = pool.merged()
    assert labels[:, 0].tolist() == front_rows(points).tolist()
    assert np.array_equal(front, points[front_rows(points)])
