"""From the runs' common scores to a study's tables. Runs are read one at a time, so memory does not grow with them."""

from collections.abc import Callable, Iterator, Mapping, Sequence

import numpy as np
import pandas as pd

from dockshift.evaluation.indicators.quality import Pool, Reference, front_rows
from dockshift.experiments.studies.statistics import PairTest, pairwise_tests
from dockshift.model.arrays import Array, Floats
from dockshift.model.results.front import OBJECTIVES
from dockshift.model.results.study import INDICATORS, VALIDATION

Scores = Callable[[str, int], Mapping[str, Array]]
FinishedSeeds = Mapping[str, Sequence[int]]  # each variant's finished seeds

_DIGITS = 12  # beyond them, equal fronts could differ by rounding alone, and a test would count that
_FRONT_TYPES = {"variant": str, "seed": np.int64, "plan": np.int64} | dict.fromkeys(OBJECTIVES, np.float64)


def references_of(runs: FinishedSeeds, scores: Scores, *, validation: bool) -> dict[str, Reference]:
    """Return what the runs give as their own reference, under the prefix of each kind of day."""
    return {
        prefix: Reference.of(front for variant in runs for _, _, front in _run_fronts(runs, scores, variant, prefix))
        for prefix in ("", VALIDATION)[: 1 + validation]
    }


def compare(
    runs: FinishedSeeds,
    scores: Scores,
    *,
    validation: bool,
    alpha: float,
    references: Mapping[str, Reference] | None = None,
) -> dict[str, pd.DataFrame]:
    """Return the frames of a `Study`. `scores(variant, seed)` gives the columns of one run's re-scored plans."""
    references = references or references_of(runs, scores, validation=validation)
    indicators, pooled, fronts = _compare_on(runs, scores, "", references[""])
    validation_fronts = _joined([])
    if validation and VALIDATION in references:
        more_indicators, more_pooled, validation_fronts = _compare_on(runs, scores, VALIDATION, references[VALIDATION])
        indicators = indicators.merge(more_indicators, on=["variant", "seed"])
        pooled = pooled.merge(more_pooled, on="variant")
    return {
        "indicators": indicators,
        "summary": _summary(indicators),
        "pooled": pooled,
        "tests": _tests(indicators, alpha),
        "reference_front": _non_dominated(fronts),
        "variant_fronts": fronts,
        "validation_reference_front": _non_dominated(validation_fronts),
    }


def _run_fronts(runs: FinishedSeeds, scores: Scores, variant: str, prefix: str) -> Iterator[tuple[int, Array, Floats]]:
    """Yield each run's seed, and the numbers and objectives of the plans that are still non-dominated."""
    for seed in runs[variant]:
        columns = scores(variant, seed)
        objectives = np.column_stack([columns["distance_m"], *(columns[prefix + name] for name in OBJECTIVES[1:])])
        rows = front_rows(objectives)
        yield seed, columns["plan"][rows], objectives[rows]


def _compare_on(
    runs: FinishedSeeds, scores: Scores, prefix: str, reference: Reference
) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """Return the runs' indicators, the variants' pooled ones and their fronts. A prefix chooses validation days."""
    each, pooled, fronts = [], [], []
    for variant in filter(runs.get, runs):
        pool = Pool(labels=2)
        for seed, plans, front in _run_fronts(runs, scores, variant, prefix):
            each.append([variant, seed, *reference.indicators(front).values()])
            pool.add(front, np.column_stack([np.full(len(plans), seed), plans]))
        best, origins = pool.merged()
        pooled.append([variant, *reference.indicators(best).values(), reference.contribution(best)])
        fronts.append(pd.DataFrame(dict(zip(_FRONT_TYPES, [variant, *origins.T, *best.T], strict=True))))
    names = [prefix + name for name in INDICATORS]
    return (
        pd.DataFrame(each, columns=["variant", "seed", *names]).round(_DIGITS),
        pd.DataFrame(pooled, columns=["variant", *names, f"{prefix}contribution"]).round(_DIGITS),
        _joined(fronts),
    )


def _joined(fronts: list[pd.DataFrame]) -> pd.DataFrame:
    joined = pd.concat(fronts, ignore_index=True) if fronts else pd.DataFrame(columns=list(_FRONT_TYPES))
    return joined.astype(_FRONT_TYPES)


def _non_dominated(plans: pd.DataFrame) -> pd.DataFrame:
    return plans.iloc[front_rows(plans[list(OBJECTIVES)].to_numpy())].reset_index(drop=True)


def _summary(indicators: pd.DataFrame) -> pd.DataFrame:
    rows = []
    for name in indicators.columns[2:]:
        for variant, values in indicators.groupby("variant", sort=False)[name]:
            least, lower, median, upper, most = values.quantile([0, 0.25, 0.5, 0.75, 1])
            rows.append([name, variant, values.count(), least, median, upper - lower, most])
    return pd.DataFrame(rows, columns=["indicator", "variant", "runs", "min", "median", "iqr", "max"]).round(_DIGITS)


def _tests(indicators: pd.DataFrame, alpha: float) -> pd.DataFrame:
    rows = []
    for name in indicators.columns[2:]:
        by_seed = indicators.pivot(index="seed", columns="variant", values=name)
        samples = {variant: by_seed[variant].to_numpy(np.float64) for variant in indicators["variant"].unique()}
        rows += [[name, *test] for test in pairwise_tests(samples, alpha=alpha)]
    return pd.DataFrame(rows, columns=["indicator", *PairTest._fields])
