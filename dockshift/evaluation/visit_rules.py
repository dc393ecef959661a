"""What a dispatcher asks of a plan beyond its scores."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from dockshift.model.arrays import Bools, Floats, Ints, frozen
from dockshift.model.city.stations import Stations
from dockshift.model.errors import InputError
from dockshift.model.phrases import some
from dockshift.model.plan import PlanBatch
from dockshift.model.settings import ScoringSettings, Settings

# Words that `visit` takes, in any letter case, unless a station has that id.
ALL = "all"
_NONE = "none"

_MISSED_PENALTY = 1e9  # more than any objective of a real plan


class VisitRules(NamedTuple):
    """Stations to visit and to avoid, and the least that a stop and a truck must save."""

    visit: Bools
    avoid: Bools
    min_stop_saving: float = 0.0
    min_truck_saving: float = 0.0

    @classmethod
    def of(cls, stations: Stations, settings: ScoringSettings) -> "VisitRules":
        """Return the rules of a search. Scoring alone has none."""
        if not isinstance(settings, Settings):
            return cls(_marked(stations, (), "visit"), _marked(stations, (), "avoid"))
        avoid = _marked(stations, settings.avoid, "avoid")
        return cls(
            visit=_to_visit(stations, settings.visit, avoid),
            avoid=avoid,
            min_stop_saving=settings.min_stop_saving,
            min_truck_saving=settings.min_truck_saving,
        )

    @property
    def name_stations(self) -> bool:
        """Whether any station is to be visited or avoided."""
        return bool(np.count_nonzero(self.visit) or np.count_nonzero(self.avoid))

    def missed(self, batch: PlanBatch) -> Ints:
        """Return how many of the stations to visit each plan leaves out."""
        if not np.count_nonzero(self.visit):
            return np.zeros(batch.size, np.int64)
        unvisited = np.arange(batch.order.shape[1]) >= batch.lengths[:, :-1].sum(axis=1, keepdims=True)
        missed: Ints = (self.visit[batch.order] & unvisited).sum(axis=1)
        return missed

    def penalised(self, batch: PlanBatch, objectives: Floats) -> Floats:
        """Return the objectives that a search sees, in which a plan is dominated by any that misses fewer visits."""
        if not np.count_nonzero(self.visit):
            return objectives
        return objectives + _MISSED_PENALTY * self.missed(batch)[:, None]


def ids_to_visit(stations: Stations, stored: Mapping[str, Any]) -> list[str]:
    """Return the stations that a run had to visit, from its settings as `run.json` holds them."""
    avoid = np.isin(stations.ids, stored.get("avoid", ()))
    visit = _to_visit(stations, tuple(stored.get("visit", ())), avoid)
    return [stations.ids[at] for at in np.flatnonzero(visit)]


def _to_visit(stations: Stations, ids: tuple[str, ...], avoid: Bools) -> Bools:
    """Read `visit`, in which "all" means every station that is not avoided, and "none" adds no station."""
    words = {word for word in ids if word not in stations.index and word.lower() in (ALL, _NONE)}
    visit = _marked(stations, tuple(station for station in ids if station not in words), "visit")
    if ALL in map(str.lower, words):
        return frozen(~avoid)
    return visit


def _marked(stations: Stations, ids: tuple[str, ...], setting: str) -> Bools:
    if unknown := [station for station in ids if station not in stations.index]:
        raise InputError(f"{setting}: there is no station {unknown[0]!r}. The instance's ids are {some(stations.ids)}.")
    return frozen(np.isin(np.arange(len(stations)), [stations.index[station] for station in ids]))
