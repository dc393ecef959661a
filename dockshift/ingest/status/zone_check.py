"""What to do when the time of a status and another of its clocks are a zone apart.

The clocks are compared in the first file of each layout, unless the user named the column of times. If only one
snapshot shows a difference, the first 30 files must confirm it.

- Text that is marked as UTC, but is ahead of another zoned clock by the city's offset, is local time. The other is
  used.
- A time with no zone that is behind by that offset may be UTC, and is refused.
- Any other steady difference of whole hours gets a warning, unless both clocks are POSIX times.
"""

from collections.abc import Sequence

import numpy as np

from dockshift.ingest.columns.guessing import ColumnGuesser, first_rows
from dockshift.ingest.columns.names import FILE_NAME
from dockshift.ingest.columns.quoting import column_flag
from dockshift.ingest.history.reading import Reader
from dockshift.ingest.history.two_clocks import (
    COMPARED_ROWS,
    ENOUGH_MOMENTS,
    OWN_OFFSET,
    ClockTimes,
    Disagreement,
    column_times,
    disagreement,
    utc_offset,
)
from dockshift.ingest.status.layout import HISTORY
from dockshift.model.errors import InputError
from dockshift.tables.cells.time_detection import time_in_name
from dockshift.tables.table import Table


def settle_zones(guesser: ColumnGuesser, reader: Reader) -> None:
    """Compare a history's time with its other clocks. If it is off, take another, refuse or warn."""
    clocks = _clocks(guesser, reader)
    differences = _differences(clocks, reader)
    if differences and len(np.unique(clocks[0].seconds)) < ENOUGH_MOMENTS:  # one snapshot may simply be stale
        first = differences[0]
        differences = _differences(_in_later_files(clocks, guesser.table, reader), reader)
        if not differences:
            apart = f"In {guesser.table.name}, {first.chosen.title} and {first.other.title} are {first.hours} apart"
            reader.record.warn(f"{apart}, but not in the files after it. {_choice(first)}")
    for difference in differences:
        chosen = difference.chosen
        keep = column_flag("time", chosen.title)
        if difference.may_be_utc:
            raise InputError(
                f"{guesser.table.name}: {difference.text}, as the city is from UTC. If those in {chosen.title} are "
                f"UTC, give --file-timezone UTC. If they are local, give {keep}"
            )
        if difference.is_wrongly_marked and _runs(difference):
            reader.record.warn(
                f"{difference.text}, as the city is from UTC, so {chosen.title} seems to be local time marked as UTC. "
                f"{difference.other.title} was used. If that is wrong, give {keep}"
            )
            _change_clock(guesser.found, chosen, difference.other)
            return
        reader.record.warn(f"{difference.text}. {_choice(difference)}")


def doubts_about_zones(guesser: ColumnGuesser, reader: Reader) -> list[str]:
    """Return a warning for each clock that disagrees with a snapshot's time, as one cannot show which is right."""
    return [f"{one.text}. {_choice(one)}" for one in _differences(_clocks(guesser, reader), reader)]


def _choice(difference: Disagreement) -> str:
    change = column_flag("time", difference.other.title)
    return f"{difference.chosen.title} was used. If that is wrong, give {change}"


def _differences(clocks: Sequence[ClockTimes], reader: Reader) -> list[Disagreement]:
    found = filter(None, (disagreement(clocks[0], other, reader.clock.zone) for other in clocks[1:]))
    # A name that is before its reports is overruled anyway.
    return [one for one in found if one.chosen.position is not None or one.lead > 0]


def _runs(difference: Disagreement) -> bool:
    """Tell whether the other clock was seen to go on with the chosen one."""
    known = np.isfinite(difference.chosen.seconds + difference.other.seconds)
    chosen = difference.chosen.seconds[known]
    other = difference.other.seconds[known]
    return bool(other.max() > other[chosen == chosen.min()].max())


def _change_clock(found: dict[str, int], chosen: ClockTimes, other: ClockTimes) -> None:
    found.pop("time", None)
    found.pop("date", None)
    if other.position is None or (other.position == found.get("reported") and chosen.position is not None):
        return  # each is the next choice of a table with no time
    found["time"] = other.position


def _in_later_files(clocks: list[ClockTimes], first: Table, reader: Reader) -> list[ClockTimes]:
    """Return the same clocks, with their times in several files that are on one side of any change of the clocks."""

    def offset(times: ClockTimes) -> float:
        return utc_offset(float(np.nan_to_num(np.fmin.reduce(times.seconds))), reader.clock.zone)

    seconds = {clock.title: [clock.seconds] for clock in clocks}
    for table, found in reader.tables_from(first, HISTORY):
        theirs = _clocks(ColumnGuesser(table, found, reader.record), reader)
        if {clock.title for clock in theirs} == seconds.keys() and offset(theirs[0]) == offset(clocks[0]):
            for clock in theirs:
                seconds[clock.title].append(clock.seconds)
    return [clock._replace(seconds=np.concatenate(seconds[clock.title])) for clock in clocks]


def _clocks(guesser: ColumnGuesser, reader: Reader) -> list[ClockTimes]:
    """Return the clock of the snapshots, and then the others. With nothing to compare, no row is read."""
    if reader.columns.is_given(guesser.table, "time"):
        return []
    found = guesser.found
    named = time_in_name(guesser.table.name, reader.clock.zone)
    if "time" in found:
        positions = [found["time"], *guesser.other_clocks()]
    elif "reported" in found and named and named[1]:  # a name with no zone has to agree with the reports
        positions = [found["reported"]]
    else:
        return []
    if len(positions) == 1 and named is None:
        return []
    batch = first_rows(guesser.table, [*positions, found.get("date", positions[0])])
    if batch is None:
        return []
    batch = batch.take(np.arange(min(len(batch), COMPARED_ROWS)))
    dates = {found.get("time"): found.get("date")}
    clocks = [column_times(batch, at, dates.get(at), reader.clock) for at in positions]
    if named:
        moment, names_zone = named
        is_posix = str(int(moment)) in batch.table.name
        has_offset = bool(OWN_OFFSET.search(batch.table.name))
        name = ClockTimes(FILE_NAME, None, np.full(len(batch), moment), names_zone, is_posix, has_offset)
        clocks.insert(len(clocks) if "time" in found else 0, name)
    return clocks
