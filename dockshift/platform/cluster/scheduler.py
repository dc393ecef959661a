"""Whole runs, spread over Ray or done in this process."""

import logging
import time
import traceback
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any, Generic, NamedTuple, TypeAlias, TypeVar

from dockshift.platform.cluster.batches import Backlog, Result, TaskBatch, Work

if TYPE_CHECKING:
    from ray import ObjectRef

Shared = TypeVar("Shared")
_Answer: TypeAlias = "ObjectRef[Any]"  # Ray's handle on a `_BatchReport` that is to come

RETRIES = 3  # after a lost worker or node. An exception is not retried: the same seed would raise it again
_POLL_SECONDS = 2  # the longest wait for a result, after which the cluster's size is checked again
_WARNING_SECONDS = 60  # between warnings that the cluster has no cores

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Outcome(Generic[Work, Result]):
    """A task with its result, or with the `error` in a line and its `details`."""

    task: Work
    result: Result | None = None
    error: str | None = None
    details: str = ""


class _Attempt(NamedTuple, Generic[Result]):
    """An outcome without its task, which a worker need not send back."""

    result: Result | None
    error: str | None = None
    details: str = ""


class _BatchReport(NamedTuple, Generic[Result]):
    """The attempts at a batch's first tasks. If the batch as a whole failed, there is one attempt and no time."""

    attempts: list[_Attempt[Result]]
    seconds: float | None
    lost: bool = False  # its worker, so another may do better


@contextmanager
def scheduler(
    shared: Shared,
    *,
    address: str | None,
    workers: int | None = None,
    functions: Iterable[Callable[..., object]] = (),
    threads: int = 1,
) -> Iterator["Scheduler[Shared]"]:
    """Yield a scheduler whose tasks all see `shared`, which each node receives once.

    Without an address, tasks run in this process, on `threads` threads. `functions` are the user's own functions that
    the tasks call. Their code is sent along, since workers may lack their files.
    """
    if address is None:
        yield Scheduler(shared, threads)
        return
    from dockshift.platform.cluster.connection import connect, send_by_value

    with connect(address, workers=workers):
        for function in functions:
            send_by_value(function)
        yield _RayScheduler(shared, workers)


class Scheduler(Generic[Shared]):
    """Does tasks in this process."""

    def __init__(self, shared: Shared, threads: int = 1) -> None:
        self._shared = shared
        self._threads = threads

    def map(self, function: Callable[[Shared, Work], Result], tasks: Iterable[Work]) -> Iterator[Outcome[Work, Result]]:
        """Yield the outcome of `function(shared, task)` for each task, in no set order."""

        def outcome(task: Work) -> Outcome[Work, Result]:
            return Outcome(task, *_attempt(function, self._shared, task))

        if self._threads == 1:
            yield from map(outcome, tasks)
        else:
            with ThreadPoolExecutor(self._threads) as threads:
                yield from threads.map(outcome, tasks)


