"""Demand from a log of trips: departures minus arrivals."""

from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from dockshift.ingest.history.observed import Observed
from dockshift.ingest.history.reading import BROKEN, OTHER_SYSTEM, Reader
from dockshift.ingest.history.window import Window, day_label
from dockshift.ingest.trips.duplicates import DuplicateFilter
from dockshift.ingest.trips.logged_days import LoggedDays, long_rentals
from dockshift.ingest.trips.rows import TRIP_LOG, UNTIMED, TripRows, read_trip_rows
from dockshift.model.arrays import Array
from dockshift.model.errors import InputError
from dockshift.model.limits import check_size
from dockshift.model.phrases import some

_NOWHERE = "in the window only at an unknown station or none"
# A trip that counts: the day and the station of each end, and what tells it from a copy of itself.
_TRIP = np.dtype([("days", np.int32, 2), ("stations", np.int32, 2), ("key", np.uint64), ("file", np.int32)])


def read_trips(paths: Sequence[Path], reader: Reader, window: Window, on_rows: Callable[[TripRows], None]) -> Observed:
    """Return each station's departures minus its arrivals, in each window that the log covers.

    `on_rows` is called with every trip, in or out of the window.
    """
    log = _Log(reader, window)
    for part in read_trip_rows(paths, reader, window.zone):
        log.add(part)
        on_rows(part)
    trips = np.concatenate([np.empty(0, _TRIP), *log.trips])
    duplicates = DuplicateFilter()
    first_copies = duplicates.originals(trips["key"], trips["file"])
    if duplicates.doubled:
        reader.record.note("A file lists every one of its trips twice, so half of them were counted.")
    reader.record.count(TRIP_LOG.row, "repeated", len(trips) - len(first_copies))
    reader.record.count(TRIP_LOG.row, "used", len(first_copies) - len(trips))
    trips = trips[first_copies]
    logged = log.proof.days()
    days = list(filter(log.proof.covers_window, logged))
    if not np.isin(trips["days"], days).any():
        raise InputError(f"{some([str(path) for path in paths], 3)}: {log.why_no_demand()}")
    if one_ended := np.count_nonzero((trips["stations"] < 0).any(axis=1)):
        reader.record.note(f"Of the trips used, {one_ended:,} count at one end only: the other is at no known station.")
    check_size(len(reader.stations), len(days))
    demand = np.zeros((len(days), len(reader.stations)))
    for end, sign in enumerate((1, -1)):
        counted = trips[np.isin(trips["days"][:, end], days)]
        np.add.at(demand, (np.searchsorted(days, counted["days"][:, end]), counted["stations"][:, end]), sign)
    demand[:, ~log.seen] = np.nan
    return Observed(days, log.span(logged), demand, logged_days=frozenset(logged))


class _Log:
    def __init__(self, reader: Reader, window: Window) -> None:
        self._reader = reader
        self._window = window
        self._all = LoggedDays(window)
        self._rides = LoggedDays(window)  # without the long rentals
        self.trips: list[Array] = []
        self.seen = np.zeros(len(reader.stations), bool)

    @property
    def proof(self) -> LoggedDays:
        """The trips that show which days the log covers. Long rentals count only where they are the rule."""
        if self._rides.starts.total() > self._all.starts.total() / 2:
            return self._rides
        return self._all

    def add(self, part: TripRows) -> None:
        """Keep the trips that start or end in a window."""
        self._all.add(part.seconds)
        self._rides.add(part.seconds[~long_rentals(part.seconds)])
        self.seen[part.stations[part.stations >= 0]] = True
        days = self._window.locate(part.seconds)[0]
        in_window = np.maximum(*days.T) >= 0
        days[part.stations < 0] = -1
        rows = np.flatnonzero(np.maximum(*days.T) >= 0)
        self._count("outside the window", np.count_nonzero(~in_window))
        self._count(_NOWHERE, np.count_nonzero(in_window) - len(rows))
        self._count("used", len(rows))
        trips = np.empty(len(rows), _TRIP)
        trips["days"] = days[rows]
        trips["stations"] = part.stations[rows]
        kept = part.kept(rows)
        trips["key"] = kept["key"]
        trips["file"] = kept["file"]
        self.trips.append(trips)

    def span(self, logged: list[int]) -> range:
        """Return the days from the first to the last, but for stray trips that are far from the logged days."""
        days = [day for day in self._all.starts if logged[0] - 7 <= day <= logged[-1] + 7]
        return range(min(days), max(days) + 1)

    def why_no_demand(self) -> str:
        """Explain why no trip counts, by the cause that removed the most."""
        outcomes = self._reader.record.rows[TRIP_LOG.row]
        timed = self._all.starts.total()
        if outcomes[OTHER_SYSTEM] == outcomes.total():
            return self._reader.systems.advice()
        if outcomes[BROKEN] > max(timed, outcomes[UNTIMED]):
            return f"{outcomes[BROKEN]:,} rows have more or fewer cells than the header. Save the file again."
        if outcomes[UNTIMED] > timed:
            which = "few trips have" if timed else "no trip has"
            return (
                f"{which} a start time before its end. Name them with --column start_time=NAME --column end_time=NAME."
            )
        if not self.seen.any() or outcomes[_NOWHERE]:
            return f"{self._reader.why_unknown()} A log with coordinates can itself be given as --stations."
        dates = f"{day_label(min(self.proof.starts))} to {day_label(max(self.proof.starts))}"
        return f"no trip starts or ends in {self._window}. The log runs from {dates}. Change the window or the days."

    def _count(self, outcome: str, rows: int | np.integer) -> None:
        self._reader.record.count(TRIP_LOG.row, outcome, rows)
