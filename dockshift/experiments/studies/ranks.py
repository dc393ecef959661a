"""Variants ranked across instances: Friedman's test, and every pair with Holm's correction (Demšar, JMLR 7, 2006).

Friedman's statistic is corrected for ties, and compared with chi-squared. For k variants and N instances, a pair's
difference of mean ranks is compared with a normal distribution of variance k (k + 1) / 6N.
"""

import math
from collections.abc import Sequence
from itertools import combinations, product

import numpy as np
import pandas as pd
from scipy import stats

from dockshift.model.arrays import Floats
from dockshift.model.results.study import DAYS, LOWER_IS_BETTER, OF_FRONTS
from dockshift.store.study_folder import RANK_TABLES


def rank_tables(
    summary: pd.DataFrame, *, alpha: float, ranked: Sequence[str] = OF_FRONTS.ranked
) -> dict[str, pd.DataFrame]:
    """Return a study's `ranks`, `friedman` and `rank_tests`, from the medians of each instance."""
    rows: dict[str, list[list[object]]] = {name: [] for name in RANK_TABLES}
    for prefix, name in product(DAYS, ranked):
        indicator = prefix + name
        costs = _costs(summary[summary["indicator"] == indicator], lower_is_better=name in LOWER_IS_BETTER)
        if costs.empty:
            continue
        variants = list(costs.columns)
        ranks = stats.rankdata(costs.to_numpy(np.float64), axis=1)
        means = ranks.mean(axis=0)
        instances = len(ranks)
        rows["ranks"] += [[indicator, variant, mean] for variant, mean in zip(variants, means, strict=True)]
        if len(variants) < 2 or instances < 2:
            continue
        statistic, p_overall = friedman(ranks)
        critical = critical_difference(len(variants), instances, alpha=alpha)
        rows["friedman"].append([indicator, instances, statistic, p_overall, critical])
        differences, p_values = pair_tests(means, instances)
        tests = zip(combinations(variants, 2), differences, p_values, holm(p_values), strict=True)
        for pair, difference, p_value, p_adjusted in tests:
            significant = bool(max(p_overall, p_adjusted) < alpha)
            rows["rank_tests"].append([indicator, *pair, difference, p_value, p_adjusted, significant])
    return {name: pd.DataFrame(rows[name], columns=list(columns)) for name, columns in RANK_TABLES.items()}


def _costs(summary: pd.DataFrame, *, lower_is_better: bool) -> pd.DataFrame:
    """Return one indicator's medians by instance and variant, signed so that lower is better.

    - A variant without a median found no plan, and comes last.
    - A variant without a row failed, so that instance is left out.
    """
    variants = list(summary["variant"].unique())
    sign = 1 if lower_is_better else -1
    costs = summary.assign(cost=(summary["median"] * sign).fillna(np.inf))
    return costs.pivot(index="instance", columns="variant", values="cost")[variants].dropna()


def friedman(ranks: Floats) -> tuple[float, float]:
    """Return the statistic, corrected for ties, and its p-value. Unlike SciPy's, it takes two variants too."""
    variants = ranks.shape[1]
    centred = ranks - (variants + 1) / 2
    if not centred.any():
        return 0.0, 1.0
    statistic = (variants - 1) * (centred.sum(axis=0) ** 2).sum() / (centred**2).sum()
    return float(statistic), float(stats.chi2.sf(statistic, variants - 1))


def pair_tests(mean_ranks: Floats, instances: int) -> tuple[Floats, Floats]:
    """Return the difference and the two-sided p-value of each pair, in the order of `combinations`."""
    first, second = np.triu_indices(len(mean_ranks), 1)
    differences = mean_ranks[first] - mean_ranks[second]
    return differences, 2 * stats.norm.sf(np.abs(differences) / _standard_error(len(mean_ranks), instances))


def holm(p_values: Floats) -> Floats:
    """Multiply the least of m p-values by m, the next by m - 1 and so on, and keep them in their order."""
    order = np.argsort(p_values)
    adjusted = np.empty(len(p_values))
    factors = np.arange(len(order), 0, -1)
    adjusted[order] = np.maximum.accumulate(p_values[order] * factors).clip(max=1)
    return adjusted


def critical_difference(variants: int, instances: int, *, alpha: float) -> float:
    """Return the difference of mean ranks that passes Holm's first and strictest step."""
    return float(stats.norm.isf(alpha / 2 / math.comb(variants, 2)) * _standard_error(variants, instances))


def instances_needed(variants: int, *, alpha: float) -> int:
    """Return the fewest instances at which a pair can differ: when all agree on the order, without ties."""
    for_pair = (critical_difference(variants, 1, alpha=alpha) / (variants - 1)) ** 2
    for_friedman = stats.chi2.isf(alpha, variants - 1) / (variants - 1)
    return math.floor(max(for_pair, for_friedman)) + 1


def _standard_error(variants: int, instances: int) -> float:
    return math.sqrt(variants * (variants + 1) / (6 * instances))
