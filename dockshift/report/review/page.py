"""The page of a review: the change from the period before, and then where and when stations failed their riders."""

import numpy as np
import pandas as pd

from dockshift.model.results.review import Review
from dockshift.report.common.pages import render
from dockshift.report.common.projection import Mercator
from dockshift.report.common.wording import bikes, duration
from dockshift.report.review import change, tables
from dockshift.report.review.tables import StationTable, ranking, station_table

_MOST_STOPS = 100
_VERDICT_RANKS = {"missed": 0, "partly done": 1, "not knowable": 2, "done": 3}
_SLIGHT_MINUTES = 10  # a day, below which the map shows a station as fine
_FACTS = (
    *(tables.EMPTY, tables.FULL, tables.CHANGE, tables.OUT_OF_SERVICE, tables.NO_READINGS, tables.RIDERS),
    *(tables.BREACHES, tables.PENALTY, tables.RIDERS_SAVED, tables.SPARE_DOCKS, tables.LONGEST_SPELL),
)


def review_html(review: Review) -> str:
    """Return the page."""
    stations = _stations(review)
    return render(
        "review/page.html",
        record=review.record,
        headline=change.headline(review.record),
        sentences=change.sentences(review.record["change"]),
        rankings=_rankings(stations),
        stops=None if review.stops is None else _stops(review.stops, stations),
        stations=_for_scripts(review, stations),
        slight_minutes=_SLIGHT_MINUTES,
        money=tables.money,
        duration=duration,
        bikes=bikes,
    )


def _stations(review: Review) -> pd.DataFrame:
    """Return the stations, the worst first, with their docks and the sums that the page ranks by."""
    stations = review.stations
    if review.docks is not None:
        stations = stations.merge(review.docks, on="station_id", how="left")
    return stations.assign(
        minutes=stations["minutes_empty"] + stations["minutes_full"],
        change_minutes=stations["change_minutes_empty"] + stations["change_minutes_full"],
        minutes_unseen=stations["minutes_out_of_service"] + stations["minutes_no_readings"],
    )


def _rankings(stations: pd.DataFrame) -> dict[str, StationTable]:
    """Return a table for each column that the review has."""
    shown = {
        "minutes": (tables.EMPTY, tables.FULL, tables.CHANGE, tables.RIDERS),
        "minutes_unseen": (tables.OUT_OF_SERVICE, tables.NO_READINGS),
        "penalty": (tables.EMPTY, tables.FULL, tables.BREACHES, tables.PENALTY),
        "riders_saved": (tables.DOCKS, tables.RIDERS_SAVED),
        "spare_docks": (tables.DOCKS, tables.SPARE_DOCKS),
    }
    return {by: ranking(stations, by, columns) for by, columns in shown.items() if by in stations}


def _stops(stops: pd.DataFrame, stations: pd.DataFrame) -> StationTable:
    ranked = stops.sort_values("verdict", key=lambda verdicts: verdicts.map(_VERDICT_RANKS), kind="stable")
    return station_table(ranked, stations, tables.STOP, _MOST_STOPS)


def _for_scripts(review: Review, stations: pd.DataFrame) -> dict[str, object]:
    minutes = stations["minutes"].fillna(0)
    hours = review.by_hour["hour"].unique()
    return {
        "ids": stations["station_id"].tolist(),
        "names": tables.names_of(stations),
        "places": _places(stations),
        "states": _states(stations),
        "sizes": (minutes / max(minutes.max(), _SLIGHT_MINUTES)).round(3).tolist(),
        "facts": [{"heading": fact.heading, "texts": fact.texts(stations)} for fact in _FACTS if fact.name in stations],
        "hours": hours.tolist(),
        "minutes": _minutes_by_hour(review, hours),
    }


def _places(stations: pd.DataFrame) -> list[list[float]] | None:
    points = stations[["lat", "lon"]].to_numpy(float)
    if np.isnan(points).any():
        return None
    places: list[list[float]] = Mercator(*points[0]).project(points).round().tolist()
    return places


def _states(stations: pd.DataFrame) -> list[str]:
    """Return what each station was for longest, other than fine. So time that nobody saw never shows as fine."""
    columns = {
        "empty": "minutes_empty",
        "full": "minutes_full",
        "out_of_service": "minutes_out_of_service",
        "unobserved": "minutes_no_readings",
    }
    minutes = stations[list(columns.values())].fillna(0).to_numpy()
    longest = np.array(list(columns))[minutes.argmax(axis=1)]
    is_fine = (minutes.sum(axis=1) < _SLIGHT_MINUTES) & (stations["days_observed"] > 0)
    states: list[str] = np.where(is_fine, "fine", longest).tolist()
    return states


def _minutes_by_hour(review: Review, hours: np.ndarray) -> list[list[list[float]]]:
    """Return the minutes by [station, hour, state]. All are means over every day, so that they fit in their hour."""
    stations = review.stations
    rows = pd.MultiIndex.from_product([stations["station_id"], hours.tolist()])
    by_hour = review.by_hour.set_index(["station_id", "hour"]).reindex(rows).fillna(0)
    days_share = np.repeat(stations["days_observed"].to_numpy() / review.record["period"]["days"], len(hours))
    states = [
        by_hour["minutes_empty"] * days_share,
        by_hour["minutes_full"] * days_share,
        by_hour["minutes_out_of_service"],
        by_hour["minutes_no_readings"],
    ]
    minutes: list[list[list[float]]] = np.column_stack(states).reshape(len(stations), len(hours), -1).round(1).tolist()
    return minutes
