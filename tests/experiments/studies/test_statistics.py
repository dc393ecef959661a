from itertools import product

import numpy as np
import pytest
from scipy import stats

from dockshift.experiments.studies.statistics import pairwise_tests, seeds_needed


def test_p_value_is_the_share_of_sign_patterns_as_extreme():
    differences = np.array([1.0, -2, 3, 4, -5, 6, 7, 8])
    sums = [np.dot(signs, np.arange(1, 9)) for signs in product([-1, 1], repeat=8)]
    base = np.arange(8) * 100.0  # pairing by seed removes this
    test, *_ = pairwise_tests({"a": base + differences, "b": base, "c": base}, alpha=0.01)
    assert test.p_value == pytest.approx(np.mean(np.abs(sums) >= differences.sum()))
    assert test.p_adjusted == pytest.approx(3 * test.p_value)
    assert (test.pairs, test.statistic, test.effect) == (8, 7, pytest.approx(22 / 36))


@pytest.mark.parametrize(("seeds", "levels"), [(5, 4), (9, 4), (400, 4), (5, 10**9), (14, 10**9), (36, 10**9)])
def test_results_equal_scipys(seeds, levels):
    first, second = np.random.default_rng(seeds).integers(levels, size=(2, seeds)).astype(float)
    (test,) = pairwise_tests({"a": first, "b": second}, alpha=0.01)
    expected = stats.wilcoxon((first - second)[first != second])
    assert (test.statistic, test.p_value) == pytest.approx((expected.statistic, expected.pvalue))


def test_with_ties_the_p_value_is_still_exact():
    differences = np.array([1.0, 1, -1, 2, 2, 3, -3, 3, 3, 4, 5, -5, 6, 7, 7])
    ranks = stats.rankdata(abs(differences))
    sums = np.array(list(product([-1, 1], repeat=15))) @ ranks
    (test,) = pairwise_tests({"a": differences, "b": 0 * differences}, alpha=0.01)
    assert test.p_value == np.mean(abs(sums) >= np.sign(differences) @ ranks)


@pytest.mark.parametrize("wins", [13, 14, 51, 200])
def test_each_further_win_halves_the_p_value_despite_a_tie(wins):
    ahead = np.append(1.0, np.arange(1, wins))
    (test,) = pairwise_tests({"a": ahead, "b": 0 * ahead}, alpha=0.01)
    assert test.p_value == 2 / 2**wins


@pytest.mark.parametrize("variants", [2, 3, 12])
@pytest.mark.parametrize("least_gap", [1, 2])  # with 2, two differences tie
def test_seeds_needed_is_the_first_count_that_can_be_significant(variants, least_gap):
    def significant(seeds):
        samples = {str(rank): rank * np.arange(1.0, seeds + 1).clip(least_gap) for rank in range(variants)}
        return any(test.significant for test in pairwise_tests(samples, alpha=0.01))

    needed = seeds_needed(variants, alpha=0.01)
    assert significant(needed)
    assert not significant(needed - 1)


def test_equal_samples_do_not_differ_and_missing_values_drop_their_pair():
    (test,) = pairwise_tests({"a": np.array([1.0, np.nan, 3]), "b": np.array([1.0, 2, 3])}, alpha=0.01)
    assert (test.pairs, test.p_value, test.effect, test.significant) == (2, 1, 0, False)


@pytest.mark.parametrize("wins", [np.ones(7), np.arange(1.0, 8), np.arange(1.0, 21)])
@pytest.mark.parametrize("draws", [7, 60])
def test_draws_do_not_make_wins_more_significant(wins, draws):
    ahead = np.append(wins, np.zeros(draws))
    (test,) = pairwise_tests({"a": ahead, "b": 0 * ahead}, alpha=0.01)
    assert test.p_value == pytest.approx(2 / 2 ** len(wins))