class _RayScheduler(Scheduler[Shared]):
    """Keeps each core busy with a batch of tasks, and one more waiting."""

    def __init__(self, shared: Shared, workers: int | None) -> None:
        import ray

        from dockshift.platform.cluster.connection import ClusterSize

        self._shipped = ray.put(shared)
        self._workers = workers
        # Given any retries, Ray repeats a task that it killed for memory without end. So `map` counts them itself.
        self._remote: Any = ray.remote(num_cpus=1, max_retries=0)(_attempt_batch)
        self._size = ClusterSize()

    def map(self, function: Callable[[Shared, Work], Result], tasks: Iterable[Work]) -> Iterator[Outcome[Work, Result]]:
        backlog = Backlog(tasks)
        last_warning = time.monotonic()
        running: dict[_Answer, TaskBatch[Work]] = {}  # a batch that is sent again has two answers
        suspects: set[TaskBatch[Work]] = set()  # those that were in flight when a node was lost
        losses = Counter[TaskBatch[Work]]()
        lost_nodes = self._size.lost_nodes

        def send(batches: Iterable[TaskBatch[Work]]) -> None:
            for batch in batches:
                answer = self._remote.remote(function, self._shipped, batch)
                running[answer] = batch

        try:
            while True:
                # Ray now and then never notices that a batch was on a lost node. So any that was in flight then, and
                # is still unfinished when no others wait, is sent again. Tasks are pure, so either answer serves.
                if self._size.lost_nodes != lost_nodes:
                    lost_nodes = self._size.lost_nodes
                    suspects = set(running.values())
                in_flight = len(set(running.values()))
                room = max(self._window() - in_flight, 0)
                fresh = backlog.take(room, self._usable_cores())
                send(fresh)
                if len(fresh) < room:
                    send(suspects)
                    suspects.clear()
                if not running:
                    return
                for batch, answer in _collect(running).items():
                    suspects.discard(batch)
                    report = _report(answer)
                    if report.seconds is not None:
                        backlog.note(batch, len(report.attempts), report.seconds)
                    elif len(batch.tasks) > 1:  # so that a task that kills workers spoils only itself
                        send(TaskBatch([task]) for task in batch.tasks)
                        continue
                    elif report.lost and losses[batch] < RETRIES:
                        losses[batch] += 1
                        send([batch])
                        continue
                    yield from (Outcome(task, *one) for task, one in zip(batch.tasks, report.attempts, strict=False))
                if not self._size.cores and time.monotonic() - last_warning > _WARNING_SECONDS:
                    logger.warning("The Ray cluster has no cores. Waiting for a node to join.")
                    last_warning = time.monotonic()
        finally:
            _cancel(running)

    def _usable_cores(self) -> int:
        cores = self._size.cores
        return min(cores, self._workers or cores)

    def _window(self) -> int:
        """Return how many batches may be in flight. The waiting ones also tell an autoscaler to add nodes."""
        cores = self._size.cores
        if self._workers is not None and self._workers < cores:
            return self._workers
        return 2 * max(cores, 1)


def _attempt(function: Callable[[Shared, Work], Result], shared: Shared, task: Work) -> _Attempt[Result]:
    try:
        return _Attempt(function(shared, task))
    except (Exception, SystemExit) as error:  # noqa: BLE001  # whatever a run raises is its outcome
        return _Attempt(None, f"{type(error).__name__}: {error}", traceback.format_exc())


def _attempt_batch(
    function: Callable[[Shared, Work], Result], shared: Shared, batch: TaskBatch[Work]
) -> _BatchReport[Result]:
    attempts, seconds = batch.begin(partial(_attempt, function, shared))
    return _BatchReport(attempts, seconds)


def _collect(running: dict[_Answer, TaskBatch[Work]]) -> dict[TaskBatch[Work], _Answer]:
    """Wait a while, and move out the batches that have answered."""
    import ray

    answers = list(running)
    # A wait costs as much as there are batches in flight, so among many it is for several.
    ray.wait(answers, num_returns=1 + len(answers) // 64, timeout=_POLL_SECONDS)
    ready, _ = ray.wait(answers, num_returns=len(answers), timeout=0)
    finished = {running.pop(answer): answer for answer in ready}
    copies = [answer for answer, batch in running.items() if batch in finished]
    for copy in copies:
        ray.cancel(copy, force=True)
        del running[copy]
    return finished


def _cancel(answers: Iterable[_Answer]) -> None:
    import ray

    if ray.is_initialized():
        for answer in answers:
            ray.cancel(answer, force=True)


def _report(answer: _Answer) -> _BatchReport[Any]:
    """Return the worker's report or, if Ray has none, one that says why."""
    import ray

    try:
        report: _BatchReport[Any] = ray.get(answer)
    except ray.exceptions.RayTaskError as error:  # the worker could not even load the task
        last_line = str(error).strip().splitlines()[-1]
        return _BatchReport([_Attempt(None, last_line, str(error))], seconds=None)
    except ray.exceptions.RayError as error:
        cause = f"Its worker was lost {RETRIES + 1} times ({type(error).__name__})."
        if isinstance(error, ray.exceptions.OutOfMemoryError):
            cause += " Its node ran short of memory: give fewer --workers, or use larger nodes."
        return _BatchReport([_Attempt(None, cause, str(error))], seconds=None, lost=True)
    return report
