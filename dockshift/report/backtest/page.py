"""The report of a backtest. Its headline, its map and its worst stations are those of the leading case."""

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from dockshift.model.arrays import Floats, Ints
from dockshift.model.city.flows import DAY_STARTS
from dockshift.model.results.backtest import Backtest, Case, cases_in, leading_case
from dockshift.model.results.backtest_accounts import account_tables, amount, best_fleet
from dockshift.policies.table import POLICIES
from dockshift.report.common.charts import (
    BLUE,
    GREEN,
    ORANGE,
    SLATE,
    TRUCK_COLOURS,
    Chart,
    Series,
    columns,
    line_or_points,
    style_of,
)
from dockshift.report.common.pages import render
from dockshift.report.common.projection import Mercator, fitted
from dockshift.report.common.wording import bikes

if TYPE_CHECKING:
    from pandas import DataFrame


class _Look(NamedTuple):
    """How a case is presented."""

    name: str
    aim: str
    colour: str


class _Pair(NamedTuple):
    """How many more riders a day one case saves than another, with the interval."""

    better: str
    worse: str
    saved: float
    low: float
    high: float


class _Map(NamedTuple):
    """The stations as circles, whose areas are their losses. Lengths are in the map's own units."""

    width: int
    height: int
    circles: Sequence[object]  # each station's row, with x, y and radius
    kilometre: float
    stations: dict[str, list[Any]]  # for the page's script


_LOOKS = {
    "nothing": _Look("Doing nothing", "No truck drives.", SLATE),
    "imbalance": _Look("Imbalance", "Make up for the net flow in the instance's window.", ORANGE),
    "half-full": _Look("Half full", "Leave each station as near half full as time allows.", GREEN),
    "riders": _Look("Riders", "Turn fewest riders away over the whole day.", BLUE),
}

_MAP_WIDTH, _MAP_HEIGHT = 600, 520  # in the map's own units
_MARGIN = 24
_LARGEST_RADIUS = 20
_WORST = 10
_DAY_LABELS = 5
_MOST_COMPARED = 7  # cases with trucks, in the charts and in the table of pairs


def backtest_html(backtest: Backtest) -> str:
    """Return the page."""
    leading = leading_case(backtest)
    looks = _looks(backtest)
    cases = cases_in(backtest.summary)
    idle = cases[0]
    by_station = backtest.by_station
    stations = leading.rows_of(by_station).assign(lost=leading.lost_in(by_station), idle=idle.lost_in(by_station))
    stations = stations.sort_values("lost", ascending=False, kind="stable")
    # A difference that the page's rounding hides is none.
    stations["is_worse"] = (stations["lost"] > stations["idle"]) & (
        stations["lost"].map(bikes) != stations["idle"].map(bikes)
    )
    rows = [
        {**row, "fleet": case.fleet, "look": looks[case]}
        for case, row in zip(cases, backtest.summary.to_dict("records"), strict=True)
    ]
    return render(
        "backtest/page.html",
        record=backtest.record,
        last_day=backtest.nights["day"].iloc[-1],
        trips=idle.rows_of(backtest.nights)["trips"].mean(),
        rows=rows,
        first=rows[cases.index(leading)],
        pairs=_pairs(backtest, looks),
        charts=backtest_charts(backtest),
        worst=stations.head(_WORST).to_dict("records"),
        map=_map(stations),
        playback=_playback(backtest, looks),
        accounts=account_tables(backtest),
        best_fleet=best_fleet(backtest),
        costliest=_costliest(stations),
        amount=amount,
    )


def backtest_charts(backtest: Backtest) -> dict[str, Chart]:
    """Return the riders turned away by night and by hour, and any penalties by night."""
    days = list(backtest.nights["day"].unique())
    hours = (np.arange(24) + DAY_STARTS.hour) % 24
    looks = _looks(backtest)
    timed = "policies" in backtest.record
    if timed:
        charted = [next(iter(looks)), *_best(backtest)]
    else:
        charted = [case for case in looks if not case.trucks or case.fleet == leading_case(backtest).fleet]
    several_fleets = len({case.fleet for case in charted if case.trucks}) > 1

    def lines(table: "DataFrame", order: Ints, summed: Sequence[str] = ("no_bike", "no_dock")) -> list[Series]:
        kind = line_or_points(len(order))
        positions = np.arange(len(order))
        return [
            Series(
                kind,
                columns(positions, case.rows_of(table)[list(summed)].sum(axis=1).to_numpy(float)[order]),
                _title(case, looks) if several_fleets else looks[case].name,
                looks[case].colour,
            )
            for case in charted
        ]

    by_day = "" if timed else " What night work does not reach needs more docks, or trucks by day."
    charts = {
        "by_night": Chart(
            "Day by day",
            "Levels carry over, so each policy lives with what its earlier days left.",
            ("Day (month-day)", "Riders turned away (a day)"),
            lines(backtest.nights, np.arange(len(days))),
            ticks=[day[5:] for day in days],
            tick_step=math.ceil(len(days) / _DAY_LABELS),
        ),
        "by_hour": Chart(
            "Hour by hour",
            f"The mean over the days.{by_day}",
            ("Hour of the day (local time)", "Riders turned away (an hour)"),
            lines(backtest.by_hour, hours),
            ticks=[f"{hour:02}" for hour in hours],
            tick_step=3,
        ),
    }
    if "penalties" in backtest.nights:
        charts["penalties"] = Chart(
            "Penalties, day by day",
            "What the contract would have charged.",
            ("Day (month-day)", "Penalties (a day)"),
            lines(backtest.nights, np.arange(len(days)), ["penalties"]),
            ticks=[day[5:] for day in days],
            tick_step=math.ceil(len(days) / _DAY_LABELS),
        )
    return charts


