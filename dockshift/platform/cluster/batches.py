"""Grouping short tasks for a large cluster. Ray costs the driver milliseconds a message, however little that holds."""

import math
import time
from collections import deque
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from itertools import islice
from typing import Generic, TypeVar

Work = TypeVar("Work")
Result = TypeVar("Result")

_CORES_A_TASK = 16  # a batch grows by a task for each so many cores, which keeps the rate of messages even
_SECONDS = 4  # after this long a worker hands back the rest of its batch, for others to share


@dataclass(frozen=True, eq=False)
class TaskBatch(Generic[Work]):
    """Tasks that travel together."""

    tasks: list[Work]

    def begin(self, do: Callable[[Work], Result]) -> tuple[list[Result], float]:
        """Do the first task, and as many more as time allows. Return their results, and the seconds that they took."""
        started = time.monotonic()
        results = []
        for task in self.tasks:
            results.append(do(task))
            if time.monotonic() - started > _SECONDS:
                break
        return results, time.monotonic() - started


class Backlog(Generic[Work]):
    """The tasks that are still to send. They go singly until some have proved to be short."""

    def __init__(self, tasks: Iterable[Work]) -> None:
        self._undrawn = iter(tasks)
        self._returned = deque[Work]()
        self._fitting = 1  # how many tasks a worker can do in `_SECONDS`

    def take(self, count: int, cores: int) -> list[TaskBatch[Work]]:
        """Return `count` batches of even size, or fewer if the tasks run out."""
        batch_size = min(self._fitting, 1 + cores // _CORES_A_TASK)
        most = count * batch_size
        tasks = [self._returned.popleft() for _ in range(min(most, len(self._returned)))]
        tasks += islice(self._undrawn, most - len(tasks))
        return [TaskBatch(tasks[first::count]) for first in range(min(count, len(tasks)))]

    def note(self, batch: TaskBatch[Work], done: int, seconds: float) -> None:
        """Learn how many tasks fit a batch, and take back those that its worker had no time for."""
        self._fitting = math.ceil(_SECONDS * done / max(seconds, 1e-3))
        self._returned.extendleft(reversed(batch.tasks[done:]))
