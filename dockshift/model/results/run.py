"""The result of one search."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from dockshift.model.arrays import Array
from dockshift.model.city.instance import Instance
from dockshift.model.errors import InputError
from dockshift.model.plan import Plan
from dockshift.model.results.front import Front
from dockshift.model.timed_route import TimedRoute

if TYPE_CHECKING:
    import pandas as pd

NO_PLANS = (
    "This run is a timed night, which has timed routes and no plans to choose from or to score. "
    "`dispatch` gives its stops. For plans, run `tonight` without --timed."
)


@dataclass(frozen=True, eq=False, repr=False)
class Run:
    """A finished search, as `solve` and `load_run` return it.

    `run.front` lists the plans' scores, and `run.plans[run.choose()]` is a good compromise among them.

    Attributes:
        instance: The city that was solved, with the fleet that the run used.
        scored: The plans with their scores as arrays. `scored.objectives` has a row of the run's objectives for each
            plan, by default (distance_m, unmet, unmet_high).
        metrics: The columns of `history` as arrays, by name.
        record: The content of `run.json`, including `settings`, `search_seconds`, `evaluations` and `notes`.
        folder: Where the run is stored, or None if it is only in memory.
        timed_routes: After `tonight` with `timed`, the route of each truck that drives, and otherwise None. Such a run
            has no plans, front or history. `dispatch(run)` gives its stops as a table.
    """

    instance: Instance
    scored: Front
    metrics: Mapping[str, Array]
    record: Mapping[str, Any]
    folder: Path | None = None
    timed_routes: tuple[TimedRoute, ...] | None = None

    def __repr__(self) -> str:
        found = f"{len(self.plans)} plans" if self.timed_routes is None else f"{len(self.timed_routes)} timed routes"
        return f"<Run of {self.settings['algorithm']} on {self.instance.name!r}: {found}>"

    @property
    def front(self) -> "pd.DataFrame":
        """The table `front.csv`, with a row for each plan, from the shortest to the longest.

        `plan` is the plan's number and `distance_m` the metres that its trucks drive. `unmet` is the mean unmet demand
        a day and `unmet_high` that of peak days: in bikes or, under the objective "riders", in riders turned away.
        `trucks` and `stops` count those that the plan uses. Validation days add `validation_unmet` and
        `validation_unmet_high`, and a fleet with a speed adds `longest_route_minutes`. Each other one of the
        run's `objectives` has a column too: `cvar`, `longest_route_m`, or the name of your function.
        """
        return self.scored.to_frame()

    @property
    def history(self) -> "pd.DataFrame":
        """The table `history.csv`, with a row for each generation or round.

        It holds the `step`, the `evaluations` and `seconds` spent so far, the number of non-dominated `plans`, their
        `hypervolume` from 0 to 1, and `min_distance_m`, `min_unmet` and `min_unmet_high`, in the units of `front`.
        Any other objective has a `min_` column too.
        """
        import pandas as pd

        return pd.DataFrame(dict(self.metrics))

    @property
    def plans(self) -> tuple[Plan, ...]:
        """The plans. `plans[n]` is the one that has the number n in `front`."""
        return self.scored.plans

    @property
    def settings(self) -> dict[str, Any]:
        """Every setting of the run, as `solve` takes them."""
        return dict(self.record["settings"])

    def choose(self, *, max_distance: float | None = None, max_trucks: int | None = None) -> int:
        """Suggest a plan.

        Without a budget, it is the one closest to the ideal point, where each objective is at its least, with each
        scaled to its range. With a budget, or in a run with `focus="service"`, it is the one that leaves least unmet.

        Args:
            max_distance: The most metres that all trucks together may drive.
            max_trucks: The most trucks that the plan may use.

        Returns:
            The plan's number, which is its position in `plans` and in `front`.

        Raises:
            InputError: If the front is empty, no plan fits the budget, or the run is a timed night.
        """
        if self.timed_routes is not None:
            raise InputError(NO_PLANS)
        least = self.record["settings"].get("focus") == "service"
        return self.scored.choose(max_distance=max_distance, max_trucks=max_trucks, least_unmet=least)
