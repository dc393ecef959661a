"""Charts on paper: matplotlib's drawing of what the reports draw in the browser."""

import io
import textwrap
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_rgba
from matplotlib.container import BarContainer
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, Rectangle
from matplotlib.ticker import MaxNLocator

from dockshift.report.common.areas import Area
from dockshift.report.common.charts import SLATE, Chart, HeatMap, Series
from dockshift.report.common.wording import printable

_STYLE: Any = {
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": "#e4e8ec",
    "legend.frameon": False,
    "text.parse_math": False,  # a name with dollar signs is not a formula
    "text.usetex": False,
}
_MARKERS = {"circle": "o", "square": "s", "up": "^", "down": "v", "diamond": "D"}
_WIDTH_INCHES = 6.4


class NotebookFigure(Figure):
    """A figure that a notebook shows even though pyplot, which would keep it alive for ever, does not know it."""

    def _repr_png_(self) -> bytes:
        image = io.BytesIO()
        self.savefig(image, format="png")
        return image.getvalue()


def draw(chart: Chart | HeatMap, note: str = "") -> Figure:
    """Return a chart's figure, with a note under its title. matplotlib's global settings are left as they were."""
    with mpl.rc_context(_STYLE):
        figure = NotebookFigure(layout="constrained")
        FigureCanvasAgg(figure)
        if isinstance(chart, HeatMap):
            _draw_heat_map(figure, chart)
        elif chart.stacked:
            _draw_stack(figure, chart)
        else:
            _draw_chart(figure, chart)
        figure.axes[0].set_title(note, fontsize=8, color=SLATE)
        figure.suptitle(textwrap.fill(printable(chart.title), 80), fontweight="bold", fontsize=10)
    return figure


