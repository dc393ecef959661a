"""The least that a visit to each place can add to a route, by which BB1 rules out moves.

A move costs the detour of inserting its station, less the saving of taking it out. The detour has two lower bounds:
minus the length of the leg that it replaces, and the station's least detour between any two places. Neither assumes
the triangle inequality. The search for the longest move, and BB2, price every move.
"""

import math
from itertools import product

import numpy as np

from dockshift.compiled import lanes
from dockshift.compiled.jit import inline, kernel
from dockshift.compiled.lanes import WIDTH, LaneArray, Lanes, load, minimum, splat, store, widened
from dockshift.model.arrays import Distances, Floats

_BITS = 15
# The size of a tile of the matrix that stays in the CPU's cache.
_STARTS = 96
_BLOCKS = 80


def least_detours(distances: Distances) -> Floats:
    """Return, for each place v, a lower bound on d[a, v] + d[v, b] - d[a, b] over all places a and b.

    It is about zero on streets, but a matrix may break the triangle inequality. The work is cubic, so it is done in 16
    bits, on distances that are rounded down. The most that d[a, b] can lose by this is taken off the bound.
    """
    places = len(distances)
    blocks = math.ceil(places / WIDTH)
    unit = 2.0 ** (math.frexp(distances.max())[1] - _BITS)  # metres
    rounded = lanes.zeros((blocks * WIDTH, blocks), np.int16)  # a padding place lowers no bound
    lost = 0.0
    for row, metres in zip(rounded.reshape(blocks * WIDTH, -1), distances, strict=False):
        units = metres.astype(np.float64) / unit
        row[:places] = units
        lost = max(lost, (units - row[:places]).max())
    least = lanes.zeros((len(rounded), 1), np.int32)
    for start, block in product(range(0, len(rounded), _STARTS), range(0, blocks, _BLOCKS)):
        _lower_in_tile(least, rounded, start, block)
    bounds: Floats = unit * (least[:places].min(axis=(1, 2)) - lost)
    return bounds


@kernel
def _lower_in_tile(least: LaneArray, distances: LaneArray, first_start: int, first_block: int) -> None:
    """Lower every least[v] to its detours from a few starts to a few blocks of ends. Four v share each load."""
    for via in range(0, len(distances), 4):
        for start in range(first_start, min(first_start + _STARTS, len(distances))):
            one = two = three = four = splat(distances, 2**_BITS - 1)
            for block in range(first_block, min(first_block + _BLOCKS, distances.shape[1])):
                direct = load(distances, start, block)
                one = minimum(one, load(distances, via, block) - direct)
                two = minimum(two, load(distances, via + 1, block) - direct)
                three = minimum(three, load(distances, via + 2, block) - direct)
                four = minimum(four, load(distances, via + 3, block) - direct)
            _lower(least, distances, start, via, one)
            _lower(least, distances, start, via + 1, two)
            _lower(least, distances, start, via + 2, three)
            _lower(least, distances, start, via + 3, four)


@inline
def _lower(least: LaneArray, distances: LaneArray, start: int, via: int, onward_less_direct: Lanes) -> None:
    detours = splat(least, distances[start, via // WIDTH, via % WIDTH]) + widened(onward_less_direct)
    store(least, via, 0, minimum(load(least, via, 0), detours))
