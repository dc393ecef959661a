"""The net gain of trucks that cost money, by replay, with and without leaving out the work that does not pay.

python -m benchmarks.money [van] [tonight] [sheets] [lookahead] [--days N] [--cities NAME ...]
"""

import argparse
import tempfile
from collections.abc import Callable
from dataclasses import replace
from datetime import date, timedelta
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

import dockshift
from benchmarks import promises, riders
from benchmarks.common import DATA, show
from benchmarks.daytime import FLEETS, fleet
from dockshift import Fleet, Instance
from dockshift.jobs.night import night_settings
from dockshift.jobs.replay import ReplayJob
from dockshift.jobs.replay_inputs import trips_of
from dockshift.model.arrays import Floats, Ints
from dockshift.model.city.fleet import changed_fleet
from dockshift.model.city.flows import day_start
from dockshift.model.money import shift_cost
from dockshift.model.results.interval import margin_of_error
from dockshift.operations.backtest.moves import City, Night, night_moves
from dockshift.policies.table import PolicyChoice
from dockshift.simulation.replay import Events, Replay

COSTS = {"cost_per_hour": 40, "cost_per_km": 0.5, "cost_per_shift": 30}
VANS = Fleet(**riders.CREWS, **COSTS)
VALUES = (3, 15)  # of a rider
BAY_AREA = "bay_area_2014"
LOGS = {  # and the first day
    BAY_AREA: ("trips.parquet", "2014-10-06"),
    **{name: (log, first_day) for name, (log, _, first_day, *_) in riders.CITIES.items()},
}


class Outcome(NamedTuple):
    """Each is by day."""

    lost: Ints
    cost: Floats
    hours: Floats


def city(name: str) -> Instance:
    """Build a city. The Bay Area has all five towns, and its depot in San Francisco."""
    if name != BAY_AREA:
        return riders.city(name)
    stations = pd.read_csv(promises.SOURCE / "stations.csv")
    return dockshift.build_instance(
        stations=promises.SOURCE / "stations.csv",
        trips=promises.SOURCE / "trips.parquet",
        depot=tuple(stations.loc[stations["city"] == promises.TOWN, ["lat", "lon"]].median()),
        timezone=promises.ZONE,
        name=name,
    )


def idle_job(name: str, count: int) -> ReplayJob:
    log, first_day = LOGS[name]
    instance = city(name)
    days = tuple(date.fromisoformat(first_day) + timedelta(later) for later in range(count))
    trips, _ = trips_of(instance, DATA / name / log, days)
    return ReplayJob(instance, trips, days, PolicyChoice.of("nothing"))


def driven(policy: str, crews: str, job: ReplayJob, value: float | None) -> Outcome:
    """Replay a policy among the riders."""
    trucks = changed_fleet(fleet(FLEETS[crews]), COSTS)
    choice = PolicyChoice(policy, {"rider_value": value})
    played = replace(job, city=replace(job.city, fleet=trucks), policy=choice).run()
    days = [job.days.index(shift.day) for shift in played.shifts]
    cost = np.bincount(days, [shift_cost(VANS, shift.minutes, shift.metres) for shift in played.shifts])
    return Outcome(played.lost, cost, np.bincount(days, [shift.minutes / 60 for shift in played.shifts]))


def at_once(job: ReplayJob, value: float | None) -> Outcome:
    """Plan each night as `tonight` does without `--timed`, and make its moves at 04:00."""
    shared = City(job.city, night_settings({"rider_value": value}))
    zone = job.city.flows.timezone
    replay = Replay(job.city.stations, job.city.stations.bikes, Events.of(job.trips, day_start(job.days[0], zone)))
    days = []
    for day in job.days:
        moves = night_moves(shared, Night(day, "riders", VANS, replay.levels.copy()))
        for _, station, quantity in moves.stops:
            replay.levels[station] += quantity
        trucks = len({truck for truck, _, _ in moves.stops})
        cost = shift_cost(VANS, moves.minutes, moves.metres) + VANS.cost_per_shift * max(trucks - 1, 0)
        lost_before = replay.lost.sum()
        replay.play_before(day_start(day + timedelta(1), zone))
        days.append((replay.lost.sum() - lost_before, cost, moves.minutes / 60))
    return Outcome(*np.array(days).T)


def compare(name: str, job: ReplayJob, play: Callable[[ReplayJob, float | None], Outcome]) -> None:
    """Print the daily means without the rule and with it. It should not lose by more than chance explains."""
    idle = job.run().lost
    without = play(job, None)
    for value in VALUES:
        ruled = play(job, value)
        before, after = (value * (idle - one.lost) - one.cost for one in (without, ruled))
        saved = f"{(idle - without.lost).mean():.0f} to {(idle - ruled.lost).mean():.0f} riders"
        hours = f"{without.hours.mean():.1f} to {ruled.hours.mean():.1f} hours"
        gains = f"net gain {before.mean():.0f} to {after.mean():.0f}"
        margin = round(margin_of_error(after - before))
        show(f"{name}, a rider worth {value}: {saved}, {hours}, {gains}", (after - before).mean(), least=-margin)


def van() -> None:
    """Plan one night in the Bay Area, where a second van has only distant work."""
    bay = city(BAY_AREA)
    levels = bay.stations.capacity * np.random.default_rng(0).beta(2, 2, len(bay.stations))
    options = {"date": "2014-10-15", "start": "22:00", "allow_stale": True, "workers": 1, "tracking": False}
    with tempfile.TemporaryDirectory() as folder:
        status = Path(folder, "status.csv")
        pd.DataFrame({"station_id": bay.stations.ids, "bikes": levels.round().astype(int)}).to_csv(status, index=False)
        plan = partial(dockshift.tonight, bay, status, out=Path(folder, "night"), fleet=VANS, speed_kmh=25, **options)
        for timed in (True, False):
            for value in (None, *VALUES):
                said = plan(timed=timed, rider_value=value).record["tonight"]
                print(f"{timed=}, {value=}: {said['riders_saved']:.1f} riders.", said["lines"][1], said["lines"][-1])


PLAYS = {
    "tonight": {"at once": at_once},
    "sheets": {crews: partial(driven, "sheets", crews) for crews in ("night", "day")},
    "lookahead": {crews: partial(driven, "lookahead", crews) for crews in ("night", "day")},
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=["van", *PLAYS])
    parser.add_argument("--days", type=int, default=14)
    parser.add_argument("--cities", nargs="+", default=list(LOGS))
    arguments = parser.parse_args()
    if "van" in arguments.parts:
        van()
    parts = [part for part in arguments.parts if part != "van"]
    for name in arguments.cities if parts else ():
        job = idle_job(name, arguments.days)
        for part in parts:
            for crews, play in PLAYS[part].items():
                compare(f"{name}, {part}, {crews}", job, play)


if __name__ == "__main__":
    main()
