"""One status of a feed, as the live service uses it."""

from typing import NamedTuple

import numpy as np

from dockshift.model.arrays import Bools, Ints
from dockshift.model.city.stations import Stations

FRESH_SECONDS = 300  # GBFS wants no status to be older


class Reading(NamedTuple):
    """Arrays have an entry for each of `ids`."""

    time: float  # the status's stamp, in seconds since 1970
    ids: tuple[str, ...]
    bikes: Ints
    docks: Ints  # that riders can use. They are never fewer than the bikes, so they may be more than the city's
    in_service: Bools
    fresh_seconds: float = FRESH_SECONDS  # for which it stands, before the feed counts as down

    @classmethod
    def of(cls, stations: Stations, time: float) -> "Reading":
        """Return the stations as they are, all in service."""
        return cls(time, stations.ids, stations.bikes, stations.capacity, np.ones(len(stations), bool))

    def over(self, earlier: "Reading") -> "Reading":
        """Return it for another's stations. Those that it lacks, or has out of service, keep their earlier counts."""
        rows = np.arange(len(self.ids))
        if self.ids != earlier.ids:
            index = {station: row for row, station in enumerate(self.ids)}
            rows = np.array([index.get(station, -1) for station in earlier.ids])
        in_service = (rows >= 0) & self.in_service[rows]
        bikes = np.where(in_service, self.bikes[rows], earlier.bikes)
        docks = np.where(in_service, self.docks[rows], earlier.docks)
        return self._replace(ids=earlier.ids, bikes=bikes, docks=docks, in_service=in_service)
