"""What to expect from plans, on days that the search did not see."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import chain

import numpy as np

from dockshift.evaluation.routes.itinerary import Itineraries
from dockshift.evaluation.scoring import Scorer
from dockshift.model.arrays import Bools, Floats, Quantities
from dockshift.model.city.fleet import depot_of, kinds_of
from dockshift.model.plan import Plan, batch_from_plans
from dockshift.model.results.front import OBJECTIVES
from dockshift.model.results.run import Run
from dockshift.model.settings import ScoringSettings


class Assessment:
    """Numbered plans, with the quantities that drivers would get and the unmet demand that follows.

    Arrays have a row for each plan. Scores are on the validation days or, without any, the training days.
    """

    def __init__(self, scorer: Scorer, plans: Mapping[int, Plan]) -> None:
        self.scorer, self.plans, self.instance = scorer, plans, scorer.instance
        self.problem = scorer.validation or replace(scorer.train, fixed=False)
        self.days = "validation" if scorer.validation else "training"
        self.batch = batch_from_plans(list(plans.values()), self.instance, list(plans))

    @classmethod
    def of(cls, run: Run, numbers: Sequence[int] | None = None) -> "Assessment":
        """Assess some or all of a run's plans."""
        scoring = {name: value for name, value in run.settings.items() if name in ScoringSettings.model_fields}
        plans = {number: run.plans[number] for number in (range(len(run.plans)) if numbers is None else numbers)}
        return cls(Scorer(run.instance, ScoringSettings(**scoring)), plans)

    @cached_property
    def depots(self) -> dict[int, str]:
        """The name of each place that a truck is based at. The instance's own depot may have none."""
        fleet, trucks = self.instance.fleet, self.problem.trucks
        places = dict(zip(trucks["kind"].tolist(), trucks["depot"].tolist(), strict=True))
        depots = dict.fromkeys(places.values(), "")
        for number, kind in enumerate(kinds_of(fleet)):
            if depot := depot_of(fleet, kind):
                depots[places[number]] = depot.name
        return depots

    @cached_property
    def quantities(self) -> Quantities:
        """A plan's own quantities if it has any, else the best for its routes."""
        quantities = self.scorer.train.best_quantities(self.batch)
        for row, plan in enumerate(self.plans.values()):
            moved = list(chain.from_iterable(plan.quantities or ()))
            quantities[row, : len(moved)] = moved
        return quantities

    @cached_property
    def adaptive(self) -> Floats | None:
        """(distance_m, unmet, unmet_high) under the paper's rule, which only its own measure has."""
        return None if self.problem.round_trips else self.problem.score(self.batch).matrix

    @cached_property
    def fixed(self) -> Floats:
        """(distance_m, unmet, unmet_high) with fixed quantities."""
        return self.problem.score(self.batch, self.quantities).matrix

    @cached_property
    def mean_stop_saving(self) -> Floats:
        """What a plan's average stop saves on the training days, with fixed quantities."""
        train, stops = self.scorer.train, self.batch.lengths[:, :-1].sum(axis=1)
        saving: Floats = (train.service.idle[0] - train.score(self.batch, self.quantities).unmet) / np.maximum(stops, 1)
        return saving

    @staticmethod
    def out_of_time(driven: Itineraries, plans: int) -> Bools:
        """Return the plans in which every truck drives, and none has the time left for a stop with one bike."""
        routes, trucks = driven.routes, driven.trucks
        latest = trucks["shift_minutes"] - trucks["minutes_per_stop"] - trucks["minutes_per_bike"]
        spent: Bools = np.bincount(routes["plan"], routes["minutes"] > latest[routes["truck"]], plans) == len(trucks)
        return spent

    def summary(self) -> dict[str, str | float]:
        """Return the first plan's scores as `run.json` holds them, beside those of doing nothing."""
        adaptive = {} if self.adaptive is None else {"adaptive": self.adaptive[0, 1:]}
        scores = {"idle": self.problem.service.idle.round(6), **adaptive, "fixed": self.fixed[0, 1:]}
        return {"plan": next(iter(self.plans)), "days": "validation" if self.scorer.validation else "train"} | {
            f"{case}_{name}": float(value)
            for case, values in scores.items()
            for name, value in zip(OBJECTIVES[1:], values, strict=True)
        }
