"""Runs compared by their costs, with each other and with the best known."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from dockshift.experiments.studies.comparison import FinishedSeeds, compare_indicators
from dockshift.experiments.studies.runs import StoredRuns
from dockshift.model.results.study import COST, run_folder
from dockshift.store.run_folder import read_record
from dockshift.store.study_folder import GAP_COLUMNS

_DIGITS = 6  # beyond them, equal plans could differ by the order of a sum, and a test would count that
_NO_PLAN = 1e30  # stands in for the cost of a run without a plan. Unlike infinity, it can be interpolated


def run_costs(stored: StoredRuns, runs: FinishedSeeds) -> pd.DataFrame:
    """Return each run's cost, which is NaN if it has no plan."""
    goal = stored.design.goal
    assert goal is not None
    rows = [[variant, seed, goal.cost(stored.scores(variant, seed))] for variant in runs for seed in runs[variant]]
    return pd.DataFrame(rows, columns=["variant", "seed", COST]).round(_DIGITS)


def compare_costs(indicators: pd.DataFrame, *, alpha: float) -> dict[str, pd.DataFrame]:
    """Compare as `compare_indicators` does, but a run without a plan is worse than any other, and not left out.

    A figure of the summary that depends on such a run is NaN.
    """
    frames = compare_indicators(indicators.fillna({COST: _NO_PLAN}), alpha=alpha)
    summary = frames["summary"]
    figures = ["min", "median", "iqr", "max"]
    summary[figures] = summary[figures].mask(summary[figures] > _NO_PLAN / 10)
    summary["iqr"] = summary["iqr"].mask(summary["median"].isna())
    return frames | {"indicators": indicators}


def gaps_of(stored: StoredRuns, costs: pd.DataFrame) -> pd.DataFrame:
    """Return the `gaps` of a `Study`."""
    design = stored.design
    assert design.best_known is not None
    known = design.best_known.cost or math.nan
    rows = []
    for variant, job in design.variants.items():
        own = costs[costs["variant"] == variant]
        records = [read_record(run_folder(stored.folder, variant, seed)) for seed in own["seed"]]
        timed = [] if variant in design.given else records
        proofs = records if job.settings.scenarios == "all" else []  # a proof on some days says nothing of all
        best = own[COST].min()
        mean = own[COST].mean(skipna=False)
        rows.append(
            {
                "variant": variant,
                "best_known": known,
                "runs": len(own),
                "no_plan": own[COST].isna().sum(),
                "proven": sum(bool(record.get("proven")) for record in proofs),
                "best": best,
                "mean": mean,
                "best_gap": 100 * (best - known) / known,
                "mean_gap": 100 * (mean - known) / known,
                "seconds": _numbers(timed, "search_seconds").mean(),
                "lower_bound": _numbers(proofs, "lower_bound").max(),
            }
        )
    return pd.DataFrame(rows, columns=list(GAP_COLUMNS)).round(_DIGITS)


def _numbers(records: Sequence[Mapping[str, Any]], key: str) -> "pd.Series[float]":
    return pd.Series([record.get(key) for record in records], dtype=np.float64)
