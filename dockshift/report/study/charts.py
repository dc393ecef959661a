"""The charts of a study."""

import math
from collections.abc import Sequence
from itertools import combinations

import numpy as np
import pandas as pd

from dockshift.evaluation.indicators.quality import unbeaten_rows
from dockshift.model.arrays import Floats
from dockshift.model.p_values import p_value_text, short_p_value_text
from dockshift.model.phrases import counted
from dockshift.model.results.study import DAYS, LOWER_IS_BETTER, Study
from dockshift.report.common.charts import (
    GREY,
    Cell,
    Chart,
    HeatMap,
    Series,
    Style,
    box_rows,
    columns,
    style_of,
    thinned,
)
from dockshift.report.common.objective_axes import Axis, against, axes_of, labels_of, points_on
from dockshift.report.study.indicators import PRESENTATION, days_suffix, lead_of, prefixes, presented, ranking
from dockshift.report.study.ranks import rank_charts
from dockshift.report.study.runs import charts_from_runs

_MOST_POINTS = 12_000  # in one chart
_MOST_TESTED = 20  # variants in a heat map
_PAPERS_PAIRS = {  # the names of their charts
    ("distance_m", "unmet"): "fronts_unmet",
    ("distance_m", "unmet_high"): "fronts_unmet_high",
    ("unmet", "unmet_high"): "fronts_service",
}


def study_charts(study: Study) -> dict[str, Chart | HeatMap]:
    """Return every chart by name. There are none if every run failed."""
    if study.instances:
        return {**rank_charts(study)}
    charts: dict[str, Chart | HeatMap] = {}
    if len(study.reference_front):
        charts |= _projections(study)
        charts |= charts_from_runs(study, ranking(study), styles(study))
    for prefix in prefixes(study):
        if len(study.reference_front):
            charts[f"{prefix}reference_front"] = _reference_front(study, prefix)
        charts |= {prefix + name: _boxes(study, prefix, name) for name in presented(study)}
        if len(ranking(study)) > 1:
            charts |= {f"{prefix}{name}_tests": _tests(study, prefix, name) for name in presented(study)}
    return charts


def styles(study: Study) -> dict[str, Style]:
    """Return each variant's colour and marker, which are the same in every chart."""
    return {variant: style_of(position) for position, variant in enumerate(study.variants)}


def _projections(study: Study) -> dict[str, Chart]:
    """Return the fronts on the first three objectives, if there are so many, and on each pair."""
    axes = _axes(study)
    charts = {}
    if len(axes) >= 3:
        charts["fronts_3d"] = _fronts(study, "Fronts in three dimensions", axes[:3])
    for first, second in combinations(axes, 2):
        name = _PAPERS_PAIRS.get((first.column, second.column), f"fronts_{first.column}_{second.column}")
        charts[name] = _fronts(study, against(first, second), [first, second])
    return charts


def _axes(study: Study) -> list[Axis]:
    return axes_of(study.record["scoring"])


def _matrix(study: Study, plans: pd.DataFrame) -> Floats:
    return plans[[axis.column for axis in _axes(study)]].to_numpy(np.float64)


def _points(plans: pd.DataFrame, axes: Sequence[Axis], most: int) -> Floats:
    return thinned(points_on(axes, {axis.column: plans[axis.column] for axis in axes}), most)


def _most_points(study: Study) -> int:
    """Return how many a chart may have. More objectives have more pairs, which share the room in a page."""
    return _MOST_POINTS * 3 // max(math.comb(len(_axes(study)), 2), 3)


