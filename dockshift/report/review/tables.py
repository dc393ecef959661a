"""A review's frames as the page words them."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import pandas as pd

from dockshift.report.common.wording import bikes, duration

MOST_ROWS = 10


class Column(NamedTuple):
    """How one column of a frame is shown."""

    name: str
    heading: str
    worded: Callable[[Any], str] = bikes

    def texts(self, frame: pd.DataFrame) -> list[str]:
        """Return the cells. What is not known stays blank."""
        return ["" if pd.isna(value) else self.worded(value) for value in frame[self.name]]


class Row(NamedTuple):
    """A station's cells. `station` is its place among the review's stations, or -1 if the city lacks it."""

    station: int
    name: str
    cells: Sequence[str]


class StationTable(NamedTuple):
    """The first rows of a frame that has `total` of them."""

    headings: list[str]
    rows: list[Row]
    total: int


def money(amount: float) -> str:
    """Return "1,250.00"."""
    return f"{amount:,.2f}"


def _rise(minutes: float) -> str:
    if not round(minutes):
        return "none"
    sign = "+" if minutes > 0 else "\N{MINUS SIGN}"
    return sign + duration(abs(minutes))


def _move(quantity: float) -> str:
    if not quantity:
        return "none"
    return f"{'drop' if quantity > 0 else 'pick up'} {abs(quantity):,.0f}"


EMPTY = Column("minutes_empty", "Empty", duration)
FULL = Column("minutes_full", "Full", duration)
CHANGE = Column("change_minutes", "Change", _rise)
RIDERS = Column("riders_turned_away", "Turned away (estimate)")
OUT_OF_SERVICE = Column("minutes_out_of_service", "Out of service", duration)
NO_READINGS = Column("minutes_no_readings", "No readings", duration)
LONGEST_SPELL = Column("longest_spell_minutes", "Longest spell of all", duration)
BREACHES = Column("breaches", "Breaches")
PENALTY = Column("penalty", "Penalties", money)
DOCKS = Column("docks", "Docks")
RIDERS_SAVED = Column("riders_saved", "Riders saved by five more docks (estimate)")
SPARE_DOCKS = Column("spare_docks", "Spare docks (estimate)")
STOP = (
    Column("day", "Day", str),
    Column("truck", "Truck"),
    Column("order", "Stop"),
    Column("quantity", "Asked", _move),
    Column("moved", "Moved (estimate)", _move),
    Column("verdict", "Verdict", str),
    Column("reason", "Why", str),
)


def names_of(frame: pd.DataFrame) -> list[str]:
    """Return each row's station by its name or, if it has none, its id."""
    return [name or station for name, station in zip(frame["name"].fillna(""), frame["station_id"], strict=True)]


def station_table(
    frame: pd.DataFrame, stations: pd.DataFrame, columns: Sequence[Column], most: int = MOST_ROWS
) -> StationTable:
    """Return the first rows of a frame, each with the way to its station. A column with nothing in it is left out."""
    shown = frame.head(most)
    columns = [column for column in columns if shown[column.name].notna().any()]
    places = pd.Index(stations["station_id"]).get_indexer(pd.Index(shown["station_id"])).tolist()
    cells = zip(*(column.texts(shown) for column in columns), strict=True)
    rows = list(map(Row, places, names_of(shown), cells))
    return StationTable([column.heading for column in columns], rows, len(frame))


def ranking(stations: pd.DataFrame, by: str, columns: Sequence[Column]) -> StationTable:
    """Return the stations that have most of something. Those with none are left out."""
    ranked = stations[stations[by] > 0].sort_values(by, ascending=False, kind="stable")
    return station_table(ranked, stations, columns)
