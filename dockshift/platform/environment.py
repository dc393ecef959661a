"""Environment variables, cores, and the choice of a Ray cluster. Nothing here imports Ray or MLflow."""

import os
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

from dockshift.model.errors import InputError


@contextmanager
def variables(values: Mapping[str, str | None]) -> Iterator[None]:
    """Set environment variables, or unset them with None, and put back what they were."""
    before = {name: os.environ.get(name) for name in values}
    _set(values)
    try:
        yield
    finally:
        _set(before)


def _set(values: Mapping[str, str | None]) -> None:
    for name, value in values.items():
        if value is None:
            os.environ.pop(name, None)
        else:
            os.environ[name] = value


def cores() -> int:
    """Return the number of cores that this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def ray_is_chosen() -> bool:
    """Whether a cluster is already chosen: by `ray.init`, by `ray job submit`, or by RAY_ADDRESS."""
    if os.environ.get("RAY_ADDRESS"):
        return True
    return "ray" in sys.modules and sys.modules["ray"].is_initialized()


def chosen_address(ray: str | bool | None, default: str | None = None) -> str | None:
    """Turn a `ray=` argument into an address, or None for no Ray. True is the chosen cluster, or a local one."""
    if ray is False:
        return None
    if ray is True:
        return "auto" if ray_is_chosen() else "local"
    if not isinstance(ray, str | None):
        raise InputError(
            f'ray = {ray!r}: give True, "local", "auto" or an address. For a number of cores, use workers.'
        )
    return ray or default


def default_address(workers: int | None, runs: int) -> str | None:
    """Choose where independent runs go: the chosen cluster, else a local one if it can help, else this process."""
    if ray_is_chosen():
        return "auto"
    at_once = min(workers or cores(), runs)
    return "local" if at_once > 1 else None
