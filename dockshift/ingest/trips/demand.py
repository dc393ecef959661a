"""Demand from a log of trips: departures minus arrivals."""

from collections import Counter
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from dockshift.ingest.history.observed import Observed
from dockshift.ingest.history.reading import BROKEN, OTHER_SYSTEM, Reader
from dockshift.ingest.history.window import Window, day_label
from dockshift.ingest.trips.duplicates import DuplicateFilter
from dockshift.ingest.trips.rows import TRIP_LOG, UNTIMED, TripRows, read_trip_rows
from dockshift.model.arrays import Array, Floats
from dockshift.model.errors import InputError
from dockshift.model.limits import check_size
from dockshift.model.phrases import some

_NOWHERE = "in the window only at an unknown station or none"
_STRAY_SHARE = 0.05
# A trip that counts: the day and the station of each end, and what tells it from a copy of itself.
_TRIP = np.dtype([("days", np.int32, 2), ("stations", np.int32, 2), ("key", np.uint64), ("file", np.int32)])


def read_trips(paths: Sequence[Path], reader: Reader, window: Window, on_rows: Callable[[TripRows], None]) -> Observed:
    """Return each station's departures minus its arrivals, in each window that the log covers.

    `on_rows` is called with every trip, in or out of the window.
    """
    log = _Log(reader, window)
    for part in read_trip_rows(paths, reader):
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
    days = log.covered_days()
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
    return Observed(days, log.span(), demand)


class _Log:
    def __init__(self, reader: Reader, window: Window) -> None:
        self._reader = reader
        self._window = window
        self._first, self._last = np.inf, -np.inf
        self.trips: list[Array] = []
        self.days: Counter[int] = Counter()  # the trips that start on each
        self.seen = np.zeros(len(reader.stations), bool)

    def add(self, part: TripRows) -> None:
        """Keep the trips that start or end in a window."""
        self._note_days(part.seconds)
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

    def span(self) -> range:
        """Return the days from the first to the last, but for stray trips that a wrong clock has put far away."""
        usual = [day for day in self.days if not self._is_stray_day(day)]
        days = [day for day in self.days if min(usual) - 7 <= day <= max(usual) + 7]
        return range(min(days), max(days) + 1)

    def covered_days(self) -> list[int]:
        """Return the wanted days on which trips start, unless the whole log starts after or ends before the window."""
        days = sorted(day for day in self.days if not self._is_stray_day(day))
        edges = [self._window.edges_of(day) for day in days]
        return [day for day, (start, end) in zip(days, edges, strict=True) if self._first < end and start <= self._last]

    def why_no_demand(self) -> str:
        """Explain why no trip counts, by the cause that removed the most."""
        outcomes = self._reader.record.rows[TRIP_LOG.row]
        timed = sum(self.days.values())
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
        dates = f"{day_label(min(self.days))} to {day_label(max(self.days))}"
        return f"no trip starts or ends in {self._window}. The log runs from {dates}. Change the window or the days."

    def _is_stray_day(self, day: int) -> bool:
        """Tell whether a day has only the few trips that spill over from a log cut in UTC, or by end time."""
        nearby = [self.days[other] for other in range(day - 2, day + 3)]
        if min(nearby) > 0:
            return False
        alone = sum(nearby) == self.days[day]
        usual = np.median(list(self.days.values())) if alone else max(nearby)
        return bool(self.days[day] < _STRAY_SHARE * usual)

    def _note_days(self, seconds: Floats) -> None:
        self._first, self._last = min(self._first, seconds[:, 0].min()), max(self._last, float(np.nanmax(seconds)))
        # Every zone's midnight is on a quarter hour.
        starts = np.bincount(((seconds[:, 0] - self._first // 900 * 900) / 900).astype(np.intp))
        for quarter in np.flatnonzero(starts).tolist():
            self.days[self._window.day_of((self._first // 900 + quarter) * 900)] += int(starts[quarter])

    def _count(self, outcome: str, rows: int | np.integer) -> None:
        self._reader.record.count(TRIP_LOG.row, outcome, rows)
