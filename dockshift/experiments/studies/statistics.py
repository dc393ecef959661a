"""Wilcoxon signed-rank tests between variants, paired by seed."""

import math
from collections.abc import Mapping
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy import stats

from dockshift.model.arrays import Floats

_MOST_EXACT = 200  # pairs. The time grows with their cube. SciPy's own test is exact for only 13 if there is a tie


class PairTest(NamedTuple):
    """One two-sided test. `effect` is the rank-biserial correlation: 1 if `a` is higher on every seed, -1 if lower."""

    variant_a: str
    variant_b: str
    pairs: int
    statistic: float
    p_value: float
    p_adjusted: float  # Bonferroni, over all pairs of variants
    effect: float
    significant: bool


def pairwise_tests(samples: Mapping[str, Floats], *, alpha: float) -> list[PairTest]:
    """Test every pair of variants. Their samples are aligned by seed, with NaN where a run has no value."""
    comparisons = math.comb(len(samples), 2)
    tests = []
    for first, second in combinations(samples, 2):
        differences = samples[first] - samples[second]
        differences = differences[~np.isnan(differences)]
        statistic, p_value, effect = _signed_rank(differences)
        adjusted = min(p_value * comparisons, 1.0)
        tests.append(PairTest(first, second, len(differences), statistic, p_value, adjusted, effect, adjusted < alpha))
    return tests


def seeds_needed(variants: int, *, alpha: float) -> int:
    """Return the fewest seeds at which any result can be significant: n pairs give a p-value of at least 2 / 2^n."""
    return math.floor(math.log2(2 * max(math.comb(variants, 2), 1) / alpha)) + 1


def _signed_rank(differences: Floats) -> tuple[float, float, float]:
    """Return the statistic, its p-value and the effect."""
    signed = differences[differences != 0]  # a draw is no evidence, and does not make the sample larger
    if not len(signed):
        return 0.0, 1.0, 0.0
    ranks = stats.rankdata(np.abs(signed))
    balance = float(ranks @ np.sign(signed))
    total = float(ranks.sum())
    statistic = (total - abs(balance)) / 2
    if len(signed) <= _MOST_EXACT:
        p_value = _exact_p_value(ranks, statistic)
    else:
        p_value = float(stats.wilcoxon(signed).pvalue)
    return statistic, p_value, balance / total


def _exact_p_value(ranks: Floats, statistic: float) -> float:
    """Return the share of all patterns of signs in which the ranks of one sign add up to at most `statistic`."""
    # Tied ranks may end in a half, so sums are counted in halves.
    patterns = np.zeros(round(2 * statistic) + 1)  # by their sum of positive ranks
    patterns[0] = 1
    for halves in (2 * ranks).astype(int):
        patterns[halves:] += patterns[:-halves].copy()
    return min(2 * float(patterns.sum()) / 2.0 ** len(ranks), 1.0)
