"""Where trials are measured: one instance, one set of scenarios and one scale, all fixed before tuning starts."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import moocore
import numpy as np

from dockshift.evaluation.scoring import Scorer
from dockshift.experiments.job import Job, checked_settings
from dockshift.model.arrays import Floats
from dockshift.model.instance import Instance
from dockshift.model.settings import Settings
from dockshift.search.driver import Driver


class Task(NamedTuple):
    """Runs to do: the same settings on each seed. A user's operator is given by its label."""

    values: Mapping[str, Any]
    seeds: Sequence[int]
    rungs: Sequence[float] = ()  # rising shares of the work, below 1, at which to report a score so far


class Reading(NamedTuple):
    """How a task stands."""

    scores: list[float]  # at each rung so far, and then at the end
    runs: int  # begun
    search_seconds: float


@dataclass(frozen=True)
class Bench:
    """All that a worker needs. `common` scores on every training day, whatever scenarios a run searched on."""

    instance: Instance
    common: Settings
    reference: Floats
    operators: Mapping[str, Callable[..., Any]]

    @classmethod
    def of(cls, instance: Instance, settings: Settings, operators: Mapping[str, Callable[..., Any]]) -> "Bench":
        """Return the bench for runs with these settings. Their limits, if tighter, bound the reference point."""
        common = settings.model_copy(update={"scenarios": "all", "redraw": False})
        scorer = Scorer(instance, common)
        limits = [limit or np.inf for limit in (settings.max_distance, settings.max_unmet, None)]
        return cls(scorer.instance, common, np.minimum(scorer.train.reference_point, limits), operators)

    def volume(self, objectives: Floats) -> float:
        """Return the share of the box below the reference point that the plans dominate."""
        return float(moocore.hypervolume(objectives / self.reference, ref=np.ones(3))) if len(objectives) else 0.0

    def job(self, values: Mapping[str, Any], seed: int) -> Job:
        """Return one run to do."""
        chosen = {name: self.operators.get(value, value) for name, value in values.items()}
        return Job(self.instance, checked_settings(chosen | {"seed": seed}))


def measure(bench: Bench, task: Task, report: Callable[[Reading], None] | None = None) -> Reading:
    """Do a task's runs and return their mean score. At each rung, `report` gets the mean so far, and may raise."""
    scorer = Scorer(bench.instance, bench.common)
    finished: list[float] = []
    scores: list[float] = []
    seconds = 0.0

    def watch(driver: Driver) -> None:
        share = (len(finished) + (1 if driver.done else driver.fraction)) / len(task.seeds)
        while report is not None and len(scores) < len(task.rungs) and share >= task.rungs[len(scores)]:
            scores.append(float(np.mean([*finished, bench.volume(scorer.train.score(driver.search.plans))])))
            report(Reading(list(scores), len(finished) + 1, seconds + driver.seconds))

    for seed in task.seeds:
        run = bench.job(task.values, seed).run(watch=watch)
        finished.append(bench.volume(scorer.score_plans(run.plans).objectives) if run.plans else 0.0)
        seconds += run.record["search_seconds"]
    return Reading([*scores, float(np.mean(finished))], len(finished), seconds)
