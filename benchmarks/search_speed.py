"""How soon `lns` reaches a front on Barcelona. Run `python -m benchmarks.search_speed [PART ...]`."""

import sys
from statistics import median
from typing import Any

import moocore
import numpy as np
import pandas as pd

from benchmarks.common import BARCELONA, DATA, SEEDS, show
from benchmarks.fronts import REFERENCE
from benchmarks.released import COMMIT, call


def search(folder: str, settings: list[dict[str, Any]]) -> list[tuple[float, list[list[float]]]]:
    import dockshift

    city = dockshift.load_instance(folder)
    runs = [dockshift.solve(city, tracking=False, **one) for one in settings]
    return [(run.record["search_seconds"], run.scored.objectives.tolist()) for run in runs]


def medians(budgets: list[dict[str, Any]], *, released: bool = False, commit: str = COMMIT) -> np.ndarray:
    """Return, for each budget, the median seconds and the median hypervolume over the yardstick's."""
    yardstick = moocore.hypervolume(pd.read_csv(DATA / "barcelona" / "yardstick_front.csv"), ref=REFERENCE)
    settings = [budget | {"seed": seed} for budget in budgets for seed in SEEDS]
    done = call(search, str(BARCELONA), settings, released=released, commit=commit)
    figures = [(seconds, moocore.hypervolume(front, ref=REFERENCE) / yardstick) for seconds, front in done]
    return np.median(np.reshape(figures, (len(budgets), -1, 2)), axis=1)


def same_front() -> None:
    ratios = []
    for _ in range(3):
        [(seconds, volume)] = medians([{"iterations": 120_000}], released=True)
        ours = medians([{"iterations": count} for count in range(50_000, 100_001, 10_000)])
        needed = ours[ours[:, 1] >= volume, 0].min(initial=np.inf)
        print(f"hypervolume {volume:.4f}: the release in {seconds:.2f} s, this commit in {needed:.2f} s")
        ratios.append(seconds / needed)
    show("times as fast", median(ratios), least=5)


def half_the_time() -> None:
    """Give this commit half the seconds that an earlier one takes for its default budget."""
    ratios = []
    for _ in range(3):
        [(seconds, volume)] = medians([{}], released=True, commit="63f9ff2")
        [(_, ours)] = medians([{"seconds": seconds / 2}])
        print(f"63f9ff2 reaches {volume:.4f} in {seconds:.2f} s, and this commit {ours:.4f} in half of that")
        ratios.append(ours / volume)
    show("hypervolume, % over that of 63f9ff2", 100 * (median(ratios) - 1), least=0)


def against_time() -> None:
    limits = (0.1, 0.25, 0.5, 1, 2)
    for workers in (1, None):
        volumes = medians([{"seconds": seconds, "workers": workers} for seconds in limits])[:, 1]
        print(f"workers {workers or 'all'}:", dict(zip(limits, volumes.round(3).tolist(), strict=True)))


PARTS = {part.__name__: part for part in (same_front, half_the_time, against_time)}

if __name__ == "__main__":
    for name in sys.argv[1:] or PARTS:
        PARTS[name]()
