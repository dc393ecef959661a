"""Signs that a log's times are in another zone than they seem. Each gets a warning, as none is proof.

- Two of its clocks are a zone apart.
- 02:00 to 05:00 has over three times the trips of the quietest three hours.
- Most trips last over an hour, or end before they start.
"""

from collections import Counter
from collections.abc import Mapping
from datetime import tzinfo

import numpy as np

from dockshift.ingest.columns.guessing import ColumnGuesser, first_rows
from dockshift.ingest.columns.quoting import column_flag
from dockshift.ingest.history.reading import Reader
from dockshift.ingest.history.two_clocks import (
    COMPARED_ROWS,
    HOUR,
    Disagreement,
    column_times,
    disagreement,
    utc_offset,
)
from dockshift.model.arrays import Floats
from dockshift.tables.cells.times import DAY
from dockshift.tables.table import Table

_ENOUGH_TRIPS = 300
_NEARLY_ALL = 0.8
_NIGHT = 2  # the first of the three hours in which a city sleeps
_NIGHT_TIMES = 3  # as many trips as in the quietest three hours may start in those,
_NIGHT_SHARE = 0.01  # and this share of all trips more


def compare_clocks(table: Table, found: Mapping[str, int], reader: Reader) -> None:
    """Warn if a spare column of times is a zone away from the trips' starts."""
    if reader.columns.is_given(table, "start_time"):
        return
    guesser = ColumnGuesser(table, dict(found), reader.record)
    start = _rival(guesser, "start", reader)
    if start is None:
        return
    flags = column_flag("start_time", start.other.title)
    if "end_time" in found:
        end = _rival(guesser, "end", reader)
        flags = f"{flags} {column_flag('end_time', end.other.title)}" if end else ""
    if start.may_be_utc:
        flags = "--file-timezone UTC"
    advice = f"give {flags}" if flags else "correct the log's times."
    reader.record.warn(f"{start.text}. {start.chosen.title} was used. If that is wrong, {advice}")


def _rival(guesser: ColumnGuesser, end: str, reader: Reader) -> Disagreement | None:
    """Return how a spare column that is named for one end of a trip disagrees with the time of that end."""
    role = f"{end}_time"
    others = [at for at in guesser.named(role) if guesser.kind(at) == "moment"]
    position = guesser.found[role]
    date = guesser.found.get(f"{end}_date", position)
    batch = first_rows(guesser.table, [position, date, *others]) if others else None
    if batch is None:
        return None
    batch = batch.take(np.arange(min(len(batch), COMPARED_ROWS)))
    chosen = column_times(batch, position, date, reader.clock)
    rivals = (column_times(batch, at, None, reader.clock) for at in others)
    return next(filter(None, (disagreement(chosen, other, reader.clock.zone) for other in rivals)), None)


class Rhythm:
    """Counts when a log's trips start and how long they last, in a city of this `zone`."""

    def __init__(self, zone: tzinfo, reader: Reader) -> None:
        self._zone = zone
        self._reader = reader
        self._starts: Counter[int] = Counter()  # by hour since 1970
        self._backwards = 0
        self._over_an_hour = 0
        self._names_no_zone = False

    def add(self, seconds: Floats, *, names_no_zone: bool) -> None:
        """Take in some trips' starts and ends."""
        self._names_no_zone |= names_no_zone
        start, end = seconds.T
        hours, trips = np.unique((start[np.isfinite(start)] / HOUR).astype(np.int32), return_counts=True)
        self._starts.update(dict(zip(hours.tolist(), trips.tolist(), strict=True)))
        self._backwards += int(np.count_nonzero(end < start))
        self._over_an_hour += int(np.count_nonzero(end >= start + HOUR))

    def check(self) -> None:
        """Warn of what riders do not do."""
        trips = self._starts.total()
        if trips < _ENOUGH_TRIPS:
            return
        record = self._reader.record
        for count, fault in ((self._backwards, "end before they start"), (self._over_an_hour, "last over an hour")):
            if count > _NEARLY_ALL * trips:
                record.warn(f"{count / trips:.0%} of the trips {fault}. Are their starts and ends in one time zone?")
        if HOUR * (max(self._starts) - min(self._starts)) < DAY:  # the log may not reach the quietest hours
            return
        moments = HOUR * np.array(list(self._starts), float)
        local = moments + [utc_offset(moment, self._zone) for moment in moments]
        if self._is_quiet_at_night(local):
            return
        advice = "Check the city's time zone, and that of the log."
        if self._names_no_zone:
            as_written = [utc_offset(moment, self._reader.clock.zone) for moment in moments]
            if self._is_quiet_at_night(local + as_written):
                advice = "If the log's times are UTC, give --file-timezone UTC"
        elif self._is_quiet_at_night(moments):
            advice = "If the log's times are local, but marked as UTC, remove the marks."
        quietest = int(self._in_three_hours(local).argmin())
        record.warn(
            f"The fewest trips start from {quietest:02}:00 to {(quietest + 3) % 24:02}:00 local time, and far more "
            f"from {_NIGHT:02}:00 to {_NIGHT + 3:02}:00. {advice}"
        )

    def _is_quiet_at_night(self, local: Floats) -> bool:
        trips = self._in_three_hours(local)
        return bool(trips[_NIGHT] <= _NIGHT_TIMES * trips.min() + _NIGHT_SHARE * self._starts.total())

    def _in_three_hours(self, local: Floats) -> Floats:
        """Return the trips in the three hours from each hour of the day, given the counted hours on a local clock."""
        hourly: Floats = np.bincount((local % DAY // HOUR).astype(int), list(self._starts.values()), 24).astype(float)
        return hourly + np.roll(hourly, -1) + np.roll(hourly, -2)
