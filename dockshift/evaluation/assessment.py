"""What to expect from plans, on days that the search did not see."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import chain

from dockshift.evaluation.scoring import Scorer
from dockshift.model.arrays import Floats, Quantities
from dockshift.model.plan import Plan, batch_from_plans
from dockshift.model.results.front import OBJECTIVES
from dockshift.model.results.run import Run
from dockshift.model.scores import UNMET
from dockshift.model.settings import ScoringSettings


class Assessment:
    """Numbered plans, with the quantities that drivers would get and the unmet demand that follows.

    Arrays have a row for each plan. Scores are on the validation days or, without any, the training days.
    """

    def __init__(self, scorer: Scorer, plans: Mapping[int, Plan]) -> None:
        self.scorer = scorer
        self.plans = plans
        self.instance = scorer.instance
        self.problem = scorer.validation or replace(scorer.train, fixed=False)
        self.days = "validation" if scorer.validation else "training"
        self.batch = batch_from_plans(list(plans.values()), self.instance, list(plans))

    @classmethod
    def of(cls, run: Run, numbers: Sequence[int] | None = None) -> "Assessment":
        """Assess some or all of a run's plans."""
        scoring = {name: value for name, value in run.settings.items() if name in ScoringSettings.model_fields}
        scoring.pop("objectives", None)  # their scores are in the front, and a user's code must not run
        if numbers is None:
            numbers = range(len(run.plans))
        plans = {number: run.plans[number] for number in numbers}
        return cls(Scorer(run.instance, ScoringSettings(**scoring)), plans)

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
        if self.problem.round_trips:
            return None
        return self.problem.score(self.batch).matrix

    @cached_property
    def fixed(self) -> Floats:
        """(distance_m, unmet, unmet_high) with fixed quantities."""
        return self.problem.score(self.batch, self.quantities).matrix

    def summary(self) -> dict[str, str | float]:
        """Return the first plan's scores as `run.json` holds them, beside those of doing nothing."""
        scores = {"idle": self.problem.service.idle.round(6)}
        if self.adaptive is not None:
            scores["adaptive"] = self.adaptive[0, UNMET:]
        scores["fixed"] = self.fixed[0, UNMET:]

        summary: dict[str, str | float] = {
            "plan": next(iter(self.plans)),
            "days": "validation" if self.scorer.validation else "train",
        }
        for case, values in scores.items():
            for name, value in zip(OBJECTIVES[UNMET:], values, strict=True):
                summary[f"{case}_{name}"] = float(value)
        return summary
