"""What repeated runs attain: quartiles along their way, and attainment surfaces of two objectives, by moocore."""

from collections.abc import Sequence

import moocore
import numpy as np

from dockshift.model.arrays import Bools, Floats


def quartile_curves(runs: Sequence[tuple[Floats, Floats]], grid: Floats) -> Floats:
    """Return rows of (position in the grid, lower quartile, median, upper quartile) from each run's (effort, value).

    A run keeps its last value until its next step. Rows go from when all have taken a step until all have ended.
    """
    all_started = max(effort[0] for effort, _ in runs)
    all_ended = max(effort[-1] for effort, _ in runs)
    first, last = np.searchsorted(grid, [all_started, all_ended])
    positions = np.arange(first, last + 1)
    values = [value[np.searchsorted(effort, grid[positions], "right") - 1] for effort, value in runs]
    return np.column_stack([positions, *np.percentile(values, [25, 50, 75], axis=0)])


def attainment_surface(fronts: Sequence[Floats], percent: float) -> Floats:
    """Return the corners of the region that at least this share of the fronts attains, by the first objective."""
    points = _labelled(fronts, max(front.max(initial=0) for front in fronts) + 1)
    corners = moocore.eaf(points[:, :2], points[:, 2], percentiles=[percent])[:, :2]
    ordered: Floats = corners[np.argsort(corners[:, 0])]
    inside: Bools = (ordered < points[:, :2].max()).all(axis=1)
    return ordered[inside]


def attainment_differences(first: Sequence[Floats], second: Sequence[Floats], most: Floats) -> Floats:
    """Return rectangles up to `most`, as (left, bottom, right, top, difference), for equally many fronts on each side.

    The difference is the share of the first fronts that attain the rectangle, less that of the second.
    """
    beyond = float(most.max()) + 1
    ours = _labelled(first, beyond)
    theirs = _labelled(second, beyond)
    # moocore fails if the sides differ nowhere, so one gains a point above the chart.
    left = min(ours.min(), theirs.min()) - 1
    found: Floats = moocore.eafdiff(np.vstack([[left, beyond, 0], ours]), theirs, rectangles=True)
    corners = np.minimum(found[:, :4], np.tile(most, 2))
    differences = found[:, 4] / len(first)
    has_area = (corners[:, :2] < corners[:, 2:]).all(axis=1)
    return np.column_stack([corners, differences]).compress(has_area & (differences != 0), axis=0)


def _labelled(fronts: Sequence[Floats], beyond: float) -> Floats:
    """Return the points with their front's number. Each front gains a point at `beyond`, so that none is empty."""
    whole = [np.vstack([front, [beyond, beyond]]) for front in fronts]
    numbers = np.repeat(np.arange(len(whole)), [len(front) for front in whole])
    return np.column_stack([np.concatenate(whole), numbers])
