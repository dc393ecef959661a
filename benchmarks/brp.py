"""Gaps to the proven optima of Dell'Amico, Hadjicostantinou, Iori and Novellani (Omega, 2014), in 5 s each.

Their problem is ours with one scenario, a truck per station, the best start load and nothing unmet.
Run `python -m benchmarks.brp [SEEDS]`.
"""

import csv
import json
import math
import sys
from pathlib import Path
from statistics import mean, median

import numpy as np

from benchmarks.common import DATA, SEEDS, show
from dockshift import Fleet, Instance, Scenarios, Stations, solve


def instance_from_brp(path: Path) -> Instance:
    source = json.loads(path.read_text())
    need = -np.array(source["demands"][1:])  # their positive demand is a pickup
    ids = tuple(map(str, range(1, len(need) + 1)))
    return Instance(
        name=path.stem,
        stations=Stations(ids, ids, capacity=abs(need), bikes=np.maximum(-need, 0)),
        fleet=Fleet(trucks=len(need), capacity=source["vehicle_capacity"], start_load="best"),
        train=Scenarios(("day",), need[None], np.ones(1)),
        road_distances=np.array(source["distance_matrix"]),
    )


def gap(instance: Instance, optimum: float, seed: int) -> float:
    """Return the percentage by which the plan found is longer than the optimum."""
    front = solve(instance, max_unmet=0, seconds=5, seed=seed, tracking=False).front
    return 100 * (front.distance_m[0] / optimum - 1) if len(front) else math.inf


def main() -> None:
    seeds, medians = range(int(sys.argv[1])) if sys.argv[1:] else SEEDS, []
    for row in csv.DictReader((DATA / "brp" / "optima.csv").read_text().splitlines()):
        gaps = [gap(instance_from_brp(DATA / "brp" / row["file"]), float(row["optimum"]), seed) for seed in seeds]
        medians.append(median(gaps))
        print(f"{row['file']:24}", *(f"{value:5.2f}" for value in gaps), flush=True)
    show("mean gap, %", mean(medians), most=0.2)
    show("largest gap, %", max(medians), most=1.5)


if __name__ == "__main__":
    main()
