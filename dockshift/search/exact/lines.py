"""Stations put in a line, so that the sets that a relaxation's trucks rarely enter are stretches of it."""

from typing import NamedTuple

import numpy as np

from dockshift.compiled.jit import kernel
from dockshift.model.arrays import Floats, Ints
from dockshift.search.exact.model import Sides

_FEWEST_LINES = 3
_MOST_LINES = 24
_LINES_TIMES_SIDES = 240  # what the work on them grows with
_NOISE = 0.1  # trucks


class _Growth(NamedTuple):
    """How a line chooses its next station."""

    first: int  # a station's place, or 0 to begin where most trucks do
    memory: float  # the share of its pull that a station keeps as each one is put after it
    bonus: Floats  # [place] in trucks


def lines_of(flow: Floats, sides: Sides, rng: np.random.Generator) -> Ints:
    """Return lines of places. If `flow` is a plan's, the first has its routes one after the other.

    The next few grow clusters of stations, and any others gather the stations that one side needs most at.
    """
    places = len(flow)
    count = sides.need.shape[1]
    growths = [_Growth(0, 0.1, np.zeros(places))]
    for number in range(1, np.clip(_LINES_TIMES_SIDES // count, _FEWEST_LINES, _MOST_LINES)):
        first = int(rng.integers(places))
        noise = _NOISE * rng.random(places)
        if number < _FEWEST_LINES:
            growths.append(_Growth(first, rng.random(), noise))
        else:
            truckloads = sides.need[:, rng.integers(count)] / sides.capacity
            bonus = noise + truckloads * rng.random()
            growths.append(_Growth(first, 1.0, bonus))
    lines = np.empty((len(growths), places - 1), np.int64)
    for line, growth in zip(lines, growths, strict=True):
        _grow(line, flow, growth)
    return lines


@kernel
def _grow(line: Ints, flow: Floats, growth: _Growth) -> None:
    """Add, time after time, the station that shares most flow with those before it."""
    places = len(flow)
    pull = np.zeros(places)
    pull[growth.first] = 10.0  # more than any bonus
    placed = np.zeros(places, np.bool_)
    for position in range(places - 1):
        chosen = 0
        strongest = -np.inf
        for station in range(1, places):
            strength = pull[station] + growth.bonus[station] + 1e-3 * flow[0, station]
            if strength > strongest and not placed[station]:
                chosen = station
                strongest = strength
        line[position] = chosen
        placed[chosen] = True
        for station in range(1, places):
            pull[station] = growth.memory * pull[station] + flow[chosen, station] + flow[station, chosen]