def _draw_chart(figure: Figure, chart: Chart) -> None:
    three_d = len(chart.axes) == 3
    if chart.rows:
        height = 1.2 + 0.3 * len(chart.rows)
    elif three_d or chart.to_scale:
        height = 5.6
    else:
        height = 4
    figure.set_size_inches(_WIDTH_INCHES, height)
    axes: Any = figure.add_subplot(projection="3d" if three_d else None)
    bars = [series for series in chart.series if series.kind == "bars"]
    marks = [
        (_draw_series(axes, series, bars, sideways=bool(chart.rows)), printable(series.label))
        for series in chart.series
        if len(series.values)
    ]
    axes.set(**dict(zip(("xlabel", "ylabel", "zlabel"), chart.axes, strict=False)))
    if three_d:
        axes.view_init(elev=22, azim=-130)
        axes.locator_params(nbins=5)
        axes.set_box_aspect(None, zoom=0.9)
    else:
        _frame(axes, chart)
    if named := [(mark, label) for mark, label in marks if label]:
        longest = max(len(label) for _, label in named)
        across = max(1, min(4, 80 // (6 + longest)))
        legend = figure.legend(*zip(*named, strict=True), loc="outside lower center", ncols=across, handletextpad=0.4)
        for line in legend.get_lines():
            line.set_markersize(6)


def _draw_stack(figure: Figure, chart: Chart) -> None:
    figure.set_size_inches(_WIDTH_INCHES, 1.4 + 0.55 * len(chart.series))
    panels = figure.subplots(len(chart.series), sharex=True, sharey=True, squeeze=False)[:, 0]
    for axes, series in zip(panels, chart.series, strict=True):
        _draw_series(axes, series, [], sideways=False)
        axes.fill_between(*series.values.T, color=series.colour, alpha=0.16, linewidth=0)
        axes.text(1.01, 0.5, series.label, transform=axes.transAxes, verticalalignment="center")
        axes.yaxis.set_major_locator(MaxNLocator(2, integer=True))
    panels[-1].set_xlabel(chart.axes[0])
    figure.supylabel(chart.axes[1], fontsize="medium")


def _draw_heat_map(figure: Figure, heat: HeatMap) -> None:
    count = len(heat.names)
    names = [printable(name) for name in heat.names]
    figure.set_size_inches(max(_WIDTH_INCHES, 1.2 + 0.45 * count), 2 + 0.33 * count)
    axes = figure.add_subplot(xlim=(-0.5, count - 0.5), ylim=(count - 0.5, -0.5), frame_on=False)
    for row, cells in enumerate(heat.cells):
        for column, cell in enumerate(cells):
            if cell is not None:
                axes.add_artist(Rectangle((column - 0.48, row - 0.46), 0.96, 0.92, facecolor=heat.fills[cell.verdict]))
                text = f"{heat.signs[cell.verdict]} {cell.text}".strip()
                axes.text(column, row, text, ha="center", va="center", fontsize=7, in_layout=False)
    axes.set_xticks(range(count), names, rotation=35, ha="right", rotation_mode="anchor")
    axes.set_yticks(range(count), names)
    axes.set_xlabel("Wilcoxon signed-rank test (p-value after Bonferroni's correction)")
    axes.tick_params(length=0)
    keys = [Patch(color=heat.fills[key], label=f"{heat.signs[key]} {words}") for key, words in heat.meanings.items()]
    figure.legend(handles=keys, loc="outside lower center", ncols=3)


def _frame(axes: Axes, chart: Chart) -> None:
    axes.grid(axis="x" if chart.rows else "y")
    if chart.rows:
        axes.set_yticks(range(len(chart.rows)), map(printable, chart.rows))
        axes.set_ylim(len(chart.rows) - 0.5, -0.5)
    elif chart.ticks:
        axes.set_xticks(range(0, len(chart.ticks), chart.tick_step), chart.ticks[:: chart.tick_step])
    elif any(series.kind == "boxes" for series in chart.series):
        axes.xaxis.set_major_locator(MaxNLocator(20, integer=True, min_n_ticks=1))
        positions = np.concatenate([series.values[:, 0] for series in chart.series])
        axes.set_xlim(positions.min() - 0.7, positions.max() + 0.7)
    if chart.to_scale:
        axes.set_aspect("equal", adjustable="datalim")


def _draw_series(axes: Axes, series: Series, bars: list[Series], *, sideways: bool) -> Line2D | BarContainer | Patch:
    """Draw a series, and return what stands for it in the legend."""
    values = series.values.T
    colour = series.colour
    if isinstance(series, Area):
        shapes = series.values.reshape(-1, series.corners + 1, 2)[:, :-1]
        fill = to_rgba(colour, series.opacity)
        axes.add_collection(PolyCollection(list(shapes), facecolor=fill, linewidth=0, antialiased=series.opacity < 1))
        axes.autoscale_view()
        return Patch(color=fill)
    if series.kind == "boxes":
        return _draw_boxes(axes, series, sideways=sideways)
    if series.kind == "bars":
        width = 0.8 * series.size / len(bars)
        middles = values[0] + (bars.index(series) + 0.5 - len(bars) / 2) * width
        draw_bars = axes.barh if sideways else axes.bar
        return draw_bars(middles, values[1], 0.92 * width, color=colour)
    if sideways:
        values = values[::-1]
    if series.kind == "line":
        return axes.plot(*values, color=colour, linewidth=1.6 * series.size)[0]
    size = series.size * (2.8 if len(series.values) > 300 else 4)
    marker = _MARKERS[series.marker]
    return axes.plot(
        *values, color=colour, linestyle="none", marker=marker, markersize=size, markeredgewidth=0, alpha=0.85
    )[0]


def _draw_boxes(axes: Axes, series: Series, *, sideways: bool) -> BarContainer:
    positions, least, lower, median, upper, most = series.values.T
    along, across = (axes.hlines, axes.vlines) if sideways else (axes.vlines, axes.hlines)
    along(np.tile(positions, 2), np.append(least, upper), np.append(lower, most), color=series.colour, linewidth=1)
    across(median, positions - 0.25, positions + 0.25, color=series.colour, linewidth=2)
    axes.use_sticky_edges = False
    draw_bars = axes.barh if sideways else axes.bar
    fill = to_rgba(series.colour, 0.22)
    return draw_bars(positions, upper - lower, 0.5, lower, facecolor=fill, edgecolor=series.colour)
