"""How near a backtest from five-minute levels alone comes to one on true trips.

The true trips are replayed with no trucks, and each station's level is read every five minutes. A city is built from
those readings alone, and riders are drawn from its flows.

Usage: python -m benchmarks.estimates [POLICY...].
"""

import sys
import tempfile
from dataclasses import replace
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.common import DATA, show
from benchmarks.riders import CITIES, CREWS, city
from dockshift import Instance, build_instance
from dockshift.ingest.trip_log import read_trip_log
from dockshift.jobs.replay import ReplayJob
from dockshift.model.city.depots import with_fleet
from dockshift.model.city.flows import Trips, day_start, estimated_share
from dockshift.policies.table import NOTHING, POLICIES, PolicyChoice
from dockshift.simulation.drawn_riders import drawn_trips
from dockshift.simulation.replay import Events, Replay
from dockshift.store.fleet_file import fleet_from

PERIOD = 300  # seconds between readings
SEEDS = range(3)
STARTS = {"two crews from 22:00": ("22:00", "22:00"), "one from 07:00, one from 13:00": ("07:00", "13:00")}


def from_levels(true_city: Instance, trips: Trips, last_day: date) -> Instance:
    """Build the city that a status history of these trips would give."""
    stations = true_city.stations
    zone = true_city.flows.timezone
    start = day_start(date.fromisoformat(true_city.flows.days[0]), zone)
    times = np.arange(start, day_start(last_day + timedelta(1), zone), PERIOD, dtype=np.int64)
    replay = Replay(stations, stations.capacity // 2, Events.of(trips, start))
    levels = []
    for moment in times:
        replay.play_through(moment)
        levels.append(replay.levels.copy())
    history = {
        "station_id": pd.Categorical.from_codes(np.tile(np.arange(len(stations)), len(times)), stations.ids),
        "timestamp": times.repeat(len(stations)),
        "num_bikes_available": np.ravel(levels),
    }
    with tempfile.TemporaryDirectory() as folder:
        status = Path(folder) / "status.parquet"
        pd.DataFrame(history).to_parquet(status)
        listed = DATA / true_city.name / "stations.csv"
        return build_instance(stations=listed, status=status, depot=true_city.depot, timezone=zone)


def with_crews(instance: Instance, starts: tuple[str, ...]) -> Instance:
    """Give the city one truck for each start time, and stations that are half full."""
    keys = "".join(f"{key} = {value}\n" for key, value in CREWS.items() if key != "trucks")
    kinds = [f'[[trucks]]\nname = "crew {crew}"\nstart_time = "{start}"\n{keys}' for crew, start in enumerate(starts)]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "fleet.toml"
        path.write_text("".join(kinds))
        fleet = fleet_from(path)
    stations = replace(instance.stations, bikes=instance.stations.capacity // 2)
    return with_fleet(replace(instance, stations=stations), fleet)


def saved(instance: Instance, trips: Trips, days: tuple[date, ...], policy: str) -> float:
    """Return the share of riders saved, in points."""
    idle, driven = (ReplayJob(instance, trips, days, PolicyChoice(name)).run().lost.sum() for name in (NOTHING, policy))
    return 100 * (1 - driven / idle)


def compare(name: str, first_day: date, nights: int, policies: list[str]) -> None:
    days = tuple(first_day + timedelta(night) for night in range(nights))
    true_city = city(name)
    log = DATA / name / CITIES[name][0]
    trips = read_trip_log(log, true_city, first_day=true_city.flows.days[0], last_day=days[-1])
    estimated_city = from_levels(true_city, trips, days[-1])
    draws = [drawn_trips(estimated_city, days, seed) for seed in SEEDS]
    show(f"{name}, the share of the flows that is estimated", estimated_share(estimated_city.flows))
    for label, starts in STARTS.items():
        for policy in policies:
            truth = saved(with_crews(true_city, starts), trips, days, policy)
            estimates = [saved(with_crews(estimated_city, starts), drawn, days, policy) for drawn in draws]
            listed = ", ".join(f"{estimate:.1f}" for estimate in estimates)
            print(f"{name}, {label}, {policy}: {truth:.1f}% on true trips, and {listed} on drawn riders")
            show("  the mean error, in points", np.abs(np.subtract(estimates, truth)).mean(), most=8)


if __name__ == "__main__":
    for name, (_, _, first_day, nights, *_) in CITIES.items():
        compare(name, date.fromisoformat(first_day), nights, sys.argv[1:] or list(POLICIES))
