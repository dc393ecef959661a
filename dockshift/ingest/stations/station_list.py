"""Stations as a city's files give them."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Self

import numpy as np

from dockshift.model.arrays import Bools, Floats, Ints
from dockshift.model.city.geography import great_circle
from dockshift.model.city.stations import Stations
from dockshift.store.instance.station_ids import IdMatcher

SAME_PLACE_M = 500  # a station may be moved round a corner, and an electric bike's own position is rough

_ROUNDING_M = 700  # the most by which a position in hundredths of a degree is out


@dataclass(frozen=True)
class StationList:
    """Stations with NaN for what their file does not give."""

    ids: list[str]
    names: list[str]
    coordinates: Floats
    capacity: Floats
    id_title: str = "station_id"  # the column of the ids
    ids_are_chosen: bool = False  # the user named that column
    other_ids: dict[str, list[str]] = field(default_factory=dict)  # by column, such as a feed's short_name
    aliases: dict[tuple[str, str], int] = field(default_factory=dict)  # each id and name that a trip log has used
    system: str | None = None  # which of the file's systems these are
    capacity_advice: str = "--column capacity=NAME"
    nominal_docks: Floats | None = None  # as in `Stations`

    @classmethod
    def of(cls, stations: Stations, system: str | None) -> Self:
        """Return an instance's stations as a list that a status can be matched to."""
        points = stations.coordinates
        if points is None:
            points = np.full((len(stations), 2), np.nan)
        capacity = stations.capacity.astype(float)
        nominal = None if stations.nominal_docks is None else stations.nominal_docks.astype(float)
        return cls(list(stations.ids), list(stations.names), points, capacity, system=system, nominal_docks=nominal)

    def __len__(self) -> int:
        return len(self.ids)

    @property
    def never_fills(self) -> Bools:
        """Which are valet or virtual stations."""
        if self.nominal_docks is None:
            return np.zeros(len(self), bool)
        return self.nominal_docks > 0

    @cached_property
    def matchers(self) -> list[IdMatcher]:
        """What finds stations by their ids, then by their names, and then by each other column of ids."""
        return [IdMatcher(labels) for labels in (self.ids, self.names, *self.other_ids.values())]

    def ids_where(self, chosen: Bools) -> list[str]:
        """Return the ids of the chosen stations."""
        return [self.ids[position] for position in np.flatnonzero(chosen)]


def least_metres(points: Floats, targets: Floats) -> Floats:
    """Return how far points are from targets, allowing for logs that round positions for their riders' privacy."""
    rounded = (np.abs(points * 100 - np.round(points * 100)) < 1e-6).all(axis=-1)
    return np.asarray(np.maximum(great_circle(points, targets) - _ROUNDING_M * rounded, 0))


def median_rows(groups: Ints, lat: Floats) -> tuple[Ints, Ints, Ints]:
    """Return the groups that occur, the row of median latitude in each, and how many of its rows have a latitude."""
    lat = np.where(lat == 0, np.nan, lat)
    order = np.lexsort((lat, groups))  # NaN sorts last
    labels, first = np.unique(groups[order], return_index=True)
    located = np.bincount(groups, np.isfinite(lat)).astype(int)[labels]
    return labels, order[first + located // 2], located
