"""The day's departures and returns so far, estimated from the changes between a feed's readings."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from dockshift.model.arrays import Floats
from dockshift.model.forecast import HOUR, HourlyRiders
from dockshift.operations.live.levels.rates import UsualRiders
from dockshift.operations.live.levels.reading import Reading
from dockshift.operations.live.levels.work import Move

_LONGEST_GAP = 600  # seconds between two readings that still tell what happened
_LEAST_WATCHED = 0.75 * HOUR


@dataclass
class HourTally:
    """The changes of level that showed in an hour, by station. They are NaN where riders may have been turned away."""

    falls: Floats
    rises: Floats
    seconds: float = 0  # that were watched
    readings: int = 0

    @classmethod
    def empty(cls, stations: int) -> "HourTally":
        """Return that of an hour with no reading."""
        return cls(np.zeros(stations), np.zeros(stations))

    def add(self, before: Reading, after: Reading) -> None:
        """Count the changes from one reading to the next."""
        gap = after.time - before.time
        if gap > _LONGEST_GAP:
            return
        self.seconds += gap
        self.readings += 1
        steps = after.bikes - before.bikes
        self.falls += np.maximum(-steps, 0)
        self.rises += np.maximum(steps, 0)
        for reading in (before, after):
            self.falls[~reading.in_service | (reading.bikes == 0)] = np.nan
            self.rises[~reading.in_service | (reading.bikes >= reading.docks)] = np.nan


def riders_of(tallies: list[HourTally], starts: Floats, moves: Iterable[Move], usual: UsualRiders) -> HourlyRiders:
    """Return the riders of some consecutive hours. An hour that was hardly watched is NaN."""
    falls = np.column_stack([tally.falls for tally in tallies])
    rises = np.column_stack([tally.rises for tally in tallies])
    for move in moves:
        changes = rises if move.quantity > 0 else falls
        touched = (starts <= move.shown_by) & (move.shown_from < starts + HOUR)
        within = (starts <= move.shown_from) & (move.shown_by < starts + HOUR)
        changes[move.station, within] -= abs(move.quantity)
        changes[move.station, touched & ~within] = np.nan  # it may have shown in either hour
    riders = HourlyRiders(starts, np.full(falls.shape, np.nan), np.full(falls.shape, np.nan))
    for hour, tally in enumerate(tallies):
        if tally.seconds >= _LEAST_WATCHED:
            hidden = _hidden_pairs(usual, starts[hour], tally)
            riders.departures[:, hour] = (np.maximum(falls[:, hour], 0) + hidden) * HOUR / tally.seconds
            riders.returns[:, hour] = (np.maximum(rises[:, hour], 0) + hidden) * HOUR / tally.seconds
    return riders


def _hidden_pairs(usual: UsualRiders, start: float, tally: HourTally) -> Floats:
    """Return how often a departure and a return are expected between the same two readings, where they cancel."""
    spans = list(usual.spans(start, start + HOUR))
    share = tally.seconds / tally.readings / HOUR
    any_departure = 1 - np.exp(-share * sum(span.departures for span in spans))
    any_return = 1 - np.exp(-share * sum(span.returns for span in spans))
    pairs: Floats = tally.readings * any_departure * any_return
    return pairs
