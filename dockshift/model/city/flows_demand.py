"""How flows and the table of demand that was made with them belong together."""

import zlib
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from dockshift.model.arrays import Bools, Floats
from dockshift.model.city.scenarios import Scenarios

DAY_MINUTES = 24 * 60


class DemandWindow(NamedTuple):
    """The hours whose departures less returns are a day's demand, in minutes after midnight."""

    start: int
    end: int  # beyond a day's minutes if it passes midnight
    scale: float = 1.0  # the bikes of demand for each rider. Only a synthetic city has fewer

    def __str__(self) -> str:
        return " to ".join(f"{minutes // 60 % 24:02}:{minutes % 60:02}" for minutes in (self.start, self.end))

    def holds(self, minutes: Floats) -> Bools:
        """Tell which times of day are in the window."""
        return (minutes - self.start) % DAY_MINUTES < self.end - self.start


class BuiltDemand(NamedTuple):
    """What flows remember of that table."""

    window: DemandWindow
    checksums: Mapping[str, int]  # by station


def demand_checksums(ids: Sequence[str], *parts: Scenarios | None) -> dict[str, int]:
    """Return a number for each station that changes with its days and their demand, but not their order or role."""
    sums = np.zeros(len(ids), np.int64)
    for part in filter(None, parts):
        keys = np.array([zlib.crc32(str(day).encode()) for day in part.days], np.int64)
        sums += np.einsum("d,ds->s", 2 * keys + 1, part.demand) + (keys << 16).sum()  # it may overflow, harmlessly
    return dict(zip(ids, sums.tolist(), strict=True))
