"""From what a history shows to a full table of demand."""

from dataclasses import dataclass

import numpy as np

from dockshift.ingest.build_record import BuildRecord
from dockshift.ingest.history.window import Window, day_label
from dockshift.ingest.stations.station_list import StationList
from dockshift.model.arrays import Bools, Floats, Ints
from dockshift.model.errors import InputError


@dataclass(frozen=True)
class Observed:
    """A history, by day and station, with NaN where it shows nothing."""

    days: list[int]
    span: range  # from the first day of the history to its last
    demand: Floats
    start_levels: Floats | None = None
    docks: Floats | None = None  # the most that each station was seen to have
    most_bikes: Floats | None = None
    logged_days: frozenset[int] = frozenset()  # all that a trip log covers, wanted or not


def usable_days(observed: Observed, window: Window, stations: Bools, coverage: float, record: BuildRecord) -> Bools:
    """Choose the days that show at least this share of the stations that the best day shows."""
    counts = np.isfinite(observed.demand[:, stations]).sum(axis=1)
    usable: Bools = (counts > 0) & (counts >= coverage * counts.max(initial=0))
    shown = {day: bool(kept) for day, count, kept in zip(observed.days, counts, usable, strict=True) if count}
    for day in filter(window.in_calendar, observed.span):
        if day in window.excluded:
            record.drop_days("excluded as asked", [day_label(day)])
        elif day not in shown:
            record.drop_days("where the history does not cover the window", [day_label(day)])
        elif not shown[day]:
            record.drop_days(f"with demand known at under {coverage:.0%} of the stations", [day_label(day)])
    return usable


def usable_stations(demand: Floats, stations: StationList, among: Bools, coverage: float, record: BuildRecord) -> Bools:
    """Choose the stations whose demand is known on at least this share of the days, from the first that shows them."""
    known = np.isfinite(demand)
    share = known.sum(axis=0) / (len(known) - known.argmax(axis=0))
    record.drop_stations("whose demand the history never shows", stations.ids_where(among & (share == 0)))
    scarce = among & (share > 0) & (share < coverage)
    record.drop_stations(f"with demand known on under {coverage:.0%} of the days", stations.ids_where(scarce))
    usable: Bools = among & (share > 0) & ~scarce
    if not usable.any():
        raise InputError(f"No station's demand is known on {coverage:.0%} of the days. Lower --min-coverage.")
    return usable


def typical(values: Floats, training: Bools) -> Floats:
    """Return each station's median, from the training days wherever they show it, so as not to leak validation."""
    medians = _medians(values[training])
    unseen = np.isnan(medians)
    medians[unseen] = _medians(values[:, unseen])
    return medians


def filled(demand: Floats, training: Bools, days: list[str], ids: list[str], record: BuildRecord) -> Ints:
    """Return whole bikes, with the station's median where demand is not known."""
    unknown = np.isnan(demand)
    for station in np.flatnonzero(unknown.any(axis=0)):
        record.cells_filled[ids[station]] = [days[day] for day in np.flatnonzero(unknown[:, station])]
    return np.round(np.where(unknown, typical(demand, training), demand)).astype(np.int32)


def _medians(values: Floats) -> Floats:
    """Do as np.nanmedian, which is slow by column and warns of an empty one."""
    if not len(values):
        return np.full(values.shape[1], np.nan)
    ordered = np.sort(values, axis=0)
    known = np.isfinite(values).sum(axis=0)
    columns = np.arange(values.shape[1])
    medians: Floats = (ordered[(known - 1) // 2, columns] + ordered[known // 2, columns]) / 2
    return medians