def _costliest(stations: "DataFrame") -> Sequence[object]:
    """Return the rows of the stations with most penalties, if there is a contract."""
    if "penalties" not in stations:
        return []
    return stations.nlargest(_WORST, ["penalties", "minutes"]).to_dict("records")


def _looks(backtest: Backtest) -> dict[Case, _Look]:
    cases = cases_in(backtest.summary)
    if "policies" not in backtest.record:
        return {case: _LOOKS[case.policy] for case in cases}
    colours = {case: style_of(position)["colour"] for position, case in enumerate(_best(backtest))}
    looks = {cases[0]: _LOOKS[cases[0].policy]}
    for case in cases[1:]:
        aim = POLICIES[case.policy].summary if case.policy in POLICIES else "Your own policy."
        looks[case] = _Look(case.policy, aim, colours.get(case, "none"))
    return looks


def _title(case: Case, looks: Mapping[Case, _Look]) -> str:
    return f"{looks[case].name}, {case.fleet}" if case.trucks else looks[case].name


def _best(backtest: Backtest) -> list[Case]:
    """Return the cases with trucks that save most, the best first."""
    ranked = backtest.summary.iloc[1:].sort_values("saved", ascending=False, kind="stable")
    return cases_in(ranked)[:_MOST_COMPARED]


def _pairs(backtest: Backtest, looks: Mapping[Case, _Look]) -> list[_Pair]:
    """Return each of the best cases against each that saves less."""
    best = {(case.policy, case.fleet): _title(case, looks) for case in _best(backtest)}
    pairs = []
    for row in backtest.pairs.to_dict("records"):
        one = best.get((row["policy_a"], row["fleet_a"]))
        other = best.get((row["policy_b"], row["fleet_b"]))
        if one is None or other is None:
            continue
        if row["saved"] > 0:
            pairs.append(_Pair(one, other, row["saved"], row["saved_low"], row["saved_high"]))
        else:
            pairs.append(_Pair(other, one, -row["saved"], -row["saved_high"], -row["saved_low"]))
    ranks = list(best.values())
    return sorted(pairs, key=lambda pair: (ranks.index(pair.better), ranks.index(pair.worse)))


def _playback(backtest: Backtest, looks: Mapping[Case, _Look]) -> dict[str, Any] | None:
    """Return the stored days, with what the page's script needs to draw them."""
    if backtest.playback is None:
        return None
    cases = [Case(row["policy"], row["fleet"], row["trucks"]) for row in backtest.playback["rows"]]
    leading = leading_case(backtest)
    points = np.array(backtest.playback["places"])
    metres = Mercator(*points[0].tolist()).project(points)
    width, height = _size_of(metres)
    stations = cases[0].rows_of(backtest.by_station)
    return {
        **backtest.playback,
        "places": fitted(metres, (width, height), _MARGIN)[0].tolist(),
        "size": [width, height],
        **_ids_and_names(stations),
        "titles": [_title(case, looks) for case in cases],
        "leading": cases.index(leading) if leading in cases else 1,
        "colours": TRUCK_COLOURS,
    }


def _ids_and_names(stations: "DataFrame") -> dict[str, list[Any]]:
    ids = stations["station_id"].tolist()
    return {"ids": ids, "names": [name or station for name, station in zip(stations["name"], ids, strict=True)]}


def _size_of(metres: Floats) -> tuple[int, int]:
    """Return the size of a map that has the city's shape, within reason."""
    east, north = np.maximum(np.ptp(metres, axis=0), 1)
    return _MAP_WIDTH, round(_MAP_WIDTH * float(np.clip(north / east, 0.5, 1.2)))


def _map(stations: "DataFrame") -> _Map:
    points = stations[["lat", "lon"]].to_numpy(float)
    projection = Mercator(*points[0].tolist())
    places, scale = fitted(projection.project(points), (_MAP_WIDTH, _MAP_HEIGHT), _MARGIN)
    largest = _LARGEST_RADIUS * min(1, np.sqrt(200 / len(stations)))
    share_of_worst = stations["lost"] / (stations["lost"].max() or 1)
    radius = np.maximum(largest * np.sqrt(share_of_worst), 1.2).round(1)
    circles = stations.assign(x=places[:, 0], y=places[:, 1], radius=radius).to_dict("records")
    losses = stations[["no_bike", "no_dock", "lost", "idle"]].map(bikes).to_numpy().tolist()
    for_script = {**_ids_and_names(stations), "places": places.tolist(), "radii": radius.tolist(), "losses": losses}
    return _Map(_MAP_WIDTH, _MAP_HEIGHT, circles, kilometre=round(1000 * scale, 1), stations=for_script)
