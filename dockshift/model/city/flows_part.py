"""Some days and stations of flows, as flows of their own, through which nothing else can be reached."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from dockshift.model.arrays import Ints
from dockshift.model.city.flows import NOWHERE, Flows, LevelChanges
from dockshift.model.city.flows_clock import FlowsClock, TimedDay


def part_of(flows: Flows, rows: Sequence[int], ids: Sequence[str]) -> Flows:
    """Return some rows of the days, for these stations in this order. A station that the flows lack is never known."""
    position = {station: column for column, station in enumerate(flows.ids)}
    columns = np.array([position.get(station, NOWHERE) for station in ids])
    clock = None
    if flows.clock is not None:
        estimated = [flows.clock.estimated[row] for row in rows]
        clock = FlowsClock(partial(_timed_day, flows, rows, columns), len(ids), estimated)
    days = tuple(flows.days[row] for row in rows)
    return Flows(tuple(ids), days, flows.timezone, flows.source, partial(_changes, flows, rows, columns), clock)


def _changes(flows: Flows, rows: Sequence[int], columns: Ints) -> LevelChanges:
    whole = flows.level_changes
    days = np.array(rows)[:, None]
    known = whole.known[days, columns] & (columns != NOWHERE)
    cells = (days * len(flows.ids) + columns).ravel()
    lengths = np.diff(whole.starts)[cells] * known.ravel()
    return LevelChanges(known, np.append(0, np.cumsum(lengths)), whole.changes[_spans(whole.starts[cells], lengths)])


def _timed_day(flows: Flows, rows: Sequence[int], columns: Ints, row: int) -> TimedDay:
    day = flows.timed_day(rows[row])
    lengths = day.lengths[columns] * (columns != NOWHERE)
    kept = _spans((np.cumsum(day.lengths) - day.lengths)[columns], lengths)
    return TimedDay(lengths, day.minutes[kept], day.changes[kept], day.unridden[kept])


def _spans(starts: Ints, lengths: Ints) -> Ints:
    """Return the positions in some spans, one span after another."""
    positions: Ints = np.arange(lengths.sum()) + np.repeat(starts - (np.cumsum(lengths) - lengths), lengths)
    return positions
