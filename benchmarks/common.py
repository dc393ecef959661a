"""What several benchmarks share: where the real data is, and how a figure is printed beside its target."""

import multiprocessing
import os
import resource
import sys
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

from dockshift import Instance, load_instance

DATA = Path(os.environ.get("DOCKSHIFT_DATA", Path(__file__).parents[2] / "shared" / "data"))
BARCELONA = DATA / "barcelona" / "instance"
SEEDS = range(5)


def barcelona() -> Instance:
    return load_instance(BARCELONA)


def show(name: str, value: float, *, least: float | None = None, most: float | None = None) -> None:
    """Print a figure, with its target if it has one."""
    target = ""
    if least is not None:
        target = f" (target at least {least:g}: {'met' if value >= least else 'MISSED'})"
    if most is not None:
        target = f" (target at most {most:g}: {'met' if value <= most else 'MISSED'})"
    print(f"{name}: {value:,.{0 if abs(value) >= 1000 else 3}f}{target}", flush=True)


def with_peak_memory(function: Callable[..., Any], *arguments: Any) -> tuple[Any, float]:
    """Call a function in a fresh process, and return its result and the process's peak memory in GB."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result(), pool.submit(_peak_gigabytes).result()


def _peak_gigabytes() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e9 if sys.platform == "darwin" else 1e9 / 1024)
