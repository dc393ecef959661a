"""What `--algorithm exact` proves of the field's benchmark files, and how far its bounds are from their optima.

Run `python -m benchmarks.exact [--seconds 120] [NAME ...]`. A name is any part of a file's, such as Dublin or _30_.
"""

import argparse
import csv
import math
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from benchmarks.common import DATA, show
from dockshift import solve

MOST_SMALL_PLACES = 28


class Result(NamedTuple):
    known: float  # the table's value
    cost: float
    lower_bound: float
    proven: bool


def rows(table: Path, names: list[str]) -> Iterator[dict[str, str]]:
    for row in csv.DictReader(table.read_text().splitlines()):
        if not names or any(name in row["file"] for name in names):
            yield row


def measure(file: Path, known: float, seconds: float, price: float | None = None) -> Result:
    """Solve the problem that a file brings with it, and print a line."""
    run = solve(file, algorithm="exact", price=price, seconds=seconds, tracking=False)
    record = run.record
    cost = math.inf
    if run.plans:
        cost = run.front.distance_m[0] + (price or 0) * run.front.unmet[0]
    bound = record["lower_bound"]
    verdict = "proven" if record["proven"] else f"{1 - bound / cost:.2%}"
    print(f"{file.stem:20}{known:12,.1f}{cost:12,.1f}{bound:12,.1f}{verdict:>8}{record['search_seconds']:9.1f}")
    return Result(known, cost, bound, record["proven"])


def deterministic(names: list[str], seconds: float) -> list[Result]:
    small: list[Result] = []
    large: list[Result] = []
    for row in rows(DATA / "brp" / "optima.csv", names):
        results = small if int(row["n_vertices"]) <= MOST_SMALL_PLACES else large
        results.append(measure(DATA / "brp" / row["file"], float(row["optimum"]), seconds))
    if small:
        proven = sum(result.proven and result.cost == result.known for result in small)
        show(f"optima proven with up to {MOST_SMALL_PLACES} places", proven, least=len(small))
    if large:
        gaps = [100 * (1 - result.lower_bound / result.known) for result in large]
        show("largest gap of a bound on the rest, %", max(gaps), most=10)
    return small + large


def stochastic(names: list[str], seconds: float) -> list[Result]:
    results = [
        measure(DATA / "sbrp" / row["file"], float(row["best_priced"]), seconds, float(row["price_m"]))
        for row in rows(DATA / "sbrp" / "best_seen.csv", names)
    ]
    if results:
        show("stochastic instances proven", sum(result.proven for result in results), least=None if names else 5)
    return results


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*")
    parser.add_argument("--seconds", type=float, default=120)
    arguments = parser.parse_args()
    print(f"{'instance':20}{'known':>12}{'found':>12}{'bound':>12}{'gap':>8}{'seconds':>9}")
    results = deterministic(arguments.names, arguments.seconds) + stochastic(arguments.names, arguments.seconds)
    if not results:
        parser.error("no file has any of these in its name")
    above = sum(result.lower_bound > result.known + 0.1 for result in results)  # the tables round to 0.1
    show("bounds above a known plan's cost", above, most=0)


if __name__ == "__main__":
    main()
