"""The 80% range of a count whose variance is `mean + (spread * mean) ** 2`: chance, and the error of the mean."""

from typing import NamedTuple

import numpy as np

from dockshift.model.arrays import Floats

UNTESTED_SPREAD = 0.4

_DEVIATIONS = 1.2816  # of a normal distribution, within which 80% lie
_COVERED = 0.82  # of past counts, since a range that only just held 80% of those holds fewer of the next
_DOUBT = 0.4
_WIDEST = 1.0
_HALVINGS = 8


class Range(NamedTuple):
    """Whole numbers of riders. Both ends belong to it."""

    low: Floats
    high: Floats


def range_of(mean: Floats, spread: Floats | float) -> Range:
    """Return the ranges of counts. The cube root of such a count is close to normal (Wilson and Hilferty)."""
    variance = (1 / np.maximum(mean, 1e-9) + np.square(spread)) / 9  # of the cube root of count / mean
    low, high = (mean * np.maximum(1 - variance + z * np.sqrt(variance), 0) ** 3 for z in (-_DEVIATIONS, _DEVIATIONS))
    return Range(np.round(low), np.maximum(np.round(high), np.round(mean)))


def doubt(mean: Floats, usual: Floats) -> float:
    """Return the further spread of an unusual day: a storm that is to halve the riders may well leave 40% or 60%."""
    return _DOUBT * min(abs(float(np.log((mean.sum() + 1) / (usual.sum() + 1)))), 1.5)


def fitted_spread(counts: Floats, mean: Floats, doubts: Floats, weights: Floats) -> float:
    """Return the least spread that, with each day's doubt, gives ranges that hold enough counts. NaN is no count."""
    known = ~np.isnan(counts) & (weights > 0)
    doubts = doubts[np.nonzero(known)[0]]
    counts = counts[known]
    mean = mean[known]
    weights = weights[known]
    least, most = 0.0, _WIDEST
    for _ in range(_HALVINGS):
        middle = (least + most) / 2
        low, high = range_of(mean, np.hypot(middle, doubts))
        if weights[(low <= counts) & (counts <= high)].sum() >= _COVERED * weights.sum():
            most = middle
        else:
            least = middle
    return most
