"""Riders saved on real trips, and what planning for them costs in time.

Two trucks make all their moves at 04:00, after 20,000 iterations a plan. Imbalance is that of 07:00 to 08:00.
"""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.common import DATA, show
from dockshift import Instance, backtest, build_instance, solve

CREWS = {
    "trucks": 2,
    "capacity": 20,
    "shift_minutes": 360,
    "speed_kmh": 15,
    "minutes_per_stop": 3,
    "minutes_per_bike": 0.5,
}
CITIES = {  # the log, its zone, the first day, the nights, the riders lost with no trucks, and the share to save
    "oslo_2016": ("trips.csv.zip", "Europe/Oslo", "2016-06-17", 14, 2920.0, 0.29),
    "boston_2016": ("trips.parquet", "America/New_York", "2016-09-05", 28, 717.0, 0.23),
}


def city(name: str) -> Instance:
    """Build a city, with its depot at the stations' median position."""
    stations, (trips, timezone, *_) = DATA / name / "stations.csv", CITIES[name]
    depot = tuple(pd.read_csv(stations)[["lat", "lon"]].median())
    return build_instance(stations=stations, trips=DATA / name / trips, depot=depot, timezone=timezone, name=name)


def saved(seeds: int = 1) -> None:
    for name, (trips, _, first_day, nights, idle, target) in CITIES.items():
        instance, options = city(name), {"trips": DATA / name / trips, "first_day": first_day, "nights": nights}
        for seed in range(seeds):
            with tempfile.TemporaryDirectory() as folder:
                options |= {"out": Path(folder), "seed": seed, "workers": 1, "tracking": False}
                backtest(instance, **options | {"nights": 1}, iterations=1, **CREWS)  # compiles
                started = time.perf_counter()
                result = backtest(instance, **options, iterations=20_000, overwrite=True, **CREWS)
                outside = 1 - result.record["search_seconds"] / (time.perf_counter() - started)
            print(result.summary.to_string(index=False))
            show(f"{name}, the replay's error with no trucks", abs(result.summary["lost"][0] / idle - 1), most=0.01)
            show(f"{name}, the share that riders saves", result.summary["saved_share"].iloc[-1], least=target)
            show(f"{name}, the share of time outside searches", outside, most=0.2)


def speed() -> None:
    for name in CITIES:
        instance = city(name)
        for label, fleet in (("shifts", CREWS), ("no shifts", {"trucks": 2})):

            def seconds(fleet: dict = fleet, instance: Instance = instance, **settings: object) -> float:
                return solve(instance, iterations=40_000, workers=1, tracking=False, **fleet, **settings).record[
                    "search_seconds"
                ]

            ratios = [seconds(objective="riders") / seconds(recourse="fixed") for _ in range(3)]
            show(f"{name}, {label}, riders over fixed quantities", float(np.median(ratios)), most=1.5)


if __name__ == "__main__":
    for part in sys.argv[1:] or ("saved", "speed"):
        {"saved": saved, "speed": speed}[part]()
