"""Aiming at a contract that prices five stations: the minutes that it saves there, and what that costs in riders.

The five are those with the most minutes empty or full, within the hours, when no truck drives. With `busiest`, they
are those with the most riders. Run `python -m benchmarks.contract [CITY[:busiest] ...]`.

A minute costs 1, from 06:00 to 22:00. San Francisco has 28 days and one night truck, and Oslo 14 days and two.
`lookahead` has a crew from 07:00 and one from 13:00.
"""

import sys
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import replace
from datetime import date, timedelta
from itertools import product
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from benchmarks import promises, riders
from benchmarks.common import DATA, show
from dockshift import Fleet, Instance
from dockshift.ingest.trip_log import read_trip_log
from dockshift.jobs.night import night_settings
from dockshift.jobs.replay import ReplayJob
from dockshift.model.arrays import Ints
from dockshift.model.city.fleet import MixedFleet, TruckKind
from dockshift.model.city.flows import Trips, day_start
from dockshift.model.contract import Contract
from dockshift.model.contract_spells import Counts, count_spells
from dockshift.operations.backtest.moves import City, Night, night_moves
from dockshift.policies.table import PolicyChoice
from dockshift.simulation.replay import Events, Replay
from dockshift.simulation.shifts import Visit
from dockshift.simulation.spells import spells_of

HOURS = "06:00-22:00"
STATIONS = 5
CONTRACTS = {
    "minutes": {"empty_per_minute": 1, "full_per_minute": 1},
    "breaches": {"grace_minutes": 30, "empty_per_spell": 60, "full_per_spell": 60},
}


class Trial(NamedTuple):
    """A city's real trips on some days."""

    city: Instance
    trips: Trips
    days: tuple[date, ...]
    trucks: int

    @property
    def edges(self) -> list[float]:
        return [day_start(day, self.city.flows.timezone) for day in (*self.days, self.days[-1] + timedelta(1))]


class Played(NamedTuple):
    """A replay, with the trucks' stops."""

    replay: Replay
    visits: list[Visit]

    def counts(self, trial: Trial, contract: Contract) -> Counts:
        stations = trial.city.stations
        spells = spells_of(self.replay, self.visits, stations.capacity, trial.edges[0], trial.edges[-1])
        return count_spells(spells, contract.terms(stations.ids), trial.edges, trial.city.flows.timezone)


