"""Trials on Ray Tune. Its own files go to a temporary folder: the caller keeps the results, and resumes from them."""

import tempfile
from collections.abc import Callable, Iterable, Iterator
from types import SimpleNamespace
from typing import Any, Generic

from ray import tune
from ray.tune.schedulers import ASHAScheduler
from ray.tune.search import Searcher
from ray.util import client

from dockshift.model.errors import InputError
from dockshift.platform.cluster.batches import Work
from dockshift.platform.cluster.connection import ClusterSize
from dockshift.platform.cluster.scheduler import RETRIES, Outcome
from dockshift.platform.environment import variables
from dockshift.store.tuning.journal import TrialResult

_EFFORTS = (1, 3, 9)  # in ninths of a trial; a third of the trials go on from each to the next
RUNGS = tuple(effort / _EFFORTS[-1] for effort in _EFFORTS[:-1])


def run_trials(
    function: Callable[[Work, Callable[[TrialResult], None]], TrialResult],
    tasks: Iterator[Work],
    finish: Callable[[Outcome[Work, TrialResult]], None],
    *,
    workers: int | None = None,
    halving: Iterable[TrialResult] | None = None,
) -> None:
    """Call `function(task, report)` for each task, on the connected cluster. Tasks are drawn as needed.

    `finish` gets what each last reported or returned, or why it failed. With `halving`, which holds the results of any
    earlier trials, ASHA stops the trials that lag when they report at one of `RUNGS`.
    """
    # Through Ray Client, Ray Tune would move to the cluster, away from the caller's files.
    if client.ray.is_connected():  # type: ignore[no-untyped-call]
        raise InputError("A sweep cannot run through a ray:// address. Send the command with `ray job submit`.")
    switches = {
        "RAY_AIR_NEW_OUTPUT": "0",  # it prints a banner whatever the verbosity
        "TUNE_DISABLE_AUTO_CALLBACK_LOGGERS": "1",
        "TUNE_DISABLE_SIGINT_HANDLER": "1",  # it would swallow Ctrl-C, and advise resuming from Ray's pickles
        "TUNE_GLOBAL_CHECKPOINT_S": "1000000",
        "TUNE_MAX_PENDING_TRIALS_PG": "1000000",  # the searcher sets the limit, which can then follow the cluster
    }
    with tempfile.TemporaryDirectory(prefix="dockshift-tune-") as storage, variables(switches):
        tune.Tuner(
            tune.with_parameters(_trial, function=function),
            tune_config=tune.TuneConfig(
                search_alg=_Searcher(tasks, finish, workers),
                scheduler=None if halving is None else _asha(halving),
                num_samples=-1,
                reuse_actors=True,  # a new process would spend longer on its imports than a trial takes
                trial_dirname_creator=lambda trial: str(trial.trial_id),
            ),
            run_config=tune.RunConfig(storage_path=storage, verbose=0, failure_config=tune.FailureConfig(RETRIES)),
        ).fit()


def _trial(config: dict[str, Any], function: Callable[..., TrialResult]) -> None:
    def report(result: TrialResult) -> None:
        effort = _EFFORTS[len(result.scores) - 1]
        # Results and tasks travel in a namespace, because Ray Tune takes plain containers apart.
        tune.report({"score": result.scores[-1], "effort": effort, "result": SimpleNamespace(content=result)})

    try:
        report(function(config["task"].content, report))
    except Exception as error:  # noqa: BLE001  # Ray would retry it, and the same seed would raise it again
        tune.report({"score": float("nan"), "error": f"{type(error).__name__}: {error}"})


def _asha(earlier: Iterable[TrialResult]) -> ASHAScheduler:
    """Return a scheduler that has seen the earlier trials, so that a resumed sweep is as strict as it was.

    Ray has no public way to tell it of them, so stand-ins take the place of its trials and its controller. Without
    this, the first trials after a resume meet no rivals, and run for up to 9 times as long as they should.
    """
    asha = ASHAScheduler("effort", "score", "max", max_t=_EFFORTS[-1], grace_period=_EFFORTS[0], reduction_factor=3)
    controller: Any = None
    for number, result in enumerate(earlier):
        trial: Any = SimpleNamespace(trial_id=f"earlier-{number}")
        asha.on_trial_add(controller, trial)
        for effort, score in zip(_EFFORTS, result.scores, strict=False):
            asha.on_trial_result(controller, trial, {"effort": effort, "score": score})
    return asha


class _Searcher(Searcher, Generic[Work]):
    """Hands Ray Tune the tasks, and the caller their outcomes."""

    def __init__(
        self, tasks: Iterator[Work], finish: Callable[[Outcome[Work, TrialResult]], None], workers: int | None
    ) -> None:
        super().__init__(metric="score", mode="max")
        self._tasks = tasks
        self._finish = finish
        self._workers = workers
        self._size = ClusterSize()
        self._running: dict[str, Work] = {}

    def suggest(self, trial_id: str) -> Any:
        # One trial more than there are cores waits, which tells an autoscaler to add a node.
        if len(self._running) >= (self._workers or self._size.cores + 1):
            return None
        task = next(self._tasks, None)
        if task is None:
            return Searcher.FINISHED
        self._running[trial_id] = task
        return {"task": SimpleNamespace(content=task)}

    def on_trial_complete(self, trial_id: str, result: dict[str, Any] | None = None, error: bool = False) -> None:
        task = self._running.pop(trial_id)
        if error or result is None:
            self._finish(Outcome(task, error=f"Its worker was lost, or could not load dockshift, {RETRIES + 1} times."))
        elif "error" in result:
            self._finish(Outcome(task, error=result["error"]))
        else:
            self._finish(Outcome(task, result["result"].content))

    def save(self, _checkpoint_path: str) -> None:
        """Save nothing: the caller's journal is the state."""

    def __getstate__(self) -> dict[str, object]:
        """Keep the driver's side out of the copy that Ray Tune pickles, and which nothing reads."""
        return {}