def _by_variant(study: Study, plans: pd.DataFrame, axes: Sequence[Axis]) -> list[Series]:
    series = []
    for variant, style in styles(study).items():
        own = plans[plans["variant"] == variant]
        points = _points(own, axes, _most_points(study) // len(study.variants))
        series.append(Series("points", points, variant, **style))
    return series


def _fronts(study: Study, title: str, axes: Sequence[Axis]) -> Chart:
    reference = _points(_reference(study, ""), axes, _most_points(study) // 4)
    halo = Series("points", reference, "Reference front", GREY, size=2)
    caption = "Drag to turn." if len(axes) == 3 else ""
    series = [halo, *_by_variant(study, study.variant_fronts, axes)]
    return Chart(title, caption, labels_of(axes), series)


def _reference(study: Study, prefix: str) -> pd.DataFrame:
    """Return the front that the indicators are measured against."""
    if "fixed_front" in study.record:
        return pd.DataFrame(study.record["fixed_front"][DAYS[prefix]], columns=[axis.column for axis in _axes(study)])
    if prefix:
        return study.validation_reference_front
    return study.reference_front


def _reference_front(study: Study, prefix: str) -> Chart:
    first, *_, last = _axes(study)
    axes = [first, last]
    reference = _reference(study, prefix)
    plans = study.validation_reference_front if prefix else study.variant_fronts
    counts = dict(zip(study.pooled["variant"], study.pooled[f"{prefix}contribution"], strict=True))
    series = []
    if "fixed_front" in study.record:
        title = "Contributions to the fixed reference front"
        caption = "The plans that the reference does not beat."
        points = _points(reference, axes, _MOST_POINTS // 4)
        series.append(Series("points", points, "Reference front", GREY, size=2))
    else:
        title = "The reference front by origin"
        caption = "The plans that no run beats."
    for variant, style in styles(study).items():
        own = plans[plans["variant"] == variant]
        unbeaten = own.iloc[unbeaten_rows(_matrix(study, own), _matrix(study, reference))]
        points = _points(unbeaten, axes, _MOST_POINTS // len(study.variants))
        series.append(Series("points", points, f"{variant} ({counts.get(variant, 0):,})", **style))
    caption += " The legend gives each variant's contribution: a plan that several found counts for each of them."
    # Of validation days, only the pooled front is kept, and it names one variant for each plan.
    if hidden := [own.label for own in series if not len(own.values) and not own.label.endswith("(0)")]:
        caption += f" Not drawn, as other variants' plans equal or beat them: {', '.join(hidden)}."
    return Chart(title + days_suffix(prefix), caption, labels_of(axes), series)


def _boxes(study: Study, prefix: str, name: str) -> Chart:
    indicator = PRESENTATION[name]
    variants = ranking(study)
    style = styles(study)
    series = []
    for row, variant in enumerate(variants):
        values = study.indicators[prefix + name][study.indicators["variant"] == variant].dropna().to_numpy(np.float64)
        colour = style[variant]["colour"]
        series.append(Series("boxes", box_rows({row: values}), colour=colour))
        series.append(Series("points", columns(np.full(len(values), row), values), colour=colour, size=0.55))
    axes = (f"{indicator.label} ({indicator.unit})", "")
    return Chart(indicator.label + days_suffix(prefix), indicator.meaning, axes, series, rows=variants)


def _tests(study: Study, prefix: str, name: str) -> HeatMap:
    indicator = PRESENTATION[name]
    variants = ranking(study)[:_MOST_TESTED]
    direction = -1 if name in LOWER_IS_BETTER else 1
    alpha = study.record["alpha"]
    cells = {}
    for test in study.tests[study.tests["indicator"] == prefix + name].to_dict("records"):
        p_value = test["p_adjusted"]
        sides = [
            (test["variant_a"], test["variant_b"], test["effect"]),
            (test["variant_b"], test["variant_a"], -test["effect"]),
        ]
        for row, column, effect in sides:
            verdict = 0
            if test["significant"]:
                verdict = int(np.sign(direction * effect))
            figures = f"p = {p_value_text(p_value, alpha)}, effect {effect:+.2f}, {counted(test['pairs'], 'seed')}"
            cells[row, column] = Cell(verdict, short_p_value_text(p_value, alpha), f"{row} against {column}: {figures}")
    up, down = ("better", "worse") if indicator.ranks else ("higher", "lower")
    caption = ""
    if len(ranking(study)) > _MOST_TESTED:
        caption = f"The {_MOST_TESTED} variants with the best {lead_of(study)}; tests.csv has all."
    return HeatMap(
        f"{indicator.label}: pairwise tests{days_suffix(prefix)}",
        caption,
        variants,
        [[cells.get((row, column)) for column in variants] for row in variants],
        {1: f"Row is {up}", -1: f"Row is {down}", 0: f"Not significant at {study.record['alpha']:g}"},
    )
