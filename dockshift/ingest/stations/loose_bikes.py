"""The ids that a log or a feed gives to bikes that are left away from any station.

- In a log: an id with a quarter of its trips away from its three main places.
- Also in a log: five or more names like `BIKE 123`, of which 80% are used at most twice and have most of the trips.
- In a list or a status: one with no docks, and either such a name or an id that moves all over the town.
"""

import re
from collections import Counter, defaultdict

import numpy as np

from dockshift.ingest.stations.matching import LabelPairs
from dockshift.ingest.stations.station_list import SAME_PLACE_M, least_metres
from dockshift.model.arrays import Floats

LOOSE = "Ids that stand for bikes left away from any station are not stations"
LEAST_BIKES = 5  # that are named alike

_SAMPLED_ROWS = 20_000  # of a batch
_SAMPLED_POINTS = 100  # of an id
_MOST_PLACES = 3  # that a station's id has had
_USED_ONCE = 0.8  # the least share of those
_NUMBERED = re.compile(r"([^\W\d_]+)[\W_]*\d+")


class LooseBikes:
    """Tells such ids by their use: one id all over the town, or many like `BIKE 123` that mostly serve only once."""

    def __init__(self) -> None:
        self._points: dict[str, list[Floats]] = defaultdict(list)
        self._trip_ends: Counter[str] = Counter()
        self._names: dict[str, str] = {}

    def add(self, pairs: LabelPairs, points: Floats) -> None:
        """Take in one end of some trips, with each row's position."""
        counts = np.bincount(pairs.rows, minlength=len(pairs.ids))
        for pair in np.flatnonzero(counts).tolist():
            self._trip_ends[pairs.ids[pair]] += int(counts[pair])
            self._names[pairs.ids[pair]] = pairs.names[pair]
        located = np.flatnonzero((np.isfinite(points) & (points != 0)).all(axis=1))
        sampled = located[:: len(located) // _SAMPLED_ROWS + 1]
        for pair, point in zip(pairs.rows[sampled].tolist(), points[sampled], strict=True):
            known = self._points[pairs.ids[pair]]
            if len(known) < _SAMPLED_POINTS:
                known.append(point)

    def ids(self) -> set[str]:
        """Return the ids that are no station's."""
        loose = {label for label, points in self._points.items() if is_scattered(np.array(points))}
        by_word = defaultdict(list)
        for label, name in self._names.items():
            if numbered := _NUMBERED.fullmatch(name):
                by_word[numbered[1]].append(label)
        for labels in by_word.values():
            ends = np.array([self._trip_ends[label] for label in labels])
            once = ends <= 2  # left there, and taken again
            mostly_once = once.mean() >= _USED_ONCE and ends[once].sum() > ends.sum() / 2
            if mostly_once and LEAST_BIKES <= len(labels) < len(self._names):
                loose.update(labels)
        return loose


def is_scattered(points: Floats) -> bool:
    """Tell whether a quarter of the points lie away from the few places that a station could have had."""
    rest = points
    for _ in range(_MOST_PLACES):
        middle = rest[np.argsort(rest[:, 0])[len(rest) // 2]]
        rest = rest[least_metres(rest, middle) > SAME_PLACE_M]
        if len(rest) < len(points) / 4:
            return False
    return True
