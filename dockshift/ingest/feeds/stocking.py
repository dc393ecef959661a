"""Tonight's bikes and usable docks, from what a status says of each station."""

from dataclasses import replace

import numpy as np

from dockshift.ingest.status.inventory import Inventory
from dockshift.model.arrays import Bools
from dockshift.model.city.stations import NEVER_FULL, Stations
from dockshift.model.phrases import counted, some


def stocked(stations: Stations, inventory: Inventory, usable: Bools) -> tuple[Stations, list[str]]:
    """Return the stations with tonight's bikes and the docks that riders can use, and what is odd at usable ones."""
    before = stations.broken
    if before is None:
        before = np.zeros_like(stations.bikes)
    docks = stations.size + before  # a valet service may have ended since the build
    bikes = np.nan_to_num(inventory.bikes).round().astype(int)
    broken = np.where(np.isnan(inventory.broken_bikes), before, inventory.broken_bikes).round().clip(0, docks)
    working = docks - broken - np.nan_to_num(inventory.broken_docks).round().clip(0)

    warnings = []
    free = inventory.free_docks.round()
    limited = usable & ~inventory.never_full
    if (free[limited] == 0).all() and (bikes < working)[limited].any():
        warnings.append("No station shows a free dock, so the free docks were worked out from the capacities.")
        free = np.full(len(stations), np.nan)
    capacity = np.maximum(np.fmin(working, bikes + free), bikes)
    capacity = np.where(inventory.never_full, np.maximum(bikes, NEVER_FULL), capacity)

    remarks = (
        ("Assumed room for as many as are there now at {} with more bikes than docks", limited & (bikes > docks)),
        ("Under half of the docks can take a bike at {}", limited & (capacity < working / 2)),
    )
    for text, chosen in remarks:
        if ids := [stations.ids[station] for station in np.flatnonzero(chosen)]:
            warnings.append(f"{text.format(counted(len(ids), 'station'))}: {some(ids)}.")
    return replace(stations, capacity=capacity, bikes=bikes, broken=broken), warnings
