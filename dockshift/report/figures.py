"""`figures`: a report's figures for a notebook or a paper."""

import io
import os
from collections.abc import Mapping
from pathlib import Path

import matplotlib as mpl
from matplotlib.figure import Figure

from dockshift.model.results.backtest import Backtest
from dockshift.model.results.run import Run
from dockshift.model.results.study import Study
from dockshift.report.backtest.page import backtest_charts
from dockshift.report.common.charts import Chart, HeatMap
from dockshift.report.common.drawing import draw
from dockshift.report.run.charts import paper_charts
from dockshift.report.study.charts import study_charts
from dockshift.report.tuning.charts import tuning_charts
from dockshift.store.report_files import write_figures
from dockshift.store.results import Result, check_plan_applies, result_from

_DOTS_PER_INCH = 300


def figures(result: Result | str | os.PathLike[str], *, plan: int | None = None) -> dict[str, Figure]:
    """Return the matplotlib figures of a run, a study, a tuning or a backtest, by name.

    Args:
        result: The result or its folder.
        plan: For a run, the number of the plan to draw. By default, `run.choose()`.
    """
    result = result_from(result)
    note = "Synthetic city" if result.record["instance"]["synthetic"] else ""
    check_plan_applies(result, plan)
    charts: Mapping[str, Chart | HeatMap]
    if isinstance(result, Run):
        charts = paper_charts(result, plan)
    elif isinstance(result, Backtest):
        charts = backtest_charts(result)
    elif isinstance(result, Study):
        charts = study_charts(result)
    else:
        charts = tuning_charts(result)
    return {name: draw(chart, note) for name, chart in charts.items()}


def save_figures(drawn: Mapping[str, Figure], folder: Path) -> None:
    """Write each figure as NAME.png and NAME.pdf: all of them, or none."""
    files = {}
    with mpl.rc_context({"pdf.fonttype": 42}):  # publishers refuse the default, Type 3 fonts
        for name, figure in drawn.items():
            for kind in ("png", "pdf"):
                content = io.BytesIO()
                figure.savefig(content, format=kind, dpi=_DOTS_PER_INCH)
                files[f"{name}.{kind}"] = content.getvalue()
    write_figures(folder, files)
