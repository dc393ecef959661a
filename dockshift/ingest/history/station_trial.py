"""Which column of a history holds its stations, found by trying each against the list."""

import re
from typing import NamedTuple

import numpy as np

from dockshift.ingest.build_record import BuildRecord
from dockshift.ingest.columns.guessing import STATION_WORD, ColumnGuesser, first_rows
from dockshift.ingest.stations.matching import StationFinder, StationRoles
from dockshift.ingest.stations.station_list import StationList

_TRIED_ROWS = 5_000
_BY_CHANCE = 3  # stations that one column may reach beyond another, in a short file


class _Fit(NamedTuple):
    """How a column's cells match the list."""

    share: float  # of the rows
    reached: int  # stations
    repeats: bool  # unlike a column that counts the rows


def likely_stations(stations: StationList, guesser: ColumnGuesser, positions: list[int]) -> list[int]:
    """Return the columns in which most rows name a listed station, best first.

    The number of a dock is often a station's id too, but it reaches far fewer of the stations.
    """
    fits = {at: fit for at, fit in _fits(stations, guesser, positions).items() if fit.share > 0.5}
    most = max((fit.reached for fit in fits.values()), default=0)
    wide = [at for at, fit in fits.items() if fit.reached >= min(most / 2, most - _BY_CHANCE)]
    return sorted(wide, key=lambda at: (not re.search(STATION_WORD, guesser.words(at)), -fits[at].reached))


def prefer_fitting_ids(stations: StationList, guesser: ColumnGuesser) -> None:
    """Give up the usual column of ids, which may count rows or hold times, if another id fits the list far better."""
    usual = guesser.found["station_id"]
    others = [at for at in guesser.named("station_id") if _tells_rows_apart(guesser, at)]
    if not others:
        return
    fits = _fits(stations, guesser, [usual, *others])
    if not fits or (fits[usual].repeats and fits[usual].reached > len(stations) / 2):
        return  # its other rows are of stations that the list leaves out
    better = [at for at in others if fits[at].share > 1.5 * fits[usual].share]
    guesser.take("station_id", likely_stations(stations, guesser, better)[:1])


def _tells_rows_apart(guesser: ColumnGuesser, position: int) -> bool:
    """Tell whether a column has each value once at a time, as a station's id does and a district's does not."""
    times = [cells for at, cells in enumerate(guesser.sample[:200]) if guesser.kind(at) in ("moment", "clock")]
    cells = guesser.sample[position]
    return len(set(zip(cells, *times, strict=True))) > 0.75 * len(cells)


def _fits(stations: StationList, guesser: ColumnGuesser, positions: list[int]) -> dict[int, _Fit]:
    batch = first_rows(guesser.table, positions)
    if batch is None:
        return {}
    # At random, as every nth row of a series of snapshots may be of one station.
    batch = batch.take(np.sort(np.random.default_rng(0).permutation(len(batch))[:_TRIED_ROWS]))
    fits = {}
    for at in positions:
        roles = StationRoles(str(at))
        finder = StationFinder(stations, BuildRecord())
        found = finder.find(batch, roles, finder.scheme(batch, roles, guesser.table.header[at]))
        known = found[found >= 0]
        reached = len(np.unique(known))
        fits[at] = _Fit(len(known) / len(batch), reached, repeats=len(known) > reached)
    return fits
