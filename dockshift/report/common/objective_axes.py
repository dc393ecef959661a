"""How charts name and scale a run's or a study's objectives."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from dockshift.model.arrays import Floats
from dockshift.model.measure_words import words_of
from dockshift.model.objectives import CVAR, LONGEST_ROUTE, Objectives
from dockshift.report.common.charts import DISTANCE_AXIS, columns


class Axis(NamedTuple):
    """One column of a front, as a chart shows it."""

    column: str
    subject: str  # within a title
    label: str
    unit: float = 1  # in the column's own unit


def axes_of(settings: Mapping[str, Any]) -> list[Axis]:
    """Return an axis for each objective of these stored settings."""
    words = words_of(settings)
    objectives = Objectives.recorded(settings)
    built_in = [
        Axis("distance_m", "distance", DISTANCE_AXIS, 1000),
        Axis("unmet", "unmet demand", words.axis),
        Axis("unmet_high", "unmet demand on peak days", words.peak_axis),
        Axis(CVAR, "CVaR", f"CVaR, worst {100 * objectives.cvar_share:g}% of days ({words.amount})"),
        Axis(LONGEST_ROUTE, "the longest route", "Longest route (km)", 1000),
    ]
    known = {axis.column: axis for axis in built_in}
    return [known.get(name, Axis(name, name, name)) for name in objectives.names]


def points_on(axes: Sequence[Axis], table: Mapping[str, ArrayLike]) -> Floats:
    """Return a table's rows as points on some axes."""
    return columns(*(np.divide(table[axis.column], axis.unit) for axis in axes))


def labels_of(axes: Sequence[Axis]) -> tuple[str, ...]:
    """Return the labels that a chart takes."""
    return tuple(axis.label for axis in axes)


def against(first: Axis, second: Axis) -> str:
    """Return the title of a chart of two objectives."""
    subject = first.subject
    if subject != first.column:  # a user's name stays as it is
        subject = subject[0].upper() + subject[1:]
    return f"{subject} against {second.subject}"
