"""Random numbers inside kernels: SplitMix64.

Passing NumPy's generator to a kernel takes longer than most operators do, so a kernel takes a seed from it instead.
"""

import math
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from dockshift.compiled.jit import inline, kernel
from dockshift.model.arrays import Floats

Stream: TypeAlias = NDArray[np.uint64]  # of one number: the generator's state


def draw_seed(rng: np.random.Generator) -> int:
    """Return a seed for one call of a kernel."""
    return int(rng.bit_generator.random_raw() >> 1)


@kernel
def seeded_stream(seed: int) -> Stream:
    """Return a stream for the functions below to draw from."""
    stream = np.empty(1, np.uint64)
    stream[0] = seed
    return stream


@inline
def uniform(stream: Stream) -> float:
    """Return a number in [0, 1)."""
    stream[0] += np.uint64(0x9E3779B97F4A7C15)
    bits = stream[0]
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return float(np.int64((bits ^ (bits >> np.uint64(31))) >> np.uint64(11))) * 2.0**-53


@inline
def exponential(stream: Stream) -> float:
    """Return a number from the exponential distribution with mean 1."""
    return -math.log(1 - uniform(stream))


@inline
def below(stream: Stream, count: int) -> int:
    """Return an integer in [0, count)."""
    return int(uniform(stream) * count)


@inline
def span(stream: Stream, count: int) -> tuple[int, int]:
    """Return `start < end` in [0, count], every pair equally likely."""
    first = below(stream, count + 1)
    second = below(stream, count)
    if second >= first:
        return first, second + 1
    return second, first


@inline
def roulette(stream: Stream, weights: Floats) -> int:
    """Return an index with probability proportional to its weight."""
    remaining = 0.0
    for weight in weights:
        remaining += weight
    remaining *= uniform(stream)
    for index in range(len(weights) - 1):
        remaining -= weights[index]
        if remaining < 0:
            return index
    return len(weights) - 1
