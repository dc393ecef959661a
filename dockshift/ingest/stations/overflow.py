"""Valet and virtual stations, which take any number of bikes.

Such a station has `is_valet_station`, or `is_virtual_station` and no capacity: a virtual station's stated capacity is a
limit, as GBFS says. It gets room for 500 bikes, and counts as half full by its listed docks, or else by 20.
"""

from typing import NamedTuple, Self

import numpy as np

from dockshift.model.arrays import Bools, Floats, Ints
from dockshift.tables.cells.flags import is_set
from dockshift.tables.table import RowBatch

OVERFLOW = {"valet": "is_valet_station", "virtual": "is_virtual_station"}  # the columns that GBFS gives these roles


class StationKinds(NamedTuple):
    """What a list or a feed says of some stations' docks."""

    valet: Bools
    virtual: Bools  # it has no docks, so a count of 0 free ones means nothing
    has_capacity: Bools

    @classmethod
    def of(cls, batch: RowBatch, capacity: Floats) -> Self:
        """Read the roles of `OVERFLOW`."""
        return cls(is_set(batch, "valet"), is_set(batch, "virtual"), capacity > 0)

    @property
    def never_fills(self) -> Bools:
        """In GBFS, a virtual station's capacity, if it has one, is a limit."""
        return self.valet | (self.virtual & ~self.has_capacity)

    def take(self, stations: Ints) -> "StationKinds":
        """Return the kind of each row's station. That of an unknown one, which is negative, means nothing."""
        return StationKinds(*(flags.take(stations, mode="clip") for flags in self))

    def joined(self, other: "StationKinds") -> "StationKinds":
        """Return what either of two files says of the same stations."""
        return StationKinds(*map(np.logical_or, self, other))
