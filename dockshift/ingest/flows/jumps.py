"""Telling the operator's trucks from riders, in the changes between readings."""

import numpy as np

from dockshift.model.arrays import Bools, Floats, Ints

GROUP = 4  # so many riders may come together, at any station and hour

_BUNCHING = 2  # how much busier than usual some minutes may be
_DEVIATIONS = 3
_MEMORY = 0.9  # what is left of a day's weight after one more day of its kind
_SECONDS_A_RIDER = 150  # beyond a group and this pace, a change teaches nothing about what is usual


class Jumps:
    """A change is a truck's if it exceeds GROUP + m + 3 sqrt(m) bikes.

    m is twice the bikes that usually move that way, at that station and hour and on that kind of day, in the time
    between the two readings. Riders are about Poisson, so sqrt(m) is their standard deviation.
    """

    def __init__(self, stations: int) -> None:
        self._moved = np.zeros((2, stations, 24, 2))  # by kind of day, station, hour and direction
        self._days = np.zeros((2, stations))

    def find(self, weekend: bool, known: Bools, station: Ints, second: Ints, change: Ints, gap: Floats) -> Bools:
        """Learn from the next day's changes at its known stations, and return which of them are trucks'."""
        moved = self._moved[int(weekend)]
        days = self._days[int(weekend)]
        size = np.abs(change)
        hour = np.minimum(second // 3600, 23)
        cell = (station * 24 + hour) * 2 + (change > 0)
        today = np.bincount(cell, np.minimum(size, GROUP + gap / _SECONDS_A_RIDER), moved.size).reshape(moved.shape)
        moved[known] = _MEMORY * moved[known] + today[known]
        days[known] = _MEMORY * days[known] + 1
        busy = _BUNCHING * moved.ravel()[cell] / days[station] * gap / 3600
        return np.asarray(size > GROUP + busy + _DEVIATIONS * np.sqrt(busy))
