"""What a driver did at a station, and how much of it a lagging feed has yet to show.

An example. A truck drops 10 bikes from 08:00 to 08:04. The feed says 2 at 08:00, then 2, 1, 7 and 11. It has risen by
6 from its low when it says 7, so 4 bikes are still to show, and the level is 11. When it says 11, none are.

A stamp cannot tell, since many feeds put a fresh one on old levels. So the feed's changes in the direction of a move
count as that move, until the lag is surely over. Riders of the same minutes can be mistaken for it, but only till then.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from dockshift.model.arrays import Floats, Ints

LONGEST_LAG = 180  # seconds by which a status may be older than its stamp
_USUAL_LAG = 60
_EARLY = 120  # seconds by which work may have begun before it is thought to
_LATE = 60  # seconds for which it may go on after the tap


class Move(NamedTuple):
    """Bikes that were dropped, or picked up if negative. Times are seconds since 1970."""

    station: int
    quantity: int
    since: float
    at: float

    @property
    def shown_from(self) -> float:
        """The earliest stamp of a status that may show some of it."""
        return self.since - _EARLY

    @property
    def shown_by(self) -> float:
        """The stamp from which a status surely shows all of it."""
        return self.at + _LATE + LONGEST_LAG


class Count(NamedTuple):
    """The bikes that a driver saw at a station."""

    station: int
    bikes: int
    at: float


def unseen(work: Iterable[Move | Count], stamps: Floats, levels: Ints) -> list[Move | Count]:
    """Return what must be done to a station's latest level, in order. The feed gave it `levels`, at `stamps`."""
    latest = stamps[-1] if len(stamps) else -np.inf
    steps = np.diff(levels, prepend=levels[:1])
    missing: list[Move | Count] = []
    has_count = False
    for done in sorted(work, key=lambda done: done.at):
        if isinstance(done, Count):
            if latest < done.at + LONGEST_LAG:
                missing.append(done)
                has_count = True
            continue
        rest = done.quantity - _take_out(done, stamps, steps)
        if has_count:  # which has replaced the feed's level
            missing.append(done)
        elif rest:
            missing.append(done._replace(quantity=rest))
    return missing


def _take_out(move: Move, stamps: Floats, steps: Ints) -> int:
    """Return how much of a move the feed shows, and take that out of its steps, so that no other move claims it."""
    if not len(stamps):
        return 0
    if stamps[0] >= move.at + _USUAL_LAG:  # there is no earlier level to compare with
        return move.quantity
    first, last = stamps.searchsorted([move.shown_from, move.shown_by])
    window = steps[first : last + 1]
    sign = np.sign(move.quantity)
    progress = np.append(0, np.cumsum(sign * window))
    rise = np.maximum.accumulate(progress - np.minimum.accumulate(progress))
    shown = sign * np.minimum(rise, abs(move.quantity))
    if last < len(stamps):
        shown[-1] = move.quantity
    window -= np.diff(shown)
    return int(shown[-1])
