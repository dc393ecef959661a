"""The times of snapshots that were saved with only their stations' last reports."""

import numpy as np

from dockshift.model.arrays import Floats, Ints
from dockshift.tables.cells.times import DAY
from dockshift.tables.table import RowBatch


def goes_in_rounds(batch: RowBatch) -> bool:
    """Tell whether the rows are one snapshot after another, in which some stations repeat their last report."""
    batch = batch.take(np.arange(min(len(batch), 50_000)))
    ids, reports = (batch.labels(role)[1].astype(np.int64) for role in ("station_id", "reported"))
    rounds = np.cumsum(ids == ids[0])
    stations = len(np.unique(ids))
    once_each = len(np.unique(rounds << 32 | ids)) == len(ids)
    full = stations > 1 and len(ids) >= 0.6 * rounds[-1] * stations
    return bool(once_each and full and len(np.unique(reports << 32 | ids)) < len(ids))


def round_times(batch: RowBatch, first_station: str, reports: Floats) -> Floats:
    """Give each row the newest report of its round, or its own where the rounds cannot be told apart."""
    texts, ids = batch.labels("station_id")
    starts = np.union1d([0], np.flatnonzero(np.array([text == first_station for text in texts])[ids]))
    lengths = np.diff(starts, append=len(batch))
    newest = np.repeat(newest_reports(reports, starts), lengths)
    return np.where(np.repeat(lengths < len(texts), lengths), newest, reports)


def newest_reports(reports: Floats, starts: Ints) -> Floats:
    """Return the newest report in each run of rows, but not that of one station whose clock is days ahead of many."""
    lengths = np.diff(starts, append=len(reports))
    newest = np.fmax.reduceat(reports, starts)
    earlier = reports < np.repeat(newest, lengths)
    second = np.fmax.reduceat(np.where(earlier, reports, np.nan), starts)
    alone = (np.add.reduceat(earlier, starts) == lengths - 1) & (lengths >= 5)
    return np.where(alone & (newest - second > DAY), second, newest)
