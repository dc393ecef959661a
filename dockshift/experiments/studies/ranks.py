"""Variants ranked across instances: Friedman's test, and every pair with Holm's correction (Demšar, JMLR 7, 2006)."""

import math
from itertools import combinations

import numpy as np
import pandas as pd
from scipy import stats

from dockshift.model.arrays import Floats
from dockshift.model.results.study import DAYS, LOWER_IS_BETTER, RANKED
from dockshift.store.study_folder import RANK_TABLES


def rank_tables(summary: pd.DataFrame, *, alpha: float) -> dict[str, pd.DataFrame]:
    """Return a study's `ranks`, `friedman` and `rank_tests`, from the medians of each instance."""
    rows: dict[str, list[list[object]]] = {name: [] for name in RANK_TABLES}
    for indicator, name in ((prefix + name, name) for prefix in DAYS for name in RANKED):
        own = summary[summary["indicator"] == indicator]
        variants = list(own["variant"].unique())
        # A variant without a median found no plan, and is last. One without a row failed, and cannot be ranked.
        costs = own.assign(cost=(own["median"] * (1 if name in LOWER_IS_BETTER else -1)).fillna(np.inf))
        table = costs.pivot(index="instance", columns="variant", values="cost")[variants].dropna()
        if table.empty:
            continue
        ranks = stats.rankdata(table.to_numpy(np.float64), axis=1)
        means, instances = ranks.mean(axis=0), len(ranks)
        rows["ranks"] += [[indicator, *pair] for pair in zip(variants, means, strict=True)]
        if len(variants) > 1:
            statistic, overall = friedman(ranks)
            least = critical_difference(len(variants), instances, alpha=alpha)
            rows["friedman"].append([indicator, instances, statistic, overall, least])
            differences, p_values = pair_tests(means, instances)
            for pair, *test in zip(combinations(variants, 2), differences, p_values, holm(p_values), strict=True):
                rows["rank_tests"].append([indicator, *pair, *test, bool(max(overall, test[-1]) < alpha)])
    return {name: pd.DataFrame(rows[name], columns=list(columns)) for name, columns in RANK_TABLES.items()}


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
    order, adjusted = np.argsort(p_values), np.empty(len(p_values))
    adjusted[order] = np.maximum.accumulate(p_values[order] * np.arange(len(order), 0, -1)).clip(max=1)
    return adjusted


def critical_difference(variants: int, instances: int, *, alpha: float) -> float:
    """Return the difference of mean ranks that passes Holm's first and strictest step."""
    return float(stats.norm.isf(alpha / 2 / math.comb(variants, 2)) * _standard_error(variants, instances))


def instances_needed(variants: int, *, alpha: float) -> int:
    """Return the fewest instances at which a pair can differ: when all agree on the order, without ties."""
    for_pair = (critical_difference(variants, 1, alpha=alpha) / (variants - 1)) ** 2
    return math.floor(max(for_pair, stats.chi2.isf(alpha, variants - 1) / (variants - 1))) + 1


def _standard_error(variants: int, instances: int) -> float:
    return math.sqrt(variants * (variants + 1) / (6 * instances))
