"""Working a step ahead on another core. Arrow and NumPy release the GIL, so the two steps overlap."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

Item = TypeVar("Item")


def one_ahead(items: Iterator[Item]) -> Iterator[Item]:
    """Yield the items, none of which is None. The next is made while the caller uses this one.

    Making an item must touch nothing that the caller changes. An error comes in its turn, as it would without a thread.
    """
    with ThreadPoolExecutor(1) as worker:
        coming = worker.submit(next, items, None)
        while (item := coming.result()) is not None:
            coming = worker.submit(next, items, None)
            yield item
