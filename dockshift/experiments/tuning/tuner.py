"""Tuning one variant, by racing or by a sweep. Results in the journal are replayed, and only the rest are run."""

import logging
import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from statistics import fmean

import numpy as np

from dockshift.experiments.tuning.design import TuningDesign
from dockshift.experiments.tuning.objective import AnyObjective, Objective, TrialRuns
from dockshift.experiments.tuning.racing import iterated_racing
from dockshift.experiments.tuning.samplers import sample
from dockshift.experiments.tuning.space import Configuration
from dockshift.jobs.common import Progress
from dockshift.model.results.tuning import Trial
from dockshift.platform.cluster.scheduler import Outcome, Scheduler
from dockshift.store.tuning.journal import Journal, TrialResult

logger = logging.getLogger(__name__)


@dataclass
class Tuner:
    """Tunes one variant. `connect` is called only if a run is missing, and `on_trial` gets each finished trial."""

    design: TuningDesign
    variant: str
    journal: Journal
    connect: Callable[[], Scheduler[AnyObjective]]
    workers: int | None
    on_trial: Callable[[Trial], None]
    progress: Progress
    scales: Sequence[float] = ()  # of each instance, if there are several

    def __post_init__(self) -> None:
        self.errors: list[str] = []
        self._spent = 0  # runs of a race
        self._results = {self._key(one): one for one in self.journal.results if one.variant == self.variant}

    def run(self) -> list[Trial]:
        """Return every trial, ranked: the elite or complete ones, then the others by score, then the failures."""
        trials = self._race() if self.design.file.method == "racing" else self._sweep()
        return [replace(trial, rank=rank) for rank, trial in enumerate(sorted(trials, key=_standing), 1)]

    def _race(self) -> list[Trial]:
        file = self.design.file
        racing = iterated_racing(self.design.space, file.runs, np.random.default_rng(file.seed), self._measure)
        return [self._trial(one.number, one.configuration, one.scores, status) for one, status in racing]

    def _measure(self, due: Sequence[tuple[Configuration, int]]) -> list[float]:
        budget = self.design.file.runs
        tasks = [self._task(one, [seed]) for one, seed in due if (one, seed) not in self._results]
        self._spent += len(due) - len(tasks)
        if tasks:
            for outcome in self.connect().map(Objective.measure, tasks):
                self._keep(outcome)
                self._spent += 1
                self.progress(self._spent / budget, f"{self._spent} of at most {budget} runs")
        return [self._last_score(key) for key in due]

    def _last_score(self, key: tuple[Configuration, int]) -> float:
        if key not in self._results:
            return math.nan  # the run failed
        return self._results[key].scores[-1]

    def _sweep(self) -> list[Trial]:
        file = self.design.file
        space = self.design.space
        total = self.design.trials
        trials: list[Trial] = []  # numbered as they finish
        scores: dict[Configuration, float] = {}

        def add(configuration: Configuration) -> None:
            result = self._results.get((configuration, 0))
            if result is None:
                status = "failed"
            elif result.complete:
                status = "complete"
            else:
                status = "stopped"
            trials.append(self._trial(len(trials), configuration, [0], status))
            scores[configuration] = trials[-1].score

        def finish(outcome: Outcome[TrialRuns, TrialResult]) -> None:
            self._keep(outcome)
            add(space.configuration(outcome.task.tuned))
            self.progress(len(trials) / total, f"{len(trials)} of {total} trials")

        for configuration, _ in self._results:
            add(configuration)
        if len(trials) < total:
            self.connect()
            from dockshift.platform.cluster.tune import RUNGS, run_trials

            missing = islice(sample(file.method, space, file.seed, scores), total - len(trials))
            seeds = range(file.seeds * len(self.design.objective.training))
            rungs: Sequence[float] = ()
            earlier = None
            if file.early_stopping:
                rungs = RUNGS
                earlier = list(self._results.values())
            tasks = (self._task(configuration, seeds, rungs) for configuration in missing)
            run_trials(self.design.objective.measure, tasks, finish, workers=self.workers, halving=earlier)
        return trials

    def _task(self, configuration: Configuration, seeds: Sequence[int], rungs: Sequence[float] = ()) -> TrialRuns:
        """Return a configuration's runs. Here, as in racing, seeds are counted from the design's first."""
        design = self.design
        own = [design.first_seed + seed for seed in seeds]
        cases = [design.case_of(seed) for seed in seeds]
        tuned = design.space.named(configuration)
        return TrialRuns(self.variant, design.fixed(self.variant), tuned, own, rungs, cases, self.scales)

    def _key(self, result: TrialResult) -> tuple[Configuration, int]:
        return self.design.space.configuration(result.settings), result.seeds[0] - self.design.first_seed

    def _keep(self, outcome: Outcome[TrialRuns, TrialResult]) -> None:
        """Store a result, or report each kind of failure once. No failure is stored, so resuming tries it again."""
        if outcome.result is not None:
            self.journal.add(outcome.result)
            self._results[self._key(outcome.result)] = outcome.result
        elif outcome.error not in self.errors:
            tuned = ", ".join(f"{name} = {value}" for name, value in outcome.task.tuned.items())
            logger.warning("The trial with %s failed: %s", tuned, outcome.error)
            self.errors.append(str(outcome.error))

    def _trial(self, number: int, configuration: Configuration, seeds: Iterable[int], status: str) -> Trial:
        """Sum up a configuration's results that begin at these seeds."""
        results = [result for seed in seeds if (result := self._results.get((configuration, seed)))]
        score = math.nan if status == "failed" else round(_score(results), 9)
        runs = sum(len(one.seeds) for one in results)
        seconds = math.fsum(one.search_seconds for one in results)
        settings = self.design.space.named(configuration)
        trial = Trial(self.variant, number, status, score, runs, round(seconds, 4), settings)
        self.on_trial(trial)
        return trial


def _score(results: Sequence[TrialResult]) -> float:
    """Return the mean of each instance's mean, since a race may end before it has run all equally often."""
    by_instance: dict[tuple[str, ...], list[float]] = {}
    for result in results:
        by_instance.setdefault(tuple(result.instances), []).append(result.scores[-1])
    return fmean(map(fmean, by_instance.values()))


def _standing(trial: Trial) -> tuple[int, float, str | int]:
    if trial.status == "elite":
        return 0, 0, 0  # they keep the order in which racing ranked them
    if trial.status == "complete":
        return 0, -trial.score, repr(trial.settings)  # not its number: the order of finishing is a matter of chance
    if trial.status == "failed":
        return 1, math.inf, trial.trial
    return 1, -trial.score, trial.trial
