"""A chart as data. The reports draw it in the browser and `figures` with matplotlib, so the two cannot disagree."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar, Literal, NamedTuple, TypedDict

import numpy as np
from numpy.typing import ArrayLike

from dockshift.model.arrays import Floats

# Okabe and Ito's colours, which stay distinct under each kind of colour blindness. Their yellow is too pale for dots.
BLUE = "#0072b2"
VERMILION = "#d55e00"
GREEN = "#009e73"
ORANGE = "#e69f00"
PINK = "#cc79a7"
SKY = "#56b4e9"

INK = "#1b2733"
SLATE = "#66737f"
GREY = "#b4bdc6"

_COLOURS = (BLUE, VERMILION, GREEN, ORANGE, PINK, SKY, INK)
_MARKERS = ("circle", "square", "up", "diamond", "down")
# From Paul Tol's muted scheme, which is as safe, so that a route is never taken for a pickup or a drop.
TRUCK_COLOURS = ("#332288", "#44aa99", "#aa4499", "#999933", "#117733", "#cc6677", "#882255", "#66737f")

DISTANCE_AXIS = "Distance (km)"


class Style(TypedDict):
    """The keyword arguments of `Series` that tell one variant from another."""

    colour: str
    marker: str


@dataclass(frozen=True, eq=False)
class Series:
    """Marks of one colour, with a row of `values` each. A series with no label stays out of the legend.

    A row is (x, y), or (x, y, z) in three dimensions. For a box it is a position and the five quartiles.
    In a chart with `rows`, the first number of a bar or a box is its row.
    """

    kind: Literal["points", "line", "bars", "boxes"]
    values: Floats
    label: str = ""
    colour: str = BLUE
    marker: str = "circle"
    size: float = 1.0  # of a marker, a line or a bar, relative to the usual

    def as_json(self) -> dict[str, object]:
        """Return the series for the page's script, to six significant digits."""
        return vars(self) | {"values": [[float(f"{number:.6g}") for number in row] for row in self.values.tolist()]}


@dataclass(frozen=True, eq=False)
class Chart:
    """Series on shared axes. `axes` holds the labels of x, y and perhaps z, each with its unit."""

    title: str
    caption: str
    axes: tuple[str, ...]
    series: Sequence[Series]
    rows: Sequence[str] = ()  # names down the y axis; bars and boxes then lie on their side
    ticks: Sequence[str] = ()  # names of x = 0, 1, 2...
    tick_step: int = 1  # every so many of them is written
    to_scale: bool = False  # a unit is as long on both axes
    stacked: bool = False  # on paper, each series has a panel of its own

    def as_json(self) -> dict[str, object]:
        """Return the chart for the page's script."""
        series = [series.as_json() for series in self.series if len(series.values)]
        ticks = {"ticks": self.ticks, "tickStep": self.tick_step}
        return {"title": self.title, "axes": self.axes, "rows": self.rows, **ticks, "series": series}


class Cell(NamedTuple):
    """One comparison. `verdict` is 1 if the row wins, -1 if it loses, and 0 if the difference is not significant."""

    verdict: int
    text: str
    detail: str


@dataclass(frozen=True, eq=False)
class HeatMap:
    """Each name against each other. A sign repeats the colour, for readers and printers that lack it."""

    fills: ClassVar = {1: "#8cc4e6", -1: "#f2b68a", 0: "#eef1f4"}
    signs: ClassVar = {1: "▲", -1: "▼", 0: ""}

    title: str
    caption: str
    names: Sequence[str]
    cells: Sequence[Sequence[Cell | None]]
    meanings: Mapping[int, str]  # of each verdict


def columns(*values: ArrayLike) -> Floats:
    """Return the rows of a series from its columns."""
    return np.column_stack(values).astype(np.float64)


def line_or_points(length: int) -> Literal["line", "points"]:
    """Return the kind of series for a line through so many points. A line through one would not be seen."""
    return "line" if length > 1 else "points"


def box_rows(groups: dict[int, Floats]) -> Floats:
    """Return a box for each position that has values. Whiskers reach the least and the greatest."""
    finite = {position: values[np.isfinite(values)] for position, values in groups.items()}
    rows = [
        [position, *np.percentile(values, [0, 25, 50, 75, 100])] for position, values in finite.items() if len(values)
    ]
    return np.array(rows, np.float64).reshape(-1, 6)


def style_of(position: int) -> Style:
    """Return a colour and a marker. No two of the first 35 positions share both."""
    return Style(colour=_COLOURS[position % len(_COLOURS)], marker=_MARKERS[position % len(_MARKERS)])


def thinned(rows: Floats, most: int) -> Floats:
    """Return at most so many rows, evenly spaced, with the first and the last."""
    chosen = np.linspace(0, len(rows) - 1, min(len(rows), most)).round().astype(int)
    return rows.take(chosen, axis=0)
