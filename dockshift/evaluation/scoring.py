"""Score plans as people read them, and fill in the columns of `front.csv`."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain

import numpy as np

from dockshift.evaluation.checks import check_quantities
from dockshift.evaluation.losses import outcomes
from dockshift.evaluation.measures.service import Service, validation_service
from dockshift.evaluation.objective_scores import full_scores
from dockshift.evaluation.problem import Problem
from dockshift.model.arrays import Array, Floats, Quantities
from dockshift.model.city.instance import Instance
from dockshift.model.plan import Plan, PlanBatch, batch_from_plans, plans_from_batch
from dockshift.model.results.front import Front
from dockshift.model.results.outcome import PlanOutcome
from dockshift.model.results.study import VALIDATION
from dockshift.model.settings import ScoringSettings


class Scorer:
    """Scores plans for one instance, on its training scenarios and on its validation days."""

    def __init__(self, instance: Instance, settings: ScoringSettings, service: Service | None = None) -> None:
        self.instance = settings.with_fleet(instance)
        self.train = Problem.of(self.instance, settings, service)
        # Quantities are always decided on the training scenarios, never on the validation days.
        self.validation: Problem | None = None
        held_out = validation_service(self.instance, settings)
        if held_out is not None:
            self.validation = replace(self.train, service=held_out, fixed=False)

    def score_batch(self, batch: PlanBatch) -> Front:
        """Score a search's plans by the recourse of the settings."""
        quantities = self._fixed_quantities(batch)
        plans = plans_from_batch(batch, self.instance, quantities)
        return Front(plans, self._columns(batch, quantities), self.train.objectives.names)

    def score_plans(self, plans: Sequence[Plan], numbers: Sequence[int] | None = None) -> Front:
        """Check and score plans: each with its own quantities if it has any, else by the recourse of the settings."""
        if numbers is None:
            numbers = range(len(plans))
        batch = batch_from_plans(plans, self.instance, numbers)
        columns = self._columns(batch, self._fixed_quantities(batch))
        rows = np.flatnonzero([plan.quantities is not None for plan in plans])
        if len(rows):
            quantities = np.zeros((len(rows), self.train.stations), np.int32)
            for row, moved in zip(rows.tolist(), quantities, strict=True):
                check_quantities(plans[row], self.instance, self.train, f"Plan {numbers[row]}")
                moved[:] = self._own_quantities(plans[row])
            for name, values in self._columns(batch.take(rows), quantities).items():
                columns[name][rows] = values
        return Front(tuple(plans), columns | {"plan": np.array(numbers, np.int64)}, self.train.objectives.names)

    def outcomes(self, plans: Sequence[Plan], days: Problem) -> Iterator[PlanOutcome]:
        """Yield the outcomes of plans that `score_plans` accepts, on the days of `train` or of `validation`."""
        for plan in plans:
            batch = batch_from_plans([plan], self.instance)
            quantities = self._fixed_quantities(batch) if plan.quantities is None else self._own_quantities(plan)[None]
            yield from outcomes(days, self.instance, batch, quantities)

    def _own_quantities(self, plan: Plan) -> Quantities:
        given = list(chain.from_iterable(plan.quantities or ()))
        return np.pad(np.array(given, np.int32), (0, self.train.stations - len(given)))

    def _fixed_quantities(self, batch: PlanBatch) -> Quantities | None:
        if self.train.fixed:
            return self.train.best_quantities(batch)
        return None

    def _columns(self, batch: PlanBatch, quantities: Quantities | None) -> dict[str, Array]:
        routes = batch.lengths[:, :-1]
        columns: dict[str, Array] = {"plan": np.arange(batch.size)}
        objectives = self.train.objectives
        columns |= _named(objectives.scored, full_scores(self.train, batch, quantities))
        columns |= {"trucks": (routes > 0).sum(axis=1), "stops": routes.sum(axis=1, dtype=np.int64)}
        if self.validation is not None:
            columns |= _named(objectives.scored_on(VALIDATION), full_scores(self.validation, batch, quantities))
        if self.instance.fleet.speed_kmh is not None:
            driven = self.train.itineraries(batch, quantities)
            columns["longest_route_minutes"] = driven.longest_minutes(batch.size).round(6)
        return columns


def _named(names: Sequence[str], table: Floats) -> dict[str, Array]:
    return dict(zip(names, np.ascontiguousarray(table.T), strict=True))
