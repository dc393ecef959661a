"""What a tuning maximises: the hypervolume of a run's front, on a scale that is fixed before the first run."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import nullcontext
from typing import NamedTuple

import moocore
import numpy as np

from dockshift.evaluation.scoring import Scorer
from dockshift.jobs.job import Job, checked_settings
from dockshift.model.arrays import Floats
from dockshift.model.city.instance import Instance
from dockshift.model.errors import errors_in
from dockshift.model.results.tuning import Value
from dockshift.model.settings import Settings
from dockshift.search.driver import Driver
from dockshift.store.tuning.journal import TrialResult


class Case(NamedTuple):
    """An instance with its name, and the reference point of its hypervolumes."""

    name: str
    instance: Instance
    reference: Floats

    def hypervolume(self, objectives: Floats) -> float:
        """Return the share of the box below the reference point that the plans dominate."""
        if not len(objectives):
            return 0.0
        return float(moocore.hypervolume(objectives / self.reference, ref=np.ones(3)))


class TrialRuns(NamedTuple):
    """Runs to do: the same settings at each seed. Several instances each get the same number of the seeds."""

    variant: str
    fixed: Mapping[str, Value]
    tuned: dict[str, Value]
    seeds: list[int]
    rungs: Sequence[float] = ()  # rising shares of the work, below 1, at which to report a score so far
    cases: Sequence[int] = ()  # for each seed, its place in `Objective.cases`. By default, the first
    scales: Sequence[float] = ()  # for each case, the hypervolume that scores 1. By default, 1


def with_labels_replaced(settings: Mapping[str, Value], by_label: Mapping[Value, object]) -> dict[str, object]:
    """Return the settings with each label of a user's operator replaced by its value in `by_label`."""
    replaced: dict[str, object] = dict(settings)
    for name, value in settings.items():
        if isinstance(value, str) and value in by_label:
            replaced[name] = by_label[value]
    return replaced


class Objective:
    """All that a worker needs. Fronts are scored on every training day, whatever scenarios a run searched on."""

    def __init__(
        self,
        training: Mapping[str, Instance],
        tests: Mapping[str, Instance],
        settings: Settings,
        operators: Mapping[Value, object],
    ) -> None:
        self.operators = operators  # users' own, by label
        self.scoring = settings.model_copy(update={"scenarios": "all", "redraw": False})
        limits = [settings.max_distance or np.inf, settings.max_unmet or np.inf, np.inf]
        several = len(training) + len(tests) > 1
        self.cases: list[Case] = []
        for name, instance in [*sorted(training.items()), *tests.items()]:  # so that their order changes no draw
            with errors_in(name) if several else nullcontext():
                scorer = Scorer(instance, self.scoring)
            self.cases.append(Case(name, scorer.instance, np.minimum(scorer.train.reference_point, limits)))
        self.training = self.cases[: len(training)]
        self.tests = self.cases[len(training) :]

    def measure(self, task: TrialRuns, report: Callable[[TrialResult], None] | None = None) -> TrialResult:
        """Do a task's runs and return their mean score. At each rung, `report` gets the mean so far, and may raise."""
        settings = with_labels_replaced({**task.fixed, **task.tuned}, self.operators)
        places = task.cases or [0] * len(task.seeds)
        round_size = len(set(places))
        finished: list[float] = []
        scores: list[float] = []
        seconds = 0.0

        def result(volumes: list[float], seconds: float) -> TrialResult:
            begun = places[: len(volumes)]
            scales = np.take(task.scales, begun) if task.scales else 1
            scores.append(float(np.mean(np.divide(volumes, scales))))
            names: Sequence[str] = ()
            if len(self.training) > 1:
                names = [self.cases[place].name for place in begun]
            seeds = task.seeds[: len(volumes)]
            complete = len(scores) > len(task.rungs)
            return TrialResult(task.variant, task.tuned, seeds, [*scores], complete, round(seconds, 4), names)

        def watch(driver: Driver) -> None:
            rounds, position = divmod(len(finished), round_size)
            if report is None or position < round_size - 1:  # no trial is judged on only some of the instances
                return
            share_of_run = 1 if driver.done else driver.fraction
            share = (rounds + share_of_run) / (len(task.seeds) // round_size)
            while len(scores) < len(task.rungs) and share >= task.rungs[len(scores)]:
                volume = case.hypervolume(scorer.train.score(driver.search.plans).matrix)
                report(result([*finished, volume], seconds + driver.seconds))

        for seed, place in zip(task.seeds, places, strict=True):
            case = self.cases[place]
            scorer = Scorer(case.instance, self.scoring)
            run = Job(case.instance, checked_settings(settings | {"seed": seed})).run(watch=watch)
            if run.plans:
                finished.append(case.hypervolume(scorer.score_plans(run.plans).objectives))
            else:
                finished.append(0.0)
            seconds += run.record["search_seconds"]
        return result(finished, seconds)
