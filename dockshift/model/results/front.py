"""Plans with their scores."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from dockshift.model.arrays import Array, Floats
from dockshift.model.errors import InputError
from dockshift.model.plan import Plan

if TYPE_CHECKING:
    import pandas as pd

OBJECTIVES = ("distance_m", "unmet", "unmet_high")


def scaled_to_range(objectives: Floats, over: Floats | None = None) -> Floats:
    """Return each objective from 0 at its least to 1 at its most, in these rows or `over` others. A constant is 0."""
    if over is None:
        over = objectives
    spans = np.ptp(over, axis=0)
    scaled: Floats = (objectives - over.min(axis=0)) / np.where(spans > 0, spans, 1)
    return scaled


@dataclass(frozen=True, eq=False)
class Front:
    """Plans, and the columns of `front.csv` with one value per plan."""

    plans: tuple[Plan, ...]
    columns: Mapping[str, Array]
    objective_names: tuple[str, ...] = OBJECTIVES  # the columns that it trades off

    def __len__(self) -> int:
        return len(self.plans)

    @property
    def objectives(self) -> Floats:
        """One row per plan, by default of (distance_m, unmet, unmet_high)."""
        return np.column_stack([self.columns[name] for name in self.objective_names])

    def to_frame(self) -> "pd.DataFrame":
        """Return the columns as a pandas frame."""
        import pandas as pd

        return pd.DataFrame(dict(self.columns))

    def choose(
        self, *, max_distance: float | None = None, max_trucks: int | None = None, least_unmet: bool = False
    ) -> int:
        """Return the row of the plan closest to the ideal point or, given a budget, the one with least unmet in it."""
        if not self.plans:
            raise InputError("The front is empty: no plan met the run's limits. Solve again with looser ones.")
        objectives = self.objectives
        if max_distance is None and max_trucks is None and not least_unmet:
            return int(np.argmin(np.linalg.norm(scaled_to_range(objectives), axis=1)))
        distances = self.columns["distance_m"]
        trucks = self.columns["trucks"]
        fits = np.ones(len(self), np.bool_)
        if max_distance is not None:
            fits &= distances <= max_distance
        if max_trucks is not None:
            fits &= trucks <= max_trucks
        if not fits.any():
            raise InputError(
                f"No plan fits that budget: the shortest drives {distances.min():,.0f} m, "
                f"and the fewest trucks are {trucks.min()}. Raise the budget."
            )
        return int(np.argmin(np.where(fits, self.columns["unmet"], np.inf)))
