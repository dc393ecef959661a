"""What the driver records of a front after every step. For the paper's three objectives it takes one sweep."""

from typing import NamedTuple

import moocore
import numpy as np

from dockshift.compiled.jit import kernel
from dockshift.evaluation.indicators.quality import front_rows
from dockshift.model.arrays import Floats, Ints
from dockshift.model.objectives import PAPERS_THREE, Objectives
from dockshift.model.scores import DISTANCE, UNMET, UNMET_HIGH


class FrontSummary(NamedTuple):
    """A front in a few numbers."""

    plans: int  # distinct and non-dominated
    hypervolume: float  # as a share of the box between zero and the reference point
    least: list[float]  # of each column of the scores


def front_summary(scores: Floats, reference: Floats, objectives: Objectives = PAPERS_THREE) -> FrontSummary:
    """Summarise a matrix of scores."""
    if objectives.are_default:
        columns = np.array(scores.T, order="C")
        plans, volume, *least = _sweep(columns, np.lexsort(columns[::-1]), reference)
        return FrontSummary(plans, volume, least)
    points = objectives.pick(scores)
    front = points[front_rows(points)]
    return FrontSummary(len(front), box_share(front, reference), scores.min(axis=0, initial=np.inf).tolist())


def box_share(front: Floats, reference: Floats) -> float:
    """Return a front's hypervolume, as a share of the box between zero and the reference point."""
    if not len(front):
        return 0.0
    return float(moocore.hypervolume(front / reference, ref=np.ones(len(reference))))


@kernel
def _sweep(columns: Floats, ascending: Ints, reference: Floats) -> tuple[int, float, float, float, float]:
    """Go by rising distance, and keep a staircase along which x, the unmet, falls and y, the unmet_high, rises.

    Longer plans mostly leave less unmet, so the stairs are searched from their end.
    """
    x_limit = reference[UNMET]
    y_limit = reference[UNMET_HIGH]
    xs, ys = np.empty(len(ascending)), np.empty(len(ascending))
    steps = 0
    plans = 0
    volume = 0.0
    shortest = np.inf
    for row in ascending:
        distance = columns[DISTANCE, row]
        x, y = columns[UNMET, row], columns[UNMET_HIGH, row]
        end = steps
        while end > 0 and xs[end - 1] < x:
            end -= 1
        if (end < steps and ys[end] <= y) or (end > 0 and xs[end - 1] == x and ys[end - 1] <= y):
            continue
        # The steps from `start` to `end` are covered. The area gained lies under them, and above y.
        start = end
        left = x
        top = min(ys[end], y_limit) if end < steps else y_limit
        area = 0.0
        while start > 0 and ys[start - 1] >= y:
            start -= 1
            area += max(min(xs[start], x_limit) - left, 0.0) * max(top - y, 0.0)
            left = xs[start]
            top = min(ys[start], top)
        right = min(xs[start - 1], x_limit) if start > 0 else x_limit
        area += max(right - left, 0.0) * max(top - y, 0.0)
        volume += area * max(reference[DISTANCE] - distance, 0.0)
        shift = start + 1 - end
        for moved in range(steps - end):
            step = steps - 1 - moved if shift > 0 else end + moved
            xs[step + shift], ys[step + shift] = xs[step], ys[step]
        xs[start], ys[start] = x, y
        steps += shift
        plans += 1
        shortest = min(shortest, distance)
    share = volume / (reference[DISTANCE] * x_limit * y_limit)
    if steps == 0:
        return plans, share, shortest, np.inf, np.inf
    return plans, share, shortest, xs[steps - 1], ys[0]
