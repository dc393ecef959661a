"""Each station's docks, inferred where the list lacks them.

- A capacity is the most docks (full, free and out of order) that any status row shows, or else the most bikes.
- With trips, it is at least twice the largest demand.
- Where no status shows the station, it is also at least the widest swing of its level in a day of the flows, up to 500.
"""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from dockshift.ingest.build_record import BuildRecord, read_record
from dockshift.ingest.build_steps import Histories
from dockshift.ingest.stations.station_list import StationList
from dockshift.ingest.status.cells import MOST_DOCKS
from dockshift.model.arrays import Bools, Floats
from dockshift.model.city.flows import Flows
from dockshift.model.errors import InputError
from dockshift.model.phrases import counted

_INFERRED = "the capacity is inferred"


class _Seen(NamedTuple):
    """The most that any file shows at each station, or 0."""

    docks: Floats
    bikes: Floats


def with_docks(stations: StationList, among: Bools, histories: Histories, record: BuildRecord) -> Bools:
    """Choose the stations whose capacity is listed or can be inferred, as it always can from trips."""
    if histories.demand is not histories.status:
        return among
    seen = _seen(histories, len(stations))
    kept: Bools = among & (~np.isnan(stations.capacity) | (seen.docks > 0) | (seen.bikes > 0))
    if not kept.any():
        raise InputError(f"No file shows any docks or bikes, so no capacity is known. Give {stations.capacity_advice}.")
    record.drop_stations("with no docks", stations.ids_where(among & ~kept))
    return kept


def capacities(
    stations: StationList, kept: Bools, demand: Floats, flows: Flows | None, histories: Histories, record: BuildRecord
) -> Floats:
    """Return each station's docks. `flows` are those of the kept stations."""
    capacity = stations.capacity.copy()
    docks, bikes = _seen(histories, len(stations))
    for_window = np.zeros(len(stations))
    for_day = np.zeros(len(stations))
    if histories.demand is not histories.status:
        # Trips show no levels. With this many docks, a station that starts half full can meet its busiest window.
        for_window = np.fmax(2 * np.ceil(np.fmax.reduce(np.abs(demand))), 2)
        if flows is not None and np.isnan(capacity[kept]).any():
            for_day[kept] = np.minimum(_widest_swings(flows), MOST_DOCKS)
        if histories.status and histories.status.most_bikes is not None:
            for_day[histories.status.most_bikes > 0] = 0  # levels tell more, as trucks widen the swings of trips
    remedy = f"To correct it, give {stations.capacity_advice}"
    guesses = (
        ("from the most docks seen", np.where(docks > 0, np.fmax(docks, bikes), 0), ""),
        (
            "as the most bikes seen",
            np.where(bikes >= np.fmax(for_window, for_day), bikes, 0),
            f"may be far too few. {remedy}, or {record.docks_advice}.",
        ),
        ("as the widest swing of a day", np.where(for_day > for_window, for_day, 0), f"is a rough guess. {remedy}."),
        ("as twice the largest demand", for_window, f"may be far too few. {remedy}."),
    )
    for source, guess, caution in guesses:
        guessed = kept & np.isnan(capacity) & (guess > 0)
        capacity[guessed] = np.ceil(guess[guessed])
        record.change_stations(f"{_INFERRED} {source}", stations.ids_where(guessed))
        if guessed.any() and caution:
            record.warn(f"Where no file gives the docks, {source.removeprefix('as ')} {caution}")
    return capacity


def capacity_notes(built: Path | None) -> list[str]:
    """Return a sentence for a replay's results, if the build in this folder inferred any capacities."""
    changes = read_record(built).get("stations_changed")
    if not isinstance(changes, dict):
        return []
    count = sum(len(ids) for change, ids in changes.items() if change.startswith(_INFERRED) and isinstance(ids, list))
    if not count:
        return []
    return [
        f"The build inferred the capacities of {counted(count, 'station')} from the whole history. "
        "How many riders are turned away depends on them."
    ]


def _seen(histories: Histories, stations: int) -> _Seen:
    docks = np.zeros(stations)
    bikes = np.zeros(stations)
    if histories.tonight:
        docks = np.fmax(docks, histories.tonight.docks)
        bikes = np.fmax(bikes, histories.tonight.bikes)
    status = histories.status
    if status and status.docks is not None and status.most_bikes is not None:
        docks = np.fmax(status.docks, docks)
        bikes = np.fmax(status.most_bikes, bikes)
    return _Seen(docks, bikes)


def _widest_swings(flows: Flows) -> Floats:
    """Return the most by which each station's level ranges in a day: the fewest docks that would serve every rider."""
    known, starts, changes = flows.level_changes
    totals = np.append(0, changes.cumsum(dtype=np.int64))
    ends = totals[starts[1:]]  # a day's last level, which reduceat gives to the next
    highest = np.maximum(np.maximum.reduceat(totals, starts)[:-1], ends)
    lowest = np.minimum(np.minimum.reduceat(totals, starts)[:-1], ends)
    swings: Floats = (highest - lowest).reshape(known.shape).max(axis=0).astype(float)
    return swings
