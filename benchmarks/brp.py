"""Gaps on the field's benchmark files, at the default budget.

`brp` is the cities of Dell'Amico, Hadjicostantinou, Iori and Novellani (Omega, 2014), and `sbrp` the stochastic ones of
Dell'Amico, Iori, Novellani and Subramanian (2018). Run `python -m benchmarks.brp [SEEDS] [brp|sbrp]`.

The former have `--max-unmet 0`. The latter must visit every station, and have their published prices.
"""

import csv
import math
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path
from statistics import median

from benchmarks.common import DATA, SEEDS, show
from dockshift import Instance, load_instance, solve

PROOF_SECONDS = 120


class Gaps:
    """Percentages above a known value, for each instance and seed."""

    def __init__(self, name: str, seeds: Sequence[int]) -> None:
        self.name = name
        self.seeds = seeds
        self.rows: list[list[float]] = []

    def measure(self, instance: Instance, known: float, column: str, price: float | None = None) -> None:
        """Solve at each seed, and print how far the least value of a column is above the known one."""
        gaps = []
        for seed in self.seeds:
            front = solve(instance, price=price, seed=seed, tracking=False).front
            gaps.append(100 * (front[column].min() / known - 1) if len(front) else math.inf)
        self.rows.append(gaps)
        print(f"{instance.name:20}{self.name:14}{known:12,.1f}", *(f"{gap:7.3f}" for gap in gaps), flush=True)

    def show(self, most: float) -> None:
        gaps = [gap for row in self.rows for gap in row]
        print(f"{sum(gap <= 0 for gap in gaps)} of {len(gaps)} runs reach the {self.name}")
        show("  largest median gap, %", max(map(median, self.rows)), most=most)
        show("  largest gap, %", max(gaps))


def listed(table: Path) -> Iterator[tuple[Instance, dict[str, str]]]:
    """Yield each instance that a table of known values lists, with its row."""
    for row in csv.DictReader(table.read_text().splitlines()):
        yield load_instance(table.parent / row["file"]), row


def deterministic(seeds: Sequence[int]) -> None:
    for table, column in (("optima.csv", "optimum"), ("open/best_seen.csv", "best_seen")):
        gaps = Gaps(column, seeds)
        for instance, row in listed(DATA / "brp" / table):
            gaps.measure(instance, float(row[column]), "distance_m")
        gaps.show(most=0)


def least_distance(instance: Instance) -> float:
    """Return the length of the shortest plan or, failing a proof, a lower bound, which can only overstate a gap."""
    record = solve(instance, algorithm="exact", price=0, seconds=PROOF_SECONDS, tracking=False).record
    if not record["proven"]:
        print(f"{instance.name}: no proof in {PROOF_SECONDS} s, so its gaps are from the lower bound")
    return record["lower_bound"]


def stochastic(seeds: Sequence[int]) -> None:
    shortest = Gaps("shortest plan", seeds)
    priced = Gaps("best_priced", seeds)
    for instance, row in listed(DATA / "sbrp" / "best_seen.csv"):
        shortest.measure(instance, least_distance(instance), "distance_m")
        priced.measure(instance, float(row["best_priced"]), "priced_cost", float(row["price_m"]))
    shortest.show(most=0.5)
    priced.show(most=0.2)


def main() -> None:
    parts = {"brp": deterministic, "sbrp": stochastic}
    seeds = range(int(sys.argv[1])) if sys.argv[1:] else SEEDS
    for name in sys.argv[2:] or parts:
        parts[name](seeds)


if __name__ == "__main__":
    main()
