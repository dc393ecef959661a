"""The charts that need a study's runs: convergence, attainment surfaces and their differences.

They read a bounded number of runs of each variant, so their cost stops growing with the seeds.
"""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from dockshift.evaluation.indicators.attainment import attainment_differences, attainment_surface, quartile_curves
from dockshift.model.arrays import Array, Floats
from dockshift.model.errors import InputError
from dockshift.model.objectives import Objectives
from dockshift.model.phrases import counted
from dockshift.model.results.study import GIVEN, Study
from dockshift.report.common.areas import area
from dockshift.report.common.charts import (
    INK,
    SLATE,
    Chart,
    Series,
    Style,
    columns,
    line_or_points,
    thinned,
)
from dockshift.report.common.objective_axes import axes_of, points_on
from dockshift.store.run_folder import read_columns
from dockshift.store.study_folder import RESCORED

_MOST_SEEDS = 50
_MOST_VARIANTS = 12
_MOST_RIVALS = 4  # of the leader, in charts of differences
_MOST_STEPS = 1000  # of one history
_MOST_CORNERS = 250  # of one surface
_PER_DECADE = 20  # points of a convergence curve
_CELLS = 200  # along each axis of a chart of differences
_SHADES = {1: ("#c6dfef", "#6fb0d8", "#0072b2"), -1: ("#f8dcc4", "#eba46c", "#d55e00")}
_LEVELS = ("up to 1/3", "up to 2/3", "over 2/3")
_EFFORTS = {"evaluations": ("evaluations", "Evaluations"), "seconds": ("time", "Seconds of search")}

_Styles = Mapping[str, Style]
RunColumns = Mapping[str, Sequence[Mapping[str, Array]]]  # the columns of a file of each run, by variant


def charts_from_runs(study: Study, ranking: Sequence[str], styles: _Styles) -> dict[str, Chart]:
    """Return the charts of the best variants. A study that was copied without its runs has none."""
    seeds = {
        variant: study.indicators["seed"][study.indicators["variant"] == variant].tolist()[:_MOST_SEEDS]
        for variant in ranking[:_MOST_VARIANTS]
    }

    def read(variant: str, name: str, most: int | None = None) -> list[dict[str, Array]]:
        return [read_columns(study.run_folder(variant, seed) / name, most=most) for seed in seeds[variant]]

    searched = [variant for variant in seeds if study.record["variants"][variant].get("algorithm") != GIVEN]
    # A history's hypervolume is of the run's own objectives, so it cannot be set beside that of others.
    judged = Objectives.recorded(study.record["scoring"])
    alike = [name for name in searched if judged.match(Objectives.recorded(study.record["variants"][name]))]
    try:
        histories = {variant: read(variant, "history.csv", _MOST_STEPS) for variant in alike}
        scores = {variant: read(variant, RESCORED) for variant in seeds}
    except InputError:
        return {}
    first, second, *_ = axes_of(study.record["scoring"])
    fronts = {name: [points_on([first, second], run) for run in runs] for name, runs in scores.items()}
    limits = ""
    if len(study.seeds) > _MOST_SEEDS:
        limits += f" The first {_MOST_SEEDS} seeds are drawn."
    if len(ranking) > _MOST_VARIANTS:
        limits += f" The {_MOST_VARIANTS} variants with the best rhv are drawn."
    axes = (first.label, second.label)
    charts = {}
    if histories:
        drawn = limits
        if alike != searched:
            drawn += " Variants that searched by other objectives are left out."
        charts = {f"convergence_{effort}": _convergence(histories, effort, styles, drawn) for effort in _EFFORTS}
    if any(len(front) for runs in fronts.values() for front in runs):
        charts["attainment"] = _surfaces(fronts, axes, styles, limits)
        for place, rival in enumerate(list(fronts)[1 : 1 + _MOST_RIVALS], 2):
            charts[f"attainment_1_against_{place}"] = _differences(fronts, ranking[0], rival, axes)
    return charts


