"""Whether each stop was made, judged from the levels.

Every time and every number of bikes is weighed by how well it explains the station's readings. A verdict is given
only if it holds nearly all of the weight.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from dockshift.model.arrays import Floats, Ints
from dockshift.operations.review.carried.delays import delay_chances, delays_of
from dockshift.operations.review.carried.night import GivenRoute, GivenStop, Night
from dockshift.operations.review.carried.track import Track

DONE, PARTLY, MISSED, UNKNOWABLE = VERDICTS = ("done", "partly done", "missed", "not knowable")
DONE_SHARE = 0.75  # of a stop's bikes

_SURE = 0.9
_PACES = (20, 60)  # seconds a bike, of a brisk crew and of a slow one
_APART = 600  # seconds. Two stops at a station cannot be told apart unless a reading lies this far from both


class Sighting(NamedTuple):
    """Two readings of a station, by their places in its track."""

    before: int
    after: int


class Hint(NamedTuple):
    """What the readings say of a stop, even if that is too little for a verdict."""

    odds: float  # how many times likelier they are if bikes were moved
    bikes: int  # the likeliest move, if there was one


class Judged(NamedTuple):
    """A stop and its verdict. If the levels say anything, `sighting` is where the stop most likely lies."""

    stop: GivenStop
    verdict: str
    reason: str
    moved: int | None = None  # an estimate, negative for a pickup
    sighting: Sighting | None = None
    hint: Hint | None = None


class _Weighed(NamedTuple):
    """What a station's readings say of a stop there, by [pace, delay] and then by the bikes moved, from 0."""

    before: Ints
    after: Ints
    weights: Floats


class _Placed(NamedTuple):
    """When a stop was made, going by the rest of its route."""

    stop: GivenStop
    times: Floats
    chances: Floats
    at_work: Floats  # the chance, at each of those times, that the crew was following its sheet

    @property
    def likely_time(self) -> float:
        return float(self.times[self.chances.cumsum().searchsorted(0.5)])


def judge(night: Night, tracks: Mapping[str, Track]) -> list[Judged]:
    """Return a verdict for each stop. `tracks` has the stations with readings, by id."""
    placed = [one for route in night.routes for one in _placed(route, tracks)]
    visits = defaultdict(list)
    for one in placed:
        if one.stop.quantity and not one.stop.skipped:
            visits[one.stop.station_id].append(one)
    judged = []
    for one in placed:
        stop = one.stop
        if stop.skipped:
            judged.append(Judged(stop, MISSED, "The driver skipped it.", moved=0))
        elif not stop.quantity:
            judged.append(Judged(stop, UNKNOWABLE, "No working bike was to move."))
        elif stop.station_id not in tracks:
            judged.append(Judged(stop, UNKNOWABLE, "The station has no readings then."))
        else:
            others = [other.likely_time for other in visits[stop.station_id] if other is not one]
            judged.append(_judged(one, tracks[stop.station_id], others))
    return judged


def _placed(route: GivenRoute, tracks: Mapping[str, Track]) -> list[_Placed]:
    delays = delays_of(route)
    odds = np.ones((len(route.stops), len(delays)))
    for row, stop in enumerate(route.stops):
        if stop.quantity and stop.station_id in tracks:
            odds[row] = _weighed(stop, tracks[stop.station_id], stop.due + delays).weights.sum(axis=2).mean(axis=0)
    return [
        _Placed(stop, stop.due + delays, working + idle, working / (working + idle))
        for stop, (working, idle) in zip(route.stops, delay_chances(route, odds), strict=True)
    ]


def _weighed(stop: GivenStop, track: Track, times: Floats) -> _Weighed:
    size = abs(stop.quantity)
    prior = _prior(size)
    starts = np.tile(times, len(_PACES))
    before, after = track.readings_around(starts, starts + np.repeat(_PACES, len(times)) * size)
    odds = track.odds(before, after, np.sign(stop.quantity) * np.arange(len(prior)))
    shape = (len(_PACES), len(times))
    return _Weighed(before.reshape(shape), after.reshape(shape), (prior * odds).reshape(*shape, -1))


def _kinds(size: int) -> Ints:
    """Return the place in `VERDICTS` of each number of bikes that a crew may move, from 0 to twice those asked for."""
    bikes = np.arange(2 * size + 1)
    kinds = np.where(bikes >= DONE_SHARE * size, VERDICTS.index(DONE), VERDICTS.index(PARTLY))
    kinds[0] = VERDICTS.index(MISSED)
    return kinds


def _prior(size: int) -> Floats:
    """Return the chance of each number of bikes. No verdict starts near `_SURE`, so each needs evidence."""
    kinds = _kinds(size)
    prior = np.array([0.1, 0.2, 0.25])[kinds] / np.bincount(kinds)[kinds]
    prior[size] += 0.45
    return np.asarray(prior / prior.sum())


def _judged(placed: _Placed, track: Track, others: Sequence[float]) -> Judged:
    """Judge a stop, given the likely times of the other stops at its station."""
    stop = placed.stop
    weighed = _weighed(stop, track, placed.times)
    chances = placed.chances.copy()
    for other in others:
        first, last = sorted((other, placed.likely_time))
        if track.time.searchsorted(first + _APART) >= track.time.searchsorted(last - _APART, "right"):
            return Judged(stop, UNKNOWABLE, "Another stop was due at this station at about the same time.")
        # A change that is nearer to the other stop is that stop's.
        chances[np.abs(placed.times - other) < np.abs(placed.times - placed.likely_time)] = 0

    weights = weighed.weights * chances[:, None]
    by_bikes = weights.sum(axis=(0, 1)) / weights.sum()
    kinds = _kinds(abs(stop.quantity))
    by_kind = np.bincount(kinds, by_bikes)
    kind = int(by_kind.argmax())
    bikes = int((by_bikes * (kinds == kind)).argmax())
    likeliest = np.unravel_index(weights[:, :, bikes].argmax(), weighed.before.shape)
    sighting = Sighting(int(weighed.before[likeliest]), int(weighed.after[likeliest]))
    if sighting.before == sighting.after:
        return Judged(stop, UNKNOWABLE, "The station has no readings then.")
    sign = int(np.sign(stop.quantity))
    unmade = _prior(abs(stop.quantity))[0]
    odds = by_bikes[1:].sum() / (by_bikes[0] + 1e-12) * unmade / (1 - unmade)
    hint = Hint(float(odds), sign * (int(by_bikes[1:].argmax()) + 1))
    if by_kind[kind] < _SURE:
        reason = "The readings cannot tell the move, or its size, from riders."
        return Judged(stop, UNKNOWABLE, reason, None, sighting, hint)
    if not bikes:
        return Judged(stop, MISSED, "The level shows no such move.", 0, sighting, hint)
    # A crew that seems to have stayed home casts doubt on a move, but is no proof that a stop was missed.
    working = (weights * placed.at_work[:, None]).sum() / len(_PACES)
    if working < _SURE * (working + chances @ (1 - placed.at_work)):
        return Judged(stop, UNKNOWABLE, "The level moved, but the rest of the route does not fit.", None, sighting)
    reason = "The level moved as riders alone would hardly move it."
    return Judged(stop, VERDICTS[kind], reason, sign * bikes, sighting, hint)
