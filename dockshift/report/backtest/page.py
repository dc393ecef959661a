"""The report of a backtest. Its headline is the policy riders with the smallest fleet."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from dockshift.model.arrays import Floats, Ints
from dockshift.model.city.flows import DAY_STARTS
from dockshift.model.results.backtest import Backtest
from dockshift.report.common.charts import BLUE, GREEN, ORANGE, SLATE, Chart, Series, columns, line_or_points
from dockshift.report.common.pages import render
from dockshift.report.common.projection import Mercator, fitted

if TYPE_CHECKING:
    from pandas import DataFrame


class Policy(NamedTuple):
    """How a policy is presented."""

    name: str
    aim: str
    colour: str


class _Map(NamedTuple):
    """The stations as circles, whose areas are their losses. Lengths are in the map's own units."""

    width: int
    height: int
    circles: Sequence[object]  # each station's row, with x, y and radius
    kilometre: float


POLICIES = {
    "nothing": Policy("Doing nothing", "No truck drives.", SLATE),
    "imbalance": Policy("Imbalance", "Make up for the net flow in the instance's window.", ORANGE),
    "half-full": Policy("Half full", "Leave each station as near half full as time allows.", GREEN),
    "riders": Policy("Riders", "Turn fewest riders away over the whole day.", BLUE),
}

_MAP_WIDTH, _MAP_HEIGHT = 600, 520  # in the map's own units
_MARGIN = 24
_LARGEST_RADIUS = 20
_WORST = 10
_DAY_LABELS = 5


def backtest_html(backtest: Backtest) -> str:
    """Return the page."""
    rows = backtest.summary.to_dict("records")
    lost = _lost(backtest, backtest.by_station, "riders")
    idle = _lost(backtest, backtest.by_station, "nothing")
    stations = _of(backtest, backtest.by_station, "riders").assign(lost=lost, idle=idle)
    stations = stations.sort_values("lost", ascending=False, kind="stable")
    return render(
        "backtest/page.html",
        record=backtest.record,
        last_day=backtest.nights["day"].iloc[-1],
        trips=_of(backtest, backtest.nights, "nothing")["trips"].mean(),
        rows=rows,
        fleets=[row for row in rows if row["policy"] == "riders"],
        policies=POLICIES,
        charts=backtest_charts(backtest),
        worst=stations.head(_WORST).to_dict("records"),
        map=_map(stations),
    )


def backtest_charts(backtest: Backtest) -> dict[str, Chart]:
    """Return the riders turned away by night and by hour."""
    days = list(_of(backtest, backtest.nights, "nothing")["day"])
    hours = (np.arange(24) + DAY_STARTS.hour) % 24

    def lines(table: "DataFrame", order: Ints) -> list[Series]:
        kind = line_or_points(len(order))
        positions = np.arange(len(order))
        return [
            Series(kind, columns(positions, _lost(backtest, table, key)[order]), policy.name, policy.colour)
            for key, policy in POLICIES.items()
        ]

    return {
        "by_night": Chart(
            "Day by day",
            "Levels carry over, so each policy lives with what its earlier nights left.",
            ("Day (month-day)", "Riders turned away (a day)"),
            lines(backtest.nights, np.arange(len(days))),
            ticks=[day[5:] for day in days],
            tick_step=math.ceil(len(days) / _DAY_LABELS),
        ),
        "by_hour": Chart(
            "Hour by hour",
            "The mean over the days. What night work does not reach needs more docks, or trucks by day.",
            ("Hour of the day (local time)", "Riders turned away (an hour)"),
            lines(backtest.by_hour, hours),
            ticks=[f"{hour:02}" for hour in hours],
            tick_step=3,
        ),
    }


def _of(backtest: Backtest, table: "DataFrame", policy: str) -> "DataFrame":
    """Return a policy's rows with the smallest fleet."""
    smallest = int(backtest.record["trucks"][0])
    return table[(table["policy"] == policy) & (table["trucks"] <= smallest)]


def _lost(backtest: Backtest, table: "DataFrame", policy: str) -> Floats:
    return _of(backtest, table, policy)[["no_bike", "no_dock"]].sum(axis=1).to_numpy(float)


def _map(stations: "DataFrame") -> _Map:
    points = stations[["lat", "lon"]].to_numpy(float)
    projection = Mercator(*points[0].tolist())
    places, scale = fitted(projection.project(points), (_MAP_WIDTH, _MAP_HEIGHT), _MARGIN)
    largest = _LARGEST_RADIUS * min(1, np.sqrt(200 / len(stations)))
    share_of_worst = stations["lost"] / (stations["lost"].max() or 1)
    radius = np.maximum(largest * np.sqrt(share_of_worst), 1.2).round(1)
    circles = stations.assign(x=places[:, 0], y=places[:, 1], radius=radius).to_dict("records")
    return _Map(_MAP_WIDTH, _MAP_HEIGHT, circles, kilometre=round(1000 * scale, 1))
