"""The charts of a study."""

import numpy as np
import pandas as pd

from dockshift.evaluation.indicators.quality import unbeaten_rows
from dockshift.model.arrays import Floats
from dockshift.model.measure_words import words_of
from dockshift.model.p_values import p_value_text, short_p_value_text
from dockshift.model.phrases import counted
from dockshift.model.results.front import OBJECTIVES
from dockshift.model.results.study import DAYS, LOWER_IS_BETTER, Study
from dockshift.model.scores import DISTANCE, UNMET, UNMET_HIGH
from dockshift.report.common.charts import (
    DISTANCE_AXIS,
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
from dockshift.report.study.indicators import PRESENTATION, days_suffix, lead_of, prefixes, presented, ranking
from dockshift.report.study.ranks import rank_charts
from dockshift.report.study.runs import charts_from_runs

_MOST_POINTS = 12_000  # in one chart
_MOST_TESTED = 20  # variants in a heat map
_PROJECTIONS = {
    "fronts_unmet": ("Distance against unmet demand", [DISTANCE, UNMET]),
    "fronts_unmet_high": ("Distance against unmet demand on peak days", [DISTANCE, UNMET_HIGH]),
    "fronts_service": ("Unmet demand against that on peak days", [UNMET, UNMET_HIGH]),
}


def study_charts(study: Study) -> dict[str, Chart | HeatMap]:
    """Return every chart by name. There are none if every run failed."""
    if study.instances:
        return {**rank_charts(study)}
    charts: dict[str, Chart | HeatMap] = {}
    if len(study.reference_front):
        charts["fronts_3d"] = _fronts(study, "Fronts in three dimensions", [DISTANCE, UNMET, UNMET_HIGH])
        charts |= {name: _fronts(study, title, objectives) for name, (title, objectives) in _PROJECTIONS.items()}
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


def _axes(study: Study, objectives: list[int]) -> tuple[str, ...]:
    words = words_of(study.record["scoring"])
    labels = {DISTANCE: DISTANCE_AXIS, UNMET: words.axis, UNMET_HIGH: words.peak_axis}
    return tuple(labels[objective] for objective in objectives)


def _matrix(plans: pd.DataFrame) -> Floats:
    return plans[list(OBJECTIVES)].to_numpy(np.float64)


def _points(plans: pd.DataFrame, objectives: list[int], most: int) -> Floats:
    with_kilometres = _matrix(plans) / [1000, 1, 1]
    return thinned(with_kilometres, most)[:, objectives]


def _by_variant(study: Study, plans: pd.DataFrame, objectives: list[int]) -> list[Series]:
    series = []
    for variant, style in styles(study).items():
        own = plans[plans["variant"] == variant]
        points = _points(own, objectives, _MOST_POINTS // len(study.variants))
        series.append(Series("points", points, variant, **style))
    return series


def _fronts(study: Study, title: str, objectives: list[int]) -> Chart:
    reference = _points(_reference(study, ""), objectives, _MOST_POINTS // 4)
    halo = Series("points", reference, "Reference front", GREY, size=2)
    caption = "Drag to turn." if len(objectives) == 3 else ""
    series = [halo, *_by_variant(study, study.variant_fronts, objectives)]
    return Chart(title, caption, _axes(study, objectives), series)


def _reference(study: Study, prefix: str) -> pd.DataFrame:
    """Return the front that the indicators are measured against."""
    if "fixed_front" in study.record:
        return pd.DataFrame(study.record["fixed_front"][DAYS[prefix]], columns=list(OBJECTIVES))
    if prefix:
        return study.validation_reference_front
    return study.reference_front


def _reference_front(study: Study, prefix: str) -> Chart:
    objectives = [DISTANCE, UNMET_HIGH]
    reference = _reference(study, prefix)
    plans = study.validation_reference_front if prefix else study.variant_fronts
    counts = dict(zip(study.pooled["variant"], study.pooled[f"{prefix}contribution"], strict=True))
    series = []
    if "fixed_front" in study.record:
        title = "Contributions to the fixed reference front"
        caption = "The plans that the reference does not beat."
        points = _points(reference, objectives, _MOST_POINTS // 4)
        series.append(Series("points", points, "Reference front", GREY, size=2))
    else:
        title = "The reference front by origin"
        caption = "The plans that no run beats."
    for variant, style in styles(study).items():
        own = plans[plans["variant"] == variant]
        unbeaten = own.iloc[unbeaten_rows(_matrix(own), _matrix(reference))]
        points = _points(unbeaten, objectives, _MOST_POINTS // len(study.variants))
        series.append(Series("points", points, f"{variant} ({counts.get(variant, 0):,})", **style))
    caption += " The legend gives each variant's contribution: a plan that several found counts for each of them."
    # Of validation days, only the pooled front is kept, and it names one variant for each plan.
    if hidden := [own.label for own in series if not len(own.values) and not own.label.endswith("(0)")]:
        caption += f" Not drawn, as other variants' plans equal or beat them: {', '.join(hidden)}."
    return Chart(title + days_suffix(prefix), caption, _axes(study, objectives), series)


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
