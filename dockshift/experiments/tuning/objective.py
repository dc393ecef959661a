"""What a tuning maximises. For algorithms it is a front's hypervolume, on a scale fixed before the first run."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from contextlib import nullcontext
from typing import Any, Generic, NamedTuple, Protocol, TypeAlias, TypeVar

import numpy as np

from dockshift.evaluation.objective_scores import full_scores, reference_point
from dockshift.evaluation.problem import Problem
from dockshift.evaluation.scoring import Scorer
from dockshift.jobs.job import Job, checked_settings
from dockshift.jobs.price import PRICED_COST
from dockshift.model.arrays import Floats
from dockshift.model.city.instance import Instance, instance_notes
from dockshift.model.errors import errors_in
from dockshift.model.objectives import listed
from dockshift.model.results.tuning import Value
from dockshift.model.scores import Scores
from dockshift.model.settings import Settings
from dockshift.search.driver import Driver
from dockshift.search.progress import box_share
from dockshift.store.tuning.journal import TrialResult


class RunScore(NamedTuple):
    """What a run has reached, and in what time."""

    score: float
    seconds: float


# It is given the fraction of a run that is done, and a way to score the run so far.
Watch = Callable[[float, Callable[[], RunScore]], None]


class _Named(Protocol):
    @property
    def name(self) -> str: ...


AnyCase = TypeVar("AnyCase", bound=_Named)


class Case(NamedTuple):
    """An instance with its name, and the reference point of its hypervolumes."""

    name: str
    instance: Instance
    reference: Floats

    def hypervolume(self, objectives: Floats) -> float:
        """Return the share of the box below the reference point that the plans dominate."""
        return box_share(objectives, self.reference)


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
    """Return the settings with each label of a user's code replaced by its value in `by_label`."""
    replaced: dict[str, object] = dict(settings)
    for name, value in settings.items():
        if isinstance(value, str) and value in by_label:
            replaced[name] = by_label[value]
        elif name == "objectives":
            replaced[name] = [by_label.get(str(entry), entry) for entry in listed(value)]
    return replaced


