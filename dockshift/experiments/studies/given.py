"""Another program's plans as a variant: scored as a run's are, with no search."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from dockshift.evaluation.objective_scores import reference_point
from dockshift.evaluation.scoring import Scorer
from dockshift.experiments.evaluate import rows_over_shift
from dockshift.jobs.inputs import PlanSource, path_from, plans_from
from dockshift.jobs.job import Job
from dockshift.model.arrays import Bools
from dockshift.model.city.instance import Instance, instance_notes
from dockshift.model.errors import InputError, errors_in
from dockshift.model.plan import Plan, batch_from_plans
from dockshift.model.results.front import Front
from dockshift.model.results.run import Run
from dockshift.search.driver import metric_names
from dockshift.search.progress import front_summary


@dataclass(frozen=True)
class GivenPlans(Job):
    """A job whose result is the plans that it starts from."""

    def __post_init__(self) -> None:
        plans = self.start
        super().__post_init__()
        object.__setattr__(self, "start", plans)  # undo their cutting down to the fleet, which only a search needs

    def run(self, **_: object) -> Run:
        """Score the plans, drop those that break a limit that a search must keep to, and sort the rest by distance."""
        scorer = Scorer(self.instance, self.settings)
        scored = scorer.score_plans(self.start)
        objectives = scorer.train.objectives
        scores = np.column_stack([scored.columns[name] for name in objectives.scored])
        allowed = np.flatnonzero(self._allowed(scorer, scored))
        rows = allowed[np.lexsort(scores[allowed].T[::-1])]
        columns = {name: values[rows] for name, values in scored.columns.items()} | {"plan": np.arange(len(rows))}
        front = Front(tuple(self.start[row] for row in rows), columns, objectives.names)
        plans, volume, least = front_summary(scores[rows], reference_point(scorer.train), objectives)
        metrics = [0, 0, plans, 0.0, volume, *least]  # no steps, evaluations or seconds
        history = {name: np.array([value]) for name, value in zip(metric_names(objectives), metrics, strict=True)}
        notes = [*instance_notes(self.instance), "These plans were given, and not searched for."]
        record = self._record(scorer, front, notes, seconds=0.0, evaluations=0)
        record["plans_refused"] = len(self.start) - len(allowed)
        return Run(self.instance, front, history, record)

    def _allowed(self, scorer: Scorer, scored: Front) -> Bools:
        problem = scorer.train
        batch = batch_from_plans(self.start, self.instance)
        allowed: Bools = problem.visit_rules.missed(batch) == 0
        without_avoided = batch.without(problem.visit_rules.avoid[batch.order])
        allowed &= without_avoided.lengths[:, -1] == batch.lengths[:, -1]  # none was on a route
        for name, limit in (("distance_m", self.settings.max_distance), ("unmet", self.settings.max_unmet)):
            if limit is not None:
                allowed &= scored.columns[name] <= limit
        allowed[rows_over_shift(scorer, self.start)] = False
        return allowed


def given_plans(
    source: PlanSource, home: Path, instance: Instance, seeds: Sequence[int]
) -> dict[int, tuple[Plan, ...]]:
    """Return the plans for each seed. A path may hold {seed} and {instance}; without {seed}, all seeds share them."""

    def checked(source: PlanSource) -> tuple[Plan, ...]:
        numbered = plans_from(source)
        with errors_in(source if isinstance(source, Path) else "plans"):
            if not numbered:
                raise InputError("There are no plans in it.")
            batch_from_plans(list(numbered.values()), instance, list(numbered))
        return tuple(numbered.values())

    if not isinstance(source, str | Path):
        return dict.fromkeys(seeds, checked(source))
    names = {seed: str(source).replace("{seed}", str(seed)).replace("{instance}", instance.name) for seed in seeds}
    plans = {name: checked(path_from(home, name)) for name in dict.fromkeys(names.values())}
    return {seed: plans[name] for seed, name in names.items()}
