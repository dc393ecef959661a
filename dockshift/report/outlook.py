"""What to expect from a run's plans, on days that the search did not see."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from itertools import chain
from numbers import Integral

import numpy as np

from dockshift.evaluation.quantities import check_quantities
from dockshift.evaluation.scoring import Scorer
from dockshift.model.arrays import Floats, Ints
from dockshift.model.errors import InputError
from dockshift.model.plan import Plan, batch_from_plans, plans_from_batch
from dockshift.model.run import Run
from dockshift.model.settings import ScoringSettings


class Outlook:
    """Some or all of a run's plans, with the quantities that drivers would get and the unmet demand that follows.

    Arrays have a row for each of `numbers`. Scores are on the validation days or, without any, the training days.
    """

    def __init__(self, run: Run, numbers: Sequence[int] | None = None) -> None:
        self.run = run
        self.numbers = list(range(len(run.plans)) if numbers is None else numbers)
        scoring = {name: value for name, value in run.settings.items() if name in ScoringSettings.model_fields}
        self.scorer = Scorer(run.instance, ScoringSettings(**scoring))
        self.instance = self.scorer.instance
        self.problem = self.scorer.validation or replace(self.scorer.train, fixed=False)
        self.days = "validation" if self.scorer.validation else "training"
        self.batch = batch_from_plans([run.plans[number] for number in self.numbers], self.instance, self.numbers)

    @cached_property
    def quantities(self) -> Ints:
        """Bikes to drop, aligned with `batch.order`: a plan's own if it has any, else the best for its routes."""
        quantities = self.scorer.train.best_quantities(self.batch)
        for row, number in enumerate(self.numbers):
            if (own := self.run.plans[number].quantities) is not None:
                moved = list(chain.from_iterable(own))
                quantities[row, : len(moved)] = moved
        return quantities

    @cached_property
    def adaptive(self) -> Floats:
        """(distance_m, unmet, unmet_high) under the paper's rule."""
        return self.problem.score(self.batch)

    @cached_property
    def fixed(self) -> Floats:
        """(distance_m, unmet, unmet_high) with fixed quantities."""
        return self.problem.score(self.batch, self.quantities)

    def driven(self, number: int) -> Plan:
        """Return a plan with its quantities, checked against the truck and the stations."""
        rows = np.array([self.numbers.index(number)])
        (plan,) = plans_from_batch(self.batch.take(rows), self.instance, self.quantities[rows])
        check_quantities(plan, self.instance, f"Plan {number}")
        return plan


def plan_number(run: Run, plan: int | None, max_distance: float | None = None, max_trucks: int | None = None) -> int:
    """Return the plan asked for by number, the best within a budget, or the one closest to the ideal point."""
    if plan is not None and (max_distance is not None or max_trucks is not None):
        raise InputError("Give either a plan's number or a budget, not both.")
    if plan is None or not run.plans:
        return run.choose(max_distance=max_distance, max_trucks=max_trucks)
    if isinstance(plan, bool) or not isinstance(plan, Integral) or not 0 <= plan < len(run.plans):
        raise InputError(f"There is no plan {plan!r}: this run's plans are numbered 0 to {len(run.plans) - 1}.")
    return int(plan)