def trial_of(name: str) -> Trial:
    if name == "bay_area_2014":
        with tempfile.TemporaryDirectory() as folder:
            city = promises.city(Path(folder))
        log, first, count, trucks = "trips.parquet", date(2014, 10, 1), 28, 1
    else:
        city = riders.city(name)
        log, _, first_day, count, *_ = riders.CITIES[name]
        first, trucks = date.fromisoformat(first_day), 2
    days = tuple(first + timedelta(later) for later in range(count))
    city = replace(city, stations=replace(city.stations, bikes=city.stations.capacity // 2))
    return Trial(city, read_trip_log([DATA / name / log], city, first_day=days[0], last_day=days[-1]), days, trucks)


def by_night(trial: Trial, aim: str = "riders", **money: object) -> Played:
    """Make each night's planned moves at 04:00, as a backtest without a policy does."""
    city = trial.city
    shared = City(city, night_settings({"objective": aim, **money}))
    fleet = Fleet(**riders.CREWS | {"trucks": trial.trucks})
    replay = Replay(city.stations, city.stations.bikes, Events.of(trial.trips, trial.edges[0]))
    visits = []
    for day, start, end in zip(trial.days, trial.edges, trial.edges[1:], strict=False):
        for _, station, quantity in night_moves(shared, Night(day, "riders", fleet, replay.levels.copy())).stops:
            replay.levels[station] += quantity
            visits.append(Visit(int(start), station, quantity))
        replay.play_before(end)
    return Played(replay, visits)


def by_day(trial: Trial, policy: str = "lookahead", **parameters: object) -> Played:
    """Drive a shift from 07:00 and another from 13:00."""
    kinds = (TruckKind(**riders.CREWS | {"trucks": 1}, name=start, start_time=start) for start in ("07:00", "13:00"))
    city = replace(trial.city, fleet=MixedFleet((), tuple(kinds)))
    replayed = ReplayJob(city, trial.trips, trial.days, PolicyChoice(policy, parameters)).run()
    return Played(replayed.replay, [visit for shift in replayed.shifts for visit in shift.visits])


def cases(trial: Trial, play: Callable[..., Played], five: Ints, contracts: dict[str, Contract]) -> Iterator[tuple]:
    stations = trial.city.stations
    weights = np.where(np.isin(np.arange(len(stations)), five), 10.0, 1.0)
    yield "riders", play(trial)
    yield "tenfold weights", play(trial._replace(city=replace(trial.city, stations=replace(stations, weights=weights))))
    yield "minutes", play(trial, aim="contract", contract=contracts["minutes"])
    for value in (100, 1):
        yield f"minutes, a rider {value}", play(trial, aim="contract", contract=contracts["minutes"], rider_value=value)
    yield "breaches", play(trial, aim="contract", contract=contracts["breaches"])


def in_hindsight(trial: Trial, five: Ints, contract: Contract) -> float:
    """Estimate the least that night work could leave without foreseeing single days.

    At 04:00, the five are set to the levels that turn out best for that kind of day, and all others half full.
    """
    stations = trial.city.stations
    events = Events.of(trial.trips, trial.edges[0])
    kinds = np.is_busday(trial.days).astype(int)

    def minutes(levels: Ints) -> float:
        replay = Replay(stations, stations.bikes, events)
        visits = []
        for kind, start, end in zip(kinds, trial.edges, trial.edges[1:], strict=False):
            visits += [Visit(int(start), *move) for move in enumerate(levels[kind] - replay.levels)]
            replay.levels[:] = levels[kind]
            replay.play_before(end)
        return Played(replay, visits).counts(trial, contract).penalties.sum() / len(trial.days)

    best = np.tile(stations.bikes, (2, 1))
    for _, kind, station in product(range(2), range(2), five):
        choices = np.tile(best, (stations.capacity[station] + 1, 1, 1))
        choices[:, kind, station] = np.arange(len(choices))
        best = min(choices, key=minutes)
    return minutes(best)


def compare(name: str, rule: str = "minutes") -> None:
    trial = trial_of(name)
    idle = by_day(trial, "nothing")
    ranks = {
        "minutes": idle.counts(trial, Contract(hours=HOURS)).minutes.sum(axis=(0, 2)),
        "busiest": np.bincount(idle.replay.events.station),
    }
    five = np.argsort(-ranks[rule])[:STATIONS]
    ids = [trial.city.stations.ids[station] for station in five]
    contracts = {key: Contract(hours=HOURS, groups=[{"stations": ids, **own}]) for key, own in CONTRACTS.items()}

    def row(trucks: str, aim: str, played: Played) -> dict[str, object]:
        counts = played.counts(trial, contracts["breaches"])
        minutes = counts.minutes.sum(axis=2).mean(axis=0)
        return {
            "trucks": trucks,
            "aim": aim,
            "minutes at the five": minutes[five].sum(),
            "breaches there": counts.breaches[:, five].sum() / len(trial.days),
            "minutes elsewhere": np.delete(minutes, five).sum(),
            "riders lost": played.replay.lost.sum() / len(trial.days),
        }

    rows = [row("none", "", idle)]
    for trucks, play in (("night plans", by_night), ("lookahead", by_day)):
        rows += [row(trucks, aim, played) for aim, played in cases(trial, play, five, contracts)]
    print(f"{name}, stations {', '.join(ids)}: means a day over {len(trial.days)} days")
    print(pd.DataFrame(rows).round(1).to_string(index=False), flush=True)
    show("minutes at the five, from the best levels in hindsight", in_hindsight(trial, five, contracts["minutes"]))


if __name__ == "__main__":
    for chosen in sys.argv[1:] or ("bay_area_2014", "bay_area_2014:busiest", "oslo_2016"):
        compare(*chosen.split(":"))
