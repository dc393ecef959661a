"""Filled shapes in a chart."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from dockshift.model.arrays import Floats
from dockshift.report.common.charts import Series


@dataclass(frozen=True, eq=False)
class Area(Series):
    """Filled polygons. In `values`, each has `corners` rows and then a row of NaN.

    `of` is the label of another series. When a reader hides that one, this one is hidden too.
    """

    corners: int = 0
    opacity: float = 1.0
    of: str = ""

    def as_json(self) -> dict[str, object]:
        """Return the series for `areas.js`, which fills the outlines."""
        outlines = self.values[~np.isnan(self.values[:, 0])]
        return Series.as_json(replace(self, values=outlines)) | {"kind": "area"}


def area(shapes: Sequence[Floats] | Floats, colour: str, opacity: float, *, label: str = "", of: str = "") -> Area:
    """Return the area of shapes that have equally many corners."""
    rows = [row for shape in shapes for row in (*shape, shape[0], (np.nan, np.nan))]
    values = np.array(rows, np.float64).reshape(-1, 2)
    corners = len(shapes[0]) + 1 if len(shapes) else 0
    return Area("line", values, label, colour, size=0.3, corners=corners, opacity=opacity, of=of)
