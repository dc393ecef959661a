"""`figures`: a report's figures for a notebook or a paper."""

import os
from collections.abc import Mapping
from pathlib import Path

import matplotlib as mpl
from matplotlib.figure import Figure

from dockshift.data.atomic import atomic_path
from dockshift.report.drawing import draw
from dockshift.report.results import Result, result_from
from dockshift.report.run_charts import paper_charts

_DOTS_PER_INCH = 300


def figures(result: Result | str | os.PathLike[str], *, plan: int | None = None) -> dict[str, Figure]:
    """Return the matplotlib figures of a run, a study or a tuning, by name.

    Args:
        result: The result or its folder.
        plan: For a run, the plan to draw. The default is the one closest to the ideal point.
    """
    return {name: draw(chart) for name, chart in paper_charts(result_from(result), plan).items()}


def save_figures(drawn: Mapping[str, Figure], folder: Path) -> None:
    """Write each figure as NAME.png and NAME.pdf."""
    with mpl.rc_context({"pdf.fonttype": 42}):  # publishers refuse the default, Type 3 fonts
        for name, figure in drawn.items():
            for kind in ("png", "pdf"):
                with atomic_path(folder / f"{name}.{kind}") as partial:
                    figure.savefig(partial, format=kind, dpi=_DOTS_PER_INCH)
