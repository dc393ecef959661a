"""From the runs' common scores to a study's tables. Runs are read one at a time, so memory does not grow with them."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from dockshift.evaluation.indicators.quality import Pool, Reference, front_rows
from dockshift.experiments.studies.statistics import PairTest, pairwise_tests
from dockshift.model.arrays import Array, Floats
from dockshift.model.objectives import PAPERS_THREE, Objectives
from dockshift.model.results.study import INDICATORS, VALIDATION

ScoresOfRun = Callable[[str, int], Mapping[str, Array]]  # from a variant and a seed to the columns of its plans
FinishedSeeds = Mapping[str, Sequence[int]]  # each variant's finished seeds

_DIGITS = 12  # beyond them, equal fronts could differ by rounding alone, and a test would count that
_ORIGIN_TYPES = {"variant": str, "seed": np.int64, "plan": np.int64}  # the first columns of a table of plans


class _RunFront(NamedTuple):
    """The plans of a run that are still non-dominated under the study's common scoring."""

    seed: int
    plans: Array  # their numbers
    scores: Floats  # as `Objectives.scored` lists them


class _Comparison(NamedTuple):
    """The tables of training days, or of validation days."""

    indicators: pd.DataFrame  # a row for each run
    pooled: pd.DataFrame  # a row for each variant
    fronts: pd.DataFrame  # a row for each plan of a variant's pooled front


def references_of(
    runs: FinishedSeeds, scores: ScoresOfRun, *, validation: bool, objectives: Objectives = PAPERS_THREE
) -> dict[str, Reference]:
    """Return what the runs give as their own reference, under the prefix of each kind of day."""
    prefixes = ("", VALIDATION) if validation else ("",)
    references = {}
    for prefix in prefixes:
        fronts = (front for variant in runs for front in _run_fronts(runs, scores, variant, prefix, objectives))
        references[prefix] = Reference.of((objectives.pick(front.scores) for front in fronts), len(objectives.names))
    return references


def compare(
    runs: FinishedSeeds,
    scores: ScoresOfRun,
    *,
    validation: bool,
    alpha: float,
    references: Mapping[str, Reference] | None = None,
    objectives: Objectives = PAPERS_THREE,
) -> dict[str, pd.DataFrame]:
    """Return the frames of a `Study`. `scores(variant, seed)` gives the columns of one run's re-scored plans."""
    references = references or references_of(runs, scores, validation=validation, objectives=objectives)
    indicators, pooled, fronts = _compare_on(runs, scores, "", references[""], objectives)
    validation_fronts = _joined([], objectives)
    if validation and VALIDATION in references:
        held_out = _compare_on(runs, scores, VALIDATION, references[VALIDATION], objectives)
        indicators = indicators.merge(held_out.indicators, on=["variant", "seed"])
        pooled = pooled.merge(held_out.pooled, on="variant")
        validation_fronts = held_out.fronts
    return {
        **compare_indicators(indicators, alpha=alpha),
        "pooled": pooled,
        "reference_front": _non_dominated(fronts, objectives),
        "variant_fronts": fronts,
        "validation_reference_front": _non_dominated(validation_fronts, objectives),
    }


def compare_indicators(indicators: pd.DataFrame, *, alpha: float) -> dict[str, pd.DataFrame]:
    """Return the frames of a `Study` that need only each run's indicators."""
    indicators = indicators.round(_DIGITS)
    return {"indicators": indicators, "summary": _summary(indicators), "tests": _tests(indicators, alpha)}


def _run_fronts(
    runs: FinishedSeeds, scores: ScoresOfRun, variant: str, prefix: str, objectives: Objectives
) -> Iterator[_RunFront]:
    for seed in runs[variant]:
        columns = scores(variant, seed)
        matrix = np.column_stack([columns[name] for name in objectives.scored_on(prefix)])
        rows = front_rows(objectives.pick(matrix))
        yield _RunFront(seed, columns["plan"][rows], matrix[rows])


def _compare_on(
    runs: FinishedSeeds, scores: ScoresOfRun, prefix: str, reference: Reference, objectives: Objectives
) -> _Comparison:
    """Measure each run, and each variant's pooled front. A prefix chooses validation days."""
    run_rows = []
    pooled_rows = []
    fronts = []
    for variant, seeds in runs.items():
        if not seeds:
            continue
        pool = Pool(labels=2, width=len(objectives.scored), judged=objectives.positions)  # a seed and a plan's number
        for seed, plans, front in _run_fronts(runs, scores, variant, prefix, objectives):
            run_rows.append([variant, seed, *reference.indicators(objectives.pick(front)).values()])
            pool.add(front, np.column_stack([np.full(len(plans), seed), plans]))
        best, origins = pool.merged()
        points = objectives.pick(best)
        pooled_rows.append([variant, *reference.indicators(points).values(), reference.contribution(points)])
        columns = [variant, *origins.T, *best.T]
        fronts.append(pd.DataFrame(dict(zip([*_ORIGIN_TYPES, *objectives.scored], columns, strict=True))))
    names = [prefix + name for name in INDICATORS]
    return _Comparison(
        indicators=pd.DataFrame(run_rows, columns=["variant", "seed", *names]),
        pooled=pd.DataFrame(pooled_rows, columns=["variant", *names, f"{prefix}contribution"]).round(_DIGITS),
        fronts=_joined(fronts, objectives),
    )


def _joined(fronts: list[pd.DataFrame], objectives: Objectives) -> pd.DataFrame:
    types = _ORIGIN_TYPES | dict.fromkeys(objectives.scored, np.float64)
    if not fronts:
        return pd.DataFrame(columns=list(types)).astype(types)
    return pd.concat(fronts, ignore_index=True).astype(types)


def _non_dominated(plans: pd.DataFrame, objectives: Objectives) -> pd.DataFrame:
    rows = front_rows(plans[list(objectives.names)].to_numpy())
    return plans.iloc[rows].reset_index(drop=True)


def _indicator_names(indicators: pd.DataFrame) -> list[str]:
    return [name for name in indicators.columns if name not in ("variant", "seed")]


def _summary(indicators: pd.DataFrame) -> pd.DataFrame:
    rows = []
    for name in _indicator_names(indicators):
        for variant, values in indicators.groupby("variant", sort=False)[name]:
            least, lower, median, upper, most = values.quantile([0, 0.25, 0.5, 0.75, 1])
            rows.append([name, variant, values.count(), least, median, upper - lower, most])
    return pd.DataFrame(rows, columns=["indicator", "variant", "runs", "min", "median", "iqr", "max"]).round(_DIGITS)


def _tests(indicators: pd.DataFrame, alpha: float) -> pd.DataFrame:
    rows = []
    for name in _indicator_names(indicators):
        by_seed = indicators.pivot(index="seed", columns="variant", values=name)
        samples = {variant: by_seed[variant].to_numpy(np.float64) for variant in indicators["variant"].unique()}
        rows += [[name, *test] for test in pairwise_tests(samples, alpha=alpha)]
    return pd.DataFrame(rows, columns=["indicator", *PairTest._fields])
