import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dockshift.model.arrays import frozen
from dockshift.operators.genetic.detours import least_detours
from tests.small_cities import seeds


def plain_least_detours(distances):
    metres = distances.astype(float)
    return np.array([(metres[:, [via]] + metres[via] - metres).min() for via in range(len(metres))])


def matrix(values):
    np.fill_diagonal(values, 0)
    return frozen(values, np.float32)


@settings(max_examples=30)
@given(st.integers(2, 130), st.sampled_from([1, 2, 500, 2**15]), seeds)
def test_whole_metres_up_to_32_km_give_the_exact_least_detours(places, limit, seed):
    distances = matrix(np.random.default_rng(seed).integers(limit, size=(places, places)))
    assert least_detours(distances).tolist() == plain_least_detours(distances).tolist()


@settings(max_examples=30)
@given(st.integers(2, 130), st.sampled_from([1e-3, 1, 2**15, 1e9]), seeds)
def test_any_other_distances_give_a_close_bound_from_below(places, scale, seed):
    distances = matrix(np.random.default_rng(seed).random((places, places)) * scale)
    slack = plain_least_detours(distances) - least_detours(distances)
    assert slack.min() >= 0
    assert slack.max() <= 3 * distances.max() / 2**14


@pytest.mark.parametrize(("start", "end"), [(3, 2_599), (2_598, 5)])
def test_one_long_leg_is_found_anywhere_in_a_large_matrix(start, end):
    values = np.full((2_600, 2_600), 100)
    values[start, end] = 900
    expected = np.full(2_600, -700)
    expected[[start, end]] = 0
    assert least_detours(matrix(values)).tolist() == expected.tolist()
