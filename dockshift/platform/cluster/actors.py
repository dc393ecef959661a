"""An evaluator whose workers are Ray actors."""

import logging
import math
import pickle
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple, TypeAlias

import ray
from ray import cloudpickle
from ray.exceptions import OutOfMemoryError, RayError, RayTaskError

from dockshift.evaluation.evaluator import Evaluator, Result, Work
from dockshift.evaluation.problem import Problem
from dockshift.platform.cluster.connection import ClusterSize, connect, send_by_value

_Handle: TypeAlias = "ray.actor.ActorHandle[Any]"
_Answer: TypeAlias = "ray.ObjectRef[Any]"

_START_SECONDS = 60  # for the first actor
_STRAGGLER_SECONDS = 20  # for the others; any that are later still join in when they are ready
_REPLACEMENTS = 10  # per actor

logger = logging.getLogger(__name__)


@contextmanager
def ray_evaluator(problem: Problem, *, address: str, workers: int | None = None) -> Iterator[Evaluator]:
    """Yield an evaluator of `workers` actors, spread over the nodes; by default, one for each core that joins."""
    with connect(address, workers=workers):
        for function in problem.objectives.functions.values():
            send_by_value(function)
        size = ClusterSize()
        available = size.cores
        if workers:
            evaluator = ActorEvaluator(problem, workers)
        else:
            evaluator = ActorEvaluator(problem, max(available, 1), following=size)
        try:
            evaluator.wait_for(min(workers or available, available))
            yield evaluator
        finally:
            evaluator.close()


class _Worker:
    """Holds the problem. Its arrays are in the node's shared memory, so a node receives them once."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem

    def ready(self) -> None:
        """Answer once the problem has arrived."""

    def call(self, message: bytes) -> bytes:
        # Pickle alone is faster than Ray's serialiser, and keeps writable arrays writable, so no kernel compiles again.
        function, tasks = pickle.loads(message)
        return pickle.dumps([function(self._problem, task) for task in tasks], pickle.HIGHEST_PROTOCOL)


_Actor: Any = ray.remote(num_cpus=1, scheduling_strategy="SPREAD")(_Worker)


class _Call(NamedTuple):
    chunk: int  # its position
    actor: _Handle


class ActorEvaluator:
    """Hands each chunk of tasks to the next free actor. A lost actor's tasks go to the others, and it is replaced."""

    def __init__(self, problem: Problem, count: int, following: ClusterSize | None = None) -> None:
        self.problem = problem
        self.actors: list[_Handle] = []
        self._shipped = ray.put(problem)
        self._starting: dict[_Answer, _Handle] = {}
        self._following = following
        self._count = 0
        self._replacements = 0
        self._grow(count)

    @property
    def workers(self) -> int:
        """How many tasks can run at once."""
        return max(len(self.actors), 1)

    def wait_for(self, count: int) -> None:
        """Wait a limited time for that many actors to be ready."""
        self._admit(1, _START_SECONDS)
        if self.actors:
            self._admit(count - len(self.actors), _STRAGGLER_SECONDS)
        if self._starting:
            logger.warning("%d actors are ready; %d still wait for a core.", len(self.actors), len(self._starting))

    def map(self, function: Callable[[Problem, Work], Result], tasks: Sequence[Work]) -> list[Result]:
        """Return `function(problem, task)` for each task, in order."""
        if self._following:
            self._grow(self._following.cores)
        self._admit(len(self._starting), 0)
        results: dict[int, list[Result]] = {}
        chunks = _chunks(tasks, self.workers)
        waiting = deque(range(len(chunks)))
        running: dict[_Answer, _Call] = {}
        while waiting or running:
            busy = [call.actor for call in running.values()]
            for actor in self._free(busy, len(waiting)):
                index = waiting.popleft()
                message = cloudpickle.dumps((function, chunks[index]))  # type: ignore[no-untyped-call]
                running[actor.call.remote(message)] = _Call(index, actor)
            if not running:  # no actor is left, and the search need not wait for a new one
                index = waiting.popleft()
                results[index] = [function(self.problem, task) for task in chunks[index]]
                continue
            if waiting:
                (answer,), _ = ray.wait(list(running))
            else:  # with nothing left to hand out, the order of the answers does not matter, which saves a call
                answer = next(iter(running))
            index, actor = running.pop(answer)
            try:
                results[index] = pickle.loads(ray.get(answer))
            except RayTaskError as error:
                raise error.cause from error
            except RayError as error:  # not the task's own: its actor, its node or its answer is gone
                waiting.append(index)
                self._replace(actor, error, "was lost")
        return [result for index in range(len(chunks)) for result in results[index]]

    def close(self) -> None:
        """Give the actors' cores back to the cluster."""
        for actor in (*self.actors, *self._starting.values()):
            ray.kill(actor)

    def _free(self, busy: list[_Handle], waiting: int) -> list[_Handle]:
        """Return an actor for each chunk to hand out now.

        A second chunk, queued behind the first, hides the round trip. The last few go only to idle actors.
        """
        loads = [sum(other is actor for other in busy) for actor in self.actors]
        idle = [actor for actor, load in zip(self.actors, loads, strict=True) if load == 0][:waiting]
        spare = max(waiting - len(idle) - len(self.actors), 0)
        with_room = [actor for actor, load in zip(self.actors, loads, strict=True) if load < 2]
        return idle + with_room[:spare]

    def _grow(self, count: int) -> None:
        while self._count < count:
            self._count += 1
            self._replacements += _REPLACEMENTS
            self._start()

    def _start(self) -> None:
        actor = _Actor.options(enable_task_events=False).remote(self._shipped)
        self._starting[actor.ready.remote()] = actor

    def _admit(self, count: int, seconds: float) -> None:
        """Put to work the actors that are ready, waiting up to `seconds` for `count` of them."""
        if count < 1 or not self._starting:
            return
        ready, _ = ray.wait(list(self._starting), num_returns=min(count, len(self._starting)), timeout=seconds)
        for answer in ready:
            actor = self._starting.pop(answer)
            self.actors.append(actor)
            try:
                ray.get(answer)
            except RayError as error:
                last_line = str(error).strip().splitlines()[-1]
                self._replace(actor, error, f"could not start ({last_line})")

    def _replace(self, actor: _Handle, error: RayError, fate: str) -> None:
        if not any(actor is other for other in self.actors):
            return
        self.actors = [other for other in self.actors if other is not actor]
        ray.kill(actor)
        if isinstance(error, OutOfMemoryError):
            fate = "was killed for lack of memory"
        logger.warning("A Ray actor %s. Its work is done elsewhere, and the result will not change.", fate)
        if self._replacements:
            self._replacements -= 1
            self._start()


def _chunks(tasks: Sequence[Work], workers: int) -> list[Sequence[Work]]:
    """Cut tasks into ever smaller chunks: large ones save round trips, and the small ones even out the finish."""
    chunks = []
    start = 0
    while start < len(tasks):
        size = math.ceil((len(tasks) - start) / (2 * workers))
        chunks.append(tasks[start : start + size])
        start += size
    return chunks
