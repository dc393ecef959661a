"""The stations of a city."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dockshift.model.arrays import Bools, Floats, Ints, frozen
from dockshift.model.errors import InputError
from dockshift.model.limits import MAX_BIKES, MAX_WEIGHT, check_size

DEPOT = "depot"
NEVER_FULL = 500  # the capacity of a valet or virtual station


def place_ids(ids: Sequence[str], other_depots: int = 0) -> tuple[str, ...]:
    """Return what tables call each place: the depot, the stations, and any other depots."""
    return (DEPOT, *ids, *(f"{DEPOT}:{number + 2}" for number in range(other_depots)))


@dataclass(frozen=True, eq=False)
class Stations:
    """A city's stations. Each attribute has an entry for each station, and `len(stations)` counts them.

    Attributes:
        ids: The text by which plans name each station. Ids are distinct, and none is "depot".
        names: The names that people read.
        capacity: The docks that can take a working bike.
        bikes: The working bikes that are there before the trucks come, at most `capacity`.
        coordinates: A row of (lat, lon) in degrees for each station, or None.
        weights: How much a rider who is turned away there counts, or None for 1 everywhere. Only the objective
            "riders" reads them.
        broken: The bikes that cannot be ridden, or None. The docks that they block are not part of `capacity`. Only
            the objective "riders" reads them.
        nominal_docks: For a valet or virtual station, which never fills and so has a very large `capacity`, the docks
            by which it counts as half full. It is 0 for other stations, or None if there are only those.
    """

    ids: tuple[str, ...]
    names: tuple[str, ...]
    capacity: Ints
    bikes: Ints
    coordinates: Floats | None = None
    weights: Floats | None = None
    broken: Ints | None = None
    nominal_docks: Ints | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "ids", tuple(self.ids))
        object.__setattr__(self, "names", tuple(self.names))
        self._check_ids()
        if self.weights is not None:
            weights = frozen(self.weights, np.float64)
            in_range = (weights >= 0) & (weights <= MAX_WEIGHT)
            self._require(in_range, f"weight should be from 0 to {MAX_WEIGHT:,}", weights)
            object.__setattr__(self, "weights", weights)
        optional = [field for field in ("broken", "nominal_docks") if getattr(self, field) is not None]
        for field in ("capacity", "bikes", *optional):
            values = np.asarray(getattr(self, field))
            whole = (values >= 0) & (values <= MAX_BIKES) & (values == np.round(values))
            self._require(whole, f"{field} should be a whole number from 0 to {MAX_BIKES:,}", values)
            object.__setattr__(self, field, frozen(values, np.int32))
        self._require(self.bikes <= self.capacity, "bikes should not exceed its capacity", self.bikes)
        if self.coordinates is not None:
            points = frozen(self.coordinates, np.float64)
            if points.shape != (len(self), 2):
                raise InputError(f"Coordinates have shape {points.shape}: give (lat, lon) for each of the stations.")
            on_earth = (np.abs(points[:, 0]) <= 90) & (np.abs(points[:, 1]) <= 180)
            self._require(on_earth, "lat and lon should be in degrees, within 90 and 180 of zero", points)
            object.__setattr__(self, "coordinates", points)

    def __len__(self) -> int:
        return len(self.ids)

    @cached_property
    def index(self) -> dict[str, int]:
        """Each station's position in the other attributes, from 0, by its id."""
        return {station: position for position, station in enumerate(self.ids)}

    @cached_property
    def never_fills(self) -> Bools:
        """Which are valet or virtual stations."""
        if self.nominal_docks is None:
            return np.zeros(len(self), bool)
        return self.nominal_docks > 0

    @cached_property
    def size(self) -> Ints:
        """The docks by which each counts as half full: its `nominal_docks` if it has any, and else its `capacity`."""
        if self.nominal_docks is None:
            return self.capacity
        return np.where(self.never_fills, np.minimum(self.nominal_docks, self.capacity), self.capacity)

    def _check_ids(self) -> None:
        if not self.ids:
            raise InputError("There are no stations.")
        check_size(len(self))
        if not len(self) == len(self.names) == len(self.capacity) == len(self.bikes):
            raise InputError("Every station needs an id, a name, a capacity and a number of bikes.")
        if any(extra is not None and np.shape(extra) != (len(self),) for extra in (self.weights, self.broken)):
            raise InputError("Give weights, and likewise broken bikes, for every station or for none.")
        if self.nominal_docks is not None and np.shape(self.nominal_docks) != (len(self),):
            raise InputError("Give nominal docks for every station or for none.")
        for station, count in Counter(self.ids).items():
            if not isinstance(station, str) or not station or station == DEPOT:
                raise InputError(f"{station!r} cannot be a station's id: use any text but '' and {DEPOT!r}.")
            if count > 1:
                raise InputError(f"Station {station!r} is listed {count} times. Keep one.")

    def _require(self, holds: Bools, rule: str, values: Floats | Ints) -> None:
        if not holds.all():
            first = int(np.argmin(holds))
            raise InputError(f"Station {self.ids[first]!r}: {rule}, but it has {values[first].tolist()}.")
