"""The riders that a night's moves saved: an estimate, from playing each station again without them.

A crew drops 6 bikes at a station with 2, and riders then take 7. Without the drop, 5 of them would have found none.
A pickup can also turn riders away, whom no history shows. They are taken to come at the station's usual rate.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from dockshift.operations.review.carried.track import Track
from dockshift.operations.review.carried.verdicts import Hint, Judged

HOURS = 24  # after the last stop, for which riders count


class _Move(NamedTuple):
    before: int  # the readings around it
    after: int
    bikes: float


def riders_saved(judged: Sequence[Judged], tracks: Mapping[str, Track]) -> float:
    """Return the riders saved along the tracks. A stop that is not knowable counts by the chance that it was made."""
    share = _share_made(judged)
    moves = defaultdict(list)
    for one in judged:
        station = one.stop.station_id
        if station not in tracks:
            continue
        before, after = one.sighting or tracks[station].readings_around(np.array(one.stop.due), np.array(one.stop.due))
        hint = one.hint or Hint(1, one.stop.quantity)
        bikes = _chance_made(hint.odds, share) * hint.bikes if one.moved is None else one.moved
        if bikes and after > before:
            moves[station].append(_Move(int(before), int(after), bikes))
    return sum(_saved_at(tracks[station], made) for station, made in moves.items())


def _share_made(judged: Sequence[Judged]) -> float:
    """Return the share of stops made that fits the readings best. Verdicts overstate it: a miss is hard to see."""
    odds = np.array([one.hint.odds for one in judged if one.hint is not None])
    shares = np.linspace(0.01, 0.99, 99)
    fits = np.log(1 - shares + np.outer(odds, shares)).sum(axis=0)
    return float(np.average(shares, weights=np.exp(fits - fits.max())))


def _chance_made(odds: float, share: float) -> float:
    return share * odds / (share * odds + 1 - share)


def _saved_at(track: Track, moves: Sequence[_Move]) -> float:
    first = min(move.before for move in moves)
    moved = np.zeros(len(track.time))
    is_working = np.zeros(len(track.time), np.bool_)  # the crew is not done by this reading
    for move in moves:
        moved[move.after] += move.bikes
        is_working[move.before + 1 : move.after] = True
    empty = (track.bikes == 0).astype(float)
    full = (track.free == 0).astype(float)
    turned_away = np.diff(track.usual_departures, prepend=0) * (empty + np.roll(empty, 1)) / 2
    sent_on = np.diff(track.usual_returns, prepend=0) * (full + np.roll(full, 1)) / 2

    extra = 0.0  # the bikes that are there only because of the moves
    saved = 0.0
    for reading in range(first + 1, len(track.time)):
        extra += moved[reading]
        if is_working[reading] or track.holes[reading] > track.holes[reading - 1]:
            continue
        # Without the moves, the level would still lie between empty and full. What does not fit are riders saved.
        fitting = min(max(extra, -track.free[reading]), track.bikes[reading])
        saved += abs(extra - fitting)
        harmed = min(abs(fitting), sent_on[reading] if fitting > 0 else turned_away[reading])
        saved -= harmed
        extra = fitting - np.sign(fitting) * harmed
    return float(saved)
