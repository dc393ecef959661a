"""The one number by which a run is judged, if it is not judged by its front."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from dockshift.model.arrays import Array

_ROUNDING = 1e-9  # by which a plan that is scored again may pass its limit


class Goal(NamedTuple):
    """What a study's runs seek: the least cost within a limit. With no price, the cost is the distance."""

    price: float | None
    max_unmet: float | None

    @property
    def note(self) -> str:
        """What a cost is, in words."""
        cost = "its shortest distance"
        if self.price is not None:
            cost = "its distance plus the price times its mean unmet demand"
        if self.max_unmet is None:
            return f"A run's cost is {cost}, in metres."
        return f"A run's cost is {cost}, in metres, with at most {self.max_unmet:g} unmet."

    def cost(self, scores: Mapping[str, Array]) -> float:
        """Return the least cost among a run's plans, or NaN if none keeps to the limit."""
        costs = scores["distance_m"] + (self.price or 0) * scores["unmet"]
        if self.max_unmet is not None:
            costs = costs[scores["unmet"] <= self.max_unmet + _ROUNDING]
        return float(min(costs, default=math.nan))