class Objective(ABC, Generic[AnyCase]):
    """All that a worker needs. A case is an instance, with what it takes to score a run there."""

    def __init__(self, training: list[AnyCase], tests: list[AnyCase]) -> None:
        self.training = sorted(training, key=lambda case: case.name)  # so that their order changes no draw
        self.tests = tests
        self.cases = [*self.training, *tests]

    @abstractmethod
    def entry(self, case: AnyCase) -> dict[str, Any]:
        """Return what the record says of an instance."""

    @abstractmethod
    def notes(self, case: AnyCase) -> list[str]:
        """Return what a reader should know of an instance's data."""

    @abstractmethod
    def was_tuned_on(self, case: AnyCase) -> bool:
        """Tell whether a test's data took part in choosing the winner."""

    @abstractmethod
    def _run(self, case: AnyCase, settings: Mapping[str, Value], seed: int, watch: Watch) -> RunScore:
        """Do one run."""

    def measure(self, task: TrialRuns, report: Callable[[TrialResult], None] | None = None) -> TrialResult:
        """Do a task's runs and return their mean score. At each rung, `report` gets the mean so far, and may raise."""
        places = task.cases or [0] * len(task.seeds)
        round_size = len(set(places))
        finished: list[float] = []
        scores: list[float] = []
        seconds = 0.0

        def result(run_scores: list[float], seconds: float) -> TrialResult:
            begun = places[: len(run_scores)]
            scales = np.take(task.scales, begun) if task.scales else 1
            scores.append(float(np.mean(np.divide(run_scores, scales))))
            names: Sequence[str] = ()
            if len(self.training) > 1:
                names = [self.cases[place].name for place in begun]
            seeds = task.seeds[: len(run_scores)]
            complete = len(scores) > len(task.rungs)
            return TrialResult(task.variant, task.tuned, seeds, [*scores], complete, round(seconds, 4), names)

        def watch(share_of_run: float, so_far: Callable[[], RunScore]) -> None:
            rounds, position = divmod(len(finished), round_size)
            if report is None or position < round_size - 1:  # no trial is judged on only some of the instances
                return
            share = (rounds + share_of_run) / (len(task.seeds) // round_size)
            while len(scores) < len(task.rungs) and share >= task.rungs[len(scores)]:
                run = so_far()
                report(result([*finished, run.score], seconds + run.seconds))

        for seed, place in zip(task.seeds, places, strict=True):
            run = self._run(self.cases[place], {**task.fixed, **task.tuned}, seed, watch)
            finished.append(run.score)
            seconds += run.seconds
        return result(finished, seconds)


AnyObjective: TypeAlias = Objective[Any]


class FrontObjective(Objective[Case]):
    """A run is a search. Its front is scored on every training day, whatever scenarios it searched on."""

    def __init__(
        self,
        training: Mapping[str, Instance],
        tests: Mapping[str, Instance],
        settings: Settings,
        operators: Mapping[Value, object],
    ) -> None:
        self.operators = operators  # users' own, by label
        self.scoring = settings.model_copy(update={"scenarios": "all", "redraw": False})
        self._names = settings.chosen_objectives.names
        if settings.price is not None:
            self._names = (PRICED_COST,)
        limited = {"distance_m": settings.max_distance, "unmet": settings.max_unmet}
        limits = [limited.get(name) or np.inf for name in self._names]
        several = len(training) + len(tests) > 1
        cases = []
        for name, instance in [*training.items(), *tests.items()]:
            with errors_in(name) if several else nullcontext():
                scorer = Scorer(instance, self.scoring)
                cases.append(Case(name, scorer.instance, np.minimum(self._reference(scorer.train), limits)))
        super().__init__(cases[: len(training)], cases[len(training) :])

    def entry(self, case: Case) -> dict[str, Any]:
        """Return what the record says of an instance."""
        point = dict(zip(self._names, case.reference.tolist(), strict=True))
        identity = Job(case.instance, self.scoring).identity["instance"]
        return {**identity, "name": case.name, "reference_point": point}

    def notes(self, case: Case) -> list[str]:
        """Return what a reader should know of an instance's data."""
        return instance_notes(case.instance)

    def was_tuned_on(self, case: Case) -> bool:
        """Tell whether a test's instance took part in choosing the winner."""
        return any(one.instance.digest == case.instance.digest for one in self.training)

    def _reference(self, problem: Problem) -> Floats:
        if self.scoring.price is None:
            return reference_point(problem)
        return Scores(problem.reference_point[None]).priced(self.scoring.price)

    def _points(self, scores: Floats) -> Floats:
        """Return what a hypervolume is taken of. With a price, the cost is the one objective."""
        if self.scoring.price is None:
            return self.scoring.chosen_objectives.pick(scores)
        return Scores(scores).priced(self.scoring.price)[:, None]

    def _run(self, case: Case, settings: Mapping[str, Value], seed: int, watch: Watch) -> RunScore:
        scorer = Scorer(case.instance, self.scoring)

        def after_step(driver: Driver) -> None:
            def so_far() -> RunScore:
                scores = full_scores(scorer.train, driver.search.plans)
                return RunScore(case.hypervolume(self._points(scores)), driver.seconds)

            watch(1 if driver.done else driver.fraction, so_far)

        values = with_labels_replaced(settings, self.operators) | {"seed": seed}
        run = Job(case.instance, checked_settings(values)).run(watch=after_step)
        volume = 0.0
        if run.plans:
            columns = scorer.score_plans(run.plans).columns
            scores = np.column_stack([columns[name] for name in scorer.train.objectives.scored])
            volume = case.hypervolume(self._points(scores))
        return RunScore(volume, run.record["search_seconds"])
