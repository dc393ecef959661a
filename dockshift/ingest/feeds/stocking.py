"""Tonight's bikes and usable docks, from what a status says of each station."""

from dataclasses import replace

import numpy as np

from dockshift.ingest.status.inventory import Inventory
from dockshift.model.arrays import Bools, Floats
from dockshift.model.city.flows import Flows
from dockshift.model.city.instance import Instance
from dockshift.model.city.stations import Stations
from dockshift.model.limits import MAX_LEVEL
from dockshift.model.phrases import counted, some


def stocked(instance: Instance, inventory: Inventory, usable: Bools) -> tuple[Stations, list[str]]:
    """Return the stations with tonight's bikes and the docks that riders can use, and what is odd at usable ones."""
    stations = instance.stations
    before = stations.broken
    if before is None:
        before = np.zeros_like(stations.bikes)
    docks = stations.capacity + before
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

    assert instance.flows is not None
    for station in np.flatnonzero(inventory.never_full).tolist():
        ample = max(working[station], bikes[station]) + _largest_rise(instance.flows, stations.ids[station])
        capacity[station] = min(ample, MAX_LEVEL)

    remarks = (
        ("Assumed room for as many as are there now at {} with more bikes than docks", limited & (bikes > docks)),
        ("Under half of the docks can take a bike at {}", limited & (capacity < working / 2)),
    )
    for text, chosen in remarks:
        if ids := [stations.ids[station] for station in np.flatnonzero(chosen)]:
            warnings.append(f"{text.format(counted(len(ids), 'station'))}: {some(ids)}.")
    return replace(stations, capacity=capacity, bikes=bikes, broken=broken), warnings


def _largest_rise(flows: Flows, station: str) -> float:
    """Return the most that a station's level would have risen within a day, with no limit of docks."""
    if station not in flows.ids:
        return 0
    _, starts, changes = flows.level_changes
    largest = 0.0
    for cell in range(flows.ids.index(station), len(starts) - 1, len(flows.ids)):
        levels: Floats = np.append(0.0, changes[starts[cell] : starts[cell + 1]]).cumsum()
        largest = max(largest, (levels - np.minimum.accumulate(levels)).max())
    return largest
