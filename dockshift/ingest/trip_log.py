"""A log's trips on some days, to replay on an instance."""

from collections.abc import Mapping, Sequence
from datetime import date
from os import PathLike
from pathlib import Path

import numpy as np

from dockshift.ingest.history.reading import Reader, existing_paths
from dockshift.ingest.history.window import Window, parse_window
from dockshift.ingest.remembered import Remembered
from dockshift.ingest.trips.duplicates import DuplicateFilter
from dockshift.ingest.trips.rows import KEPT_TRIP, TRIP_LOG, read_trip_rows
from dockshift.model.arrays import Array
from dockshift.model.city.flows import NOWHERE, Trips
from dockshift.model.city.instance import Instance
from dockshift.model.errors import InputError
from dockshift.model.paths import user_path
from dockshift.model.phrases import some

_OTHER_DAY = "on other days"
_ELSEWHERE = "with neither end at a station of the instance"
_NO_LENGTH = "of no length"


def read_trip_log(
    paths: str | PathLike[str] | Sequence[str | PathLike[str]],
    instance: Instance,
    *,
    first_day: str | date,
    last_day: str | date,
    columns: Mapping[str, str | Sequence[str]] | None = None,
    date_order: str | None = None,
    file_timezone: str | None = None,
    built: str | PathLike[str] | None = None,
) -> Trips:
    """Return the trips from or to the instance's stations that start on these days, in the log's order.

    A day runs from 04:00 to 04:00. `built` is the instance's folder: its record gives the defaults of the options, and
    the other ids and names by which `build` knew the stations.
    """
    files = existing_paths(paths)
    remembered = Remembered(instance, None if built is None else user_path(built))
    window = parse_window("00:00-24:00", remembered.timezone, dates=(first_day, last_day))
    reader = remembered.reader(columns, date_order, file_timezone)
    trips = _on_the_days(files, reader, window, instance)
    reader.record.log()
    start, end = trips["seconds"].T.copy()
    origin, destination = trips["stations"].T.astype(np.int32, order="C")
    return Trips(start, end, origin, destination)


def _on_the_days(files: list[Path], reader: Reader, window: Window, instance: Instance) -> Array:
    # The last two entries are for the negative numbers that mean no listed station.
    listed = [instance.stations.index.get(station, NOWHERE) for station in reader.stations.ids]
    positions = np.array([*listed, NOWHERE, NOWHERE])
    calendar = window.whole_days()
    parts = [np.empty(0, KEPT_TRIP)]
    first, last = np.inf, -np.inf
    outcomes = reader.record.rows[TRIP_LOG.row]
    for part in read_trip_rows(files, reader, window.zone):
        start = part.seconds[:, 0]
        first, last = min(first, start.min()), max(last, start.max())
        parts.append(part.kept(np.flatnonzero(calendar.locate(start)[0] >= 0)))
        outcomes.update({_OTHER_DAY: len(start) - len(parts[-1]), "used": len(parts[-1])})
    reader.columns.check_all_used()
    trips = np.concatenate(parts)
    original = np.zeros(len(trips), bool)
    original[DuplicateFilter().originals(trips["key"], trips["file"])] = True
    trips["stations"] = positions[trips["stations"]]
    trips["stations"][np.isnan(trips["seconds"][:, 1]), 1] = NOWHERE  # the bike never came back
    ends = (trips["stations"] != NOWHERE).sum(axis=1)
    kept = np.ones(len(trips), bool)
    rules = {
        "repeated": original,
        _ELSEWHERE: ends > 0,
        _NO_LENGTH: (ends == 1) | (trips["seconds"][:, 1] > trips["seconds"][:, 0]),
    }
    for outcome, holds in rules.items():
        outcomes[outcome] = int(np.count_nonzero(kept & ~holds))
        kept &= holds
    outcomes["used"] = int(kept.sum())
    outcomes = +outcomes  # drops those with no trips
    reader.record.rows[TRIP_LOG.row] = outcomes
    if not kept.any():
        counts = "; ".join(f"{rows:,} {outcome}" for outcome, rows in outcomes.most_common())
        cause = f"no trip can be replayed on the days asked for ({counts})."
        if outcomes[_ELSEWHERE]:
            cause = reader.why_unknown()
        elif outcomes[_OTHER_DAY]:
            cause += f" The log runs from {window.local(first)} to {window.local(last)}. Choose days within that."
        raise InputError(f"{some([str(file) for file in files], 3)}: {cause}")
    if one_ended := np.count_nonzero(kept & (ends == 1)):
        reader.record.note(f"Of the trips used, {one_ended:,} count at one end only: the other is at no known station.")
    return trips[kept]
