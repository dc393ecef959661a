"""What a status row says: how many bikes and docks there are, and whether the station is open."""

from typing import NamedTuple

import numpy as np
import pyarrow as pa

from dockshift.ingest.build_record import BuildRecord
from dockshift.ingest.status.words import says_closed
from dockshift.model.arrays import Bools, Floats, Ints
from dockshift.tables.table import MISSING, RowBatch

MOST_DOCKS = 500  # more bikes than this, at a station of unknown size, is a fault
DOCK_COUNTS = ("docks", "disabled_bikes", "disabled_docks")
# Columns that `VehicleTypes` adds. Each is NaN where a row has nothing for other vehicles.
ONLY_BIKES = "only_bikes"
BIKE_DOCKS = "bike_docks"

PLACEHOLDERS = (99, 255)


class OutOfService(NamedTuple):
    """Which rows are of stations that serve no riders."""

    closed: Bools  # its count means nothing
    paused: Bools  # it serves no riders, but its count is true


def vehicle_counts(batch: RowBatch, record: BuildRecord) -> Floats:
    """Return each row's vehicles, or NaN. A feed may fill in only its counts by type of vehicle."""
    bikes = batch.numbers("bikes")
    if "bikes_by_type" not in batch or (bikes > 0).any():
        return bikes
    by_type = batch.numbers("bikes_by_type")
    if (by_type > 0).any():
        record.warn("The total of bikes is 0 or missing at every station, so the counts by type of vehicle were used.")
        return by_type
    return bikes


def bike_counts(batch: RowBatch, vehicles: Floats) -> Floats:
    """Return how many of each row's vehicles are bikes."""
    if ONLY_BIKES not in batch:
        return vehicles
    bikes = batch.numbers(ONLY_BIKES)
    return np.where(bikes < vehicles, bikes, vehicles)


def docks_for_bikes(batch: RowBatch, free: Floats) -> Floats:
    """Return how many of each row's free docks take a bike."""
    if BIKE_DOCKS not in batch:
        return free
    return np.fmin(free, batch.numbers(BIKE_DOCKS))


def service(batch: RowBatch, bikes: Floats, snapshots: Floats, record: BuildRecord) -> OutOfService:
    """Tell the stations that are out of service from those that are only closed for the night.

    GBFS keeps the counts true while is_renting is false. But operators write 0 for a station in repair, so a 0 is
    believed only where most of the system is closed and still shows bikes.
    """
    removed = _says_no(batch, "installed", record)
    out = _says_no(batch, "status", record)
    not_renting = _says_no(batch, "renting", record)
    not_returning = _says_no(batch, "returning", record)
    halted = (out | not_renting | not_returning) & ~removed
    if not halted.any():
        return OutOfService(removed, halted)
    firsts = np.flatnonzero(np.append(True, snapshots[1:] != snapshots[:-1]))  # sorting runs is quicker than rows
    snapshot = np.repeat(np.unique(snapshots[firsts], return_inverse=True)[1], np.diff(firsts, append=len(snapshots)))
    count = np.bincount(snapshot, halted)
    installed = np.bincount(snapshot, ~removed)
    stocked = np.bincount(snapshot, halted & (bikes > 0))
    at_night = ((count > installed / 2) & (count > 1) & (stocked > 0))[snapshot]
    paused = halted & (at_night | (~out & (bikes > 0)))
    return OutOfService(removed | (halted & ~paused), paused)


def is_possible(bikes: Floats, stations: Ints, capacity: Floats) -> Bools:
    """Tell real levels from faults. Stations do overflow, and were once bigger, so the bound is loose."""
    return (bikes >= 0) & (bikes <= np.nan_to_num(2 * capacity + 10, nan=MOST_DOCKS).take(stations, mode="clip"))


def docks_seen(batch: RowBatch, bikes: Floats, record: BuildRecord) -> Floats:
    """Return the docks that each row states or accounts for (full, free and out of order), or 0 if it does not."""
    bikes = np.where((bikes >= 0) & (bikes <= MOST_DOCKS), bikes, np.nan)
    docks: Floats = np.zeros(len(batch))
    if "docks" in batch:
        docks = bikes + sum(np.fmax(batch.numbers(role), 0) for role in DOCK_COUNTS[1:] if role in batch)
        docks = np.nan_to_num(docks + _real_counts(batch, "docks", record))
    if "capacity" in batch:
        docks = np.fmax(docks, _real_counts(batch, "capacity", record))
    return np.where(docks <= MOST_DOCKS, docks, 0)


def _real_counts(batch: RowBatch, role: str, record: BuildRecord) -> Floats:
    counts = batch.numbers(role)
    unreal = (counts > MOST_DOCKS) | (counts < 0)
    for placeholder in PLACEHOLDERS:
        if np.count_nonzero(counts == placeholder) > len(counts) / 2:
            unreal |= counts == placeholder
    if np.count_nonzero(unreal) > len(counts) / 100:
        record.warn("Counts of docks that are placeholders were ignored", batch.cell(role, int(np.argmax(unreal))))
    return np.where(unreal, np.nan, counts)


def _says_no(batch: RowBatch, role: str, record: BuildRecord) -> Bools:
    if role not in batch:
        return np.zeros(len(batch), bool)
    if role != "status" and pa.types.is_primitive(batch.columns[role].type):
        return np.asarray(batch.numbers(role) == 0)
    texts, rows = batch.labels(role)
    closed = [says_closed(text, role) for text in texts]
    for at in np.flatnonzero(np.bincount(rows)).tolist():
        if texts[at].lower() not in MISSING and closed[at] is None:
            example = "CLOSED" if role == "status" else "false"
            text = f"Unknown words for {role} were taken as open. Replace any that means closed with {example}"
            record.warn(text, repr(texts[at][:40]))
    return np.array(closed, bool)[rows]
