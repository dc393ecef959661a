"""Where more docks would help, and where docks can be spared. Both are estimates from the city's own days.

Each station is judged alone, so the riders that a full station sends on to its neighbours are not counted.
"""

import numpy as np
import pandas as pd

from dockshift.evaluation.measures.level_costs import range_costs
from dockshift.evaluation.measures.safe_ranges import safe_ranges
from dockshift.model.arrays import Floats, Ints
from dockshift.model.city.flows import Flows
from dockshift.model.city.instance import Instance
from dockshift.model.limits import MAX_LEVEL

MORE_DOCKS = 5
_FEWEST_DAYS = 7
_SLIGHT_LOSS = 0.1  # riders a day


def dock_table(instance: Instance, fewest_free: Floats) -> pd.DataFrame | None:
    """Return `station_id`, `docks`, `riders_saved` a day by five more docks, and `spare_docks`, most saved first.

    `fewest_free` holds the fewest free docks that each station was seen with, or NaN. No more than those are spare.
    Valet stations are left out, as are those with under a week of flows. If that is all of them, return None.
    """
    flows = instance.flows
    if flows is None:
        return None
    stations = instance.stations
    known_days = dict(zip(flows.ids, flows.level_changes.known.sum(axis=0), strict=True))
    is_known = np.array([known_days.get(station, 0) >= _FEWEST_DAYS for station in stations.ids])
    judged = is_known & ~stations.never_fills & (stations.capacity <= MAX_LEVEL)
    if not judged.any():
        return None
    ids = np.array(stations.ids, object)[judged]
    docks = stations.capacity[judged]
    table = pd.DataFrame(
        {
            "station_id": ids,
            "docks": docks,
            "riders_saved": _riders_saved(flows, ids, docks).round(2),
            "spare_docks": _spare_docks(flows, ids, docks, fewest_free[judged]),
        }
    )
    return table.sort_values("riders_saved", ascending=False, kind="stable", ignore_index=True)


def losses_by_level(flows: Flows, ids: np.ndarray, docks: Ints) -> Floats:
    """Return the riders turned away on a mean day, by [station, the level that the day starts at]."""
    days = np.arange(len(flows.days))
    ranges = safe_ranges(flows, tuple(ids), docks, np.tile(days, (len(ids), 1)))
    shares = ranges.known / np.maximum(ranges.known.sum(axis=1, keepdims=True), 1)
    unavoidable = (shares * (ranges.no_bike + ranges.no_dock)).sum(axis=1, keepdims=True)
    losses: Floats = unavoidable + range_costs(ranges.low, ranges.high, shares[None], docks)[0]
    return losses


def _riders_saved(flows: Flows, ids: np.ndarray, docks: Ints) -> Floats:
    """Return the mean saving over every level that a day can now start at: more docks bring no more bikes."""
    now = losses_by_level(flows, ids, docks)
    levels = now.shape[1]
    enlarged = losses_by_level(flows, ids, docks + MORE_DOCKS)[:, :levels]
    saved: Floats = np.mean(now - enlarged, axis=1, where=np.arange(levels) <= docks[:, None])
    return np.maximum(saved, 0)  # rounding can leave it a hair below


def _spare_docks(flows: Flows, ids: np.ndarray, docks: Ints, fewest_free: Floats) -> Ints:
    """Take docks away, one at a time, for as long as days that start at the best level lose hardly a rider more."""
    allowed = losses_by_level(flows, ids, docks).min(axis=1) + _SLIGHT_LOSS
    most = np.minimum(np.nan_to_num(fewest_free), docks - 1)
    spare = np.zeros_like(docks)
    trying = np.flatnonzero(most >= 1)
    while len(trying):
        loss = losses_by_level(flows, ids[trying], docks[trying] - spare[trying] - 1).min(axis=1)
        trying = trying[loss <= allowed[trying]]
        spare[trying] += 1
        trying = trying[spare[trying] < most[trying]]
    return spare
