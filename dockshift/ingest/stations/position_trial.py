"""Which columns of a list could be its latitude or longitude, found by trying each on the first rows."""

import numpy as np

from dockshift.ingest.columns.guessing import ColumnGuesser
from dockshift.tables.arrow import from_texts
from dockshift.tables.numbers import parse_numbers

_AXES = ("lat", "lon")
_BOUNDS = (90, 180)
_NEAR = 1  # degrees from the depot


def likely_degrees(
    guesser: ColumnGuesser, depot: tuple[float, float] | None, role: str, positions: list[int]
) -> list[int]:
    """Return the columns that hold degrees, and not a grid's metres. If any is near the depot's, no other will do."""
    axis = _AXES.index(role)
    usual = {}
    for at in guesser.fitting(role):
        degrees = np.nanmedian(parse_numbers(from_texts(guesser.sample[at]), small=True))
        if abs(degrees) <= _BOUNDS[axis]:
            usual[at] = degrees
    near = [at for at, degrees in usual.items() if depot and abs(degrees - depot[axis]) <= _NEAR]
    return [at for at in positions if at in (near or usual)]