def _convergence(histories: RunColumns, effort: str, styles: _Styles, limits: str) -> Chart:
    curves = {name: [(run[effort], run["hypervolume"]) for run in runs] for name, runs in histories.items()}
    # Where all of a variant's runs have begun.
    starts = [max(spent[0] for spent, _ in runs) for runs in curves.values()]
    least = max(min(starts), 1e-6)
    most = max(least, *(spent[-1] for runs in curves.values() for spent, _ in runs))
    lowest = math.floor(math.log10(least))
    decades = math.floor(math.log10(most)) + 1 - lowest
    grid = 10.0 ** (lowest + np.arange(decades * _PER_DECADE + 1) / _PER_DECADE)
    bands = []
    lines = []
    for variant, runs in curves.items():
        at, lower, median, upper = quartile_curves(runs, grid).T
        outline = np.vstack([columns(at, lower), columns(at, upper)[::-1]])
        bands.append(area([outline], styles[variant]["colour"], 0.2, of=variant))
        lines.append(Series(line_or_points(len(at)), columns(at, median), variant, **styles[variant]))
    # Two invisible points stretch the axis to whole powers of ten.
    ends = area([columns([end], median[-1:]) for end in (0, len(grid) - 1)], "none", 0)
    subject, axis = _EFFORTS[effort]
    return Chart(
        f"Convergence against {subject}",
        "The median over the seeds, in a band from the lower to the upper quartile. This hypervolume is each run's "
        f"own, on the days and with the fleet that it searched, and is not rhv.{limits}",
        (f"{axis} (logarithmic)", "Hypervolume (share of the box)"),
        [*bands, *lines, ends],
        ticks=list(map(_tick, grid)),
        tick_step=_PER_DECADE,
    )


def _tick(value: float) -> str:
    if value >= 1e6:
        return f"{value / 1e6:.3g}M"
    if value >= 1e3:
        return f"{value / 1e3:.3g}k"
    return f"{value:.3g}"


def _stairs(fronts: Sequence[Floats], percent: float, most: Floats) -> Floats:
    """Return an attainment surface as a line of steps, from the top of the chart to its right edge."""
    corners = thinned(attainment_surface(fronts, percent), _MOST_CORNERS)
    if not len(corners):
        return corners
    right, top = most
    x, y = corners.T
    return columns(np.append(x.repeat(2), right), np.append(top, y.repeat(2)))


def _surfaces(fronts: Mapping[str, Sequence[Floats]], axes: tuple[str, str], styles: _Styles, limits: str) -> Chart:
    most = np.concatenate([front for runs in fronts.values() for front in runs]).max(axis=0)
    bands = []
    lines = []
    for variant, runs in fronts.items():
        lower, median, upper = (_stairs(runs, percent, most) for percent in (25, 50, 75))
        way_back = upper[::-1] if len(upper) else most
        outline = np.vstack([lower, way_back])
        bands.append(area([outline], styles[variant]["colour"], 0.2, of=variant))
        lines.append(Series("line", median, variant, size=0.75, **styles[variant]))
    caption = (
        "Half of a variant's runs have a plan at least as good as any point on its line. The band goes from a quarter "
        f"of them to three quarters.{limits}"
    )
    return Chart("Attainment surfaces", caption, axes, [*bands, *lines])


def _differences(fronts: Mapping[str, Sequence[Floats]], leader: str, rival: str, axes: tuple[str, str]) -> Chart:
    runs = min(len(fronts[leader]), len(fronts[rival]))
    first = fronts[leader][:runs]
    second = fronts[rival][:runs]
    points = np.concatenate([*first, *second])
    if len(points):
        least, most = points.min(axis=0), points.max(axis=0)
    else:
        least, most = np.zeros(2), np.ones(2)
    cell = np.where(most > least, most - least, 1) / _CELLS

    def on_grid(side: Sequence[Floats]) -> list[Floats]:
        """Move plans up to a grid, which bounds the number of rectangles however large the fronts are."""
        return [np.ceil((front - least) / cell - 1e-9) for front in side]

    rectangles = attainment_differences(on_grid(first), on_grid(second), np.full(2, _CELLS + 1.0))
    left, bottom, right, top, difference = rectangles.T
    corners = columns(left, bottom, right, bottom, right, top, left, top).reshape(-1, 4, 2)
    shapes = corners * cell + least
    levels = np.sign(difference) * np.ceil(np.abs(difference) * len(_LEVELS) - 1e-9)
    series: list[Series] = [
        area(shapes[levels == sign * level], shade, 1, label=f"{variant} by {words}")
        for sign, variant in ((1, leader), (-1, rival))
        for level, (shade, words) in enumerate(zip(_SHADES[sign], _LEVELS, strict=True), 1)
    ]
    for variant, side, colour in ((leader, first, INK), (rival, second, SLATE)):
        series.append(Series("line", _stairs(side, 50, most), f"Median of {variant}", colour, size=0.5))
    sample = counted(runs, "run")
    caption = f"Where a larger share of one variant's runs has a plan at least as good, over {sample} of each."
    return Chart(f"Attainment: {leader} against {rival}", caption, axes, series)
