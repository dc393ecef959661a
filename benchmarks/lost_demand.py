"""What the correction for lost demand is worth, with real trips taken as the true demand.

The training days are replayed with no trucks, and levels are learnt from what that would have logged. On the test
days, every station is set to its learnt level each night, for free, and the true trips are replayed.

Usage: python -m benchmarks.lost_demand.
"""

import sys
from datetime import date, timedelta

import numpy as np
import pandas as pd

from benchmarks.common import DATA, show
from dockshift import Fleet, Instance, Scenarios, Stations
from dockshift.evaluation.measures.safe_ranges import safe_ranges
from dockshift.ingest.flows.lost_demand import Changes, LostDemand, Readings
from dockshift.ingest.trip_log import read_trip_log
from dockshift.model.city.flows import Flows, LevelChanges, day_start
from dockshift.simulation.replay import Events, Replay

FIRST_DAY, TRAINING_DAYS, PERIOD = date(2016, 6, 1), 56, 300
# The first test day and the number of nights. The first split of each city is the one that the targets are set on.
SPLITS = {
    "oslo": [(date(2016, 6, 17), 14), (date(2016, 6, 9), 14), (date(2016, 6, 24), 7)],
    "boston": [(date(2016, 9, 5), 28), (date(2016, 6, 20), 28), (date(2016, 8, 1), 28)],
}
ZONES = {"oslo": "Europe/Oslo", "boston": "America/New_York"}


def read_city(city):
    folder, zone = DATA / f"{city}_2016", ZONES[city]
    table = pd.read_csv(folder / "stations.csv")
    ids, places = tuple(map(str, table.station_id)), table[["lat", "lon"]].to_numpy()
    stations = Stations(ids, tuple(table.name), table.capacity, table.capacity // 2, places)
    # The reader takes the stations and the time zone from an instance, and nothing else.
    nothing = LevelChanges(np.zeros((1, len(ids)), bool), np.zeros(len(ids) + 1, int), np.zeros(0, int))
    flows = Flows(ids, (str(FIRST_DAY),), zone, "trips", nothing)
    scenarios = Scenarios(flows.days, np.zeros((1, len(ids)), int), np.ones(1))
    instance = Instance(city, stations, Fleet(trucks=1, capacity=1), scenarios, depot=tuple(places[0]), flows=flows)
    last_day = max(first + timedelta(nights - 1) for first, nights in SPLITS[city])
    return stations, read_trip_log(next(folder.glob("trips.*")), instance, first_day=FIRST_DAY, last_day=last_day)


def edges(day, zone):
    return day_start(day, zone), day_start(day + timedelta(1), zone)


def histories(stations, trips, days, zone):
    """Return each day's changes: in truth, as logged, and as corrected."""
    events, count = Events.of(trips, day_start(days[0], zone)), len(stations.ids)
    replay, opened, result = Replay(stations, stations.bikes, events), np.zeros(count, bool), {}
    with_trips, without = (LostDemand(stations.capacity, stations.coordinates) for _ in range(2))
    last_reading = replay.levels.copy()
    for day in days:
        start, end = edges(day, zone)
        today, first = events.take(events.between(start, end)), replay.levels.copy()
        truth = Changes(today.time, today.station, np.where(today.is_return, 1, -1))
        replay.play_before(end)
        changed = replay.changed[events.between(start, end)]
        log = Changes(*(column[changed >= 0] for column in (truth.time, changed, truth.change)))
        times = np.arange(start, end, PERIOD)
        steps = np.zeros((len(times) + 1, count), int)
        np.add.at(steps, (times.searchsorted(log.time), log.station), log.change)
        levels = first + steps.cumsum(0)[:-1]
        readings = Readings(times.repeat(count), np.tile(np.arange(count), len(times)), levels.ravel())
        net, last_reading = np.diff(levels, axis=0, prepend=[last_reading]).ravel(), levels[-1]
        netted = Changes(readings.time[net != 0], readings.station[net != 0], net[net != 0])
        opened[truth.station] = True
        both = with_trips.correct(with_trips.watch(day, start, end, log, readings, opened, netted=False))
        alone = without.correct(without.watch(day, start, end, netted, readings, opened, netted=True))
        for name, changes in {
            "true demand": truth,
            "trips as logged": log,
            "levels as logged": netted,
            "trips and levels, corrected": both.changes,
            "levels alone, corrected": alone.changes,
        }.items():
            result.setdefault(name, []).append((changes, opened.copy()))
    return result


def best_levels(stations, days, history, zone):
    """Return the levels that lose fewest riders on the history's weekdays, and on its weekends."""
    count, known = len(stations.ids), np.array([opened for _, opened in history])
    cell = np.concatenate([row * count + changes.station for row, (changes, _) in enumerate(history)])
    order, change = np.argsort(cell, kind="stable"), np.concatenate([changes.change for changes, _ in history])
    content = LevelChanges(known, cell[order].searchsorted(np.arange(known.size + 1)), change[order])
    flows, best = Flows(stations.ids, tuple(map(str, days)), zone, "both", content), []
    level, docks = np.arange(stations.capacity.max() + 1)[:, None, None], stations.capacity
    for weekend in (False, True):
        rows = np.flatnonzero([(day.weekday() >= 5) == weekend for day in days])
        ranges = safe_ranges(flows, stations.ids, docks, np.tile(rows, (count, 1)))
        lost = (np.maximum(np.maximum(ranges.low - level, level - ranges.high), 0) * ranges.known).sum(2)
        # Among equals, the level nearest to half full.
        best.append(np.where(level[..., 0] <= docks, lost + abs(level[..., 0] - docks / 2) / 1000, np.inf).argmin(0))
    return best


def riders_lost(stations, trips, days, zone, levels=None):
    events = Events.of(trips, day_start(days[0], zone))
    replay = Replay(stations, stations.bikes, events)
    for day in days:
        if levels is not None:
            replay.levels[:] = levels[day.weekday() >= 5]
        replay.play_before(edges(day, zone)[1])
    return replay.lost.sum() / len(days)


def trial(stations, trips, first, nights, zone):
    """Return the riders lost a day with no trucks, and by history those lost and the departures that it holds."""
    training = [first - timedelta(back) for back in range(min(TRAINING_DAYS, (first - FIRST_DAY).days), 0, -1)]
    test, rows = [first + timedelta(night) for night in range(nights)], {}
    for name, history in histories(stations, trips, training, zone).items():
        lost = riders_lost(stations, trips, test, zone, best_levels(stations, training, history, zone))
        rows[name] = lost, np.mean([np.maximum(-changes.change, 0).sum() for changes, _ in history])
    return riders_lost(stations, trips, test, zone), rows


def main():
    for city, splits in SPLITS.items():
        if not (DATA / f"{city}_2016").is_dir():
            sys.exit(f"{DATA / f'{city}_2016'} is missing: set DOCKSHIFT_DATA.")
        stations, trips = read_city(city)
        for first, nights in splits:
            nothing, rows = trial(stations, trips, first, nights, ZONES[city])
            print(f"\n{city}, {nights} nights from {first}: {nothing:,.1f} riders lost a day with no trucks")
            for name, (lost, departures) in rows.items():
                print(f"  {name:28} {lost:7,.1f} lost, learnt from {departures:6,.0f} departures a day")
            for name, plain in (("trips and levels", "trips as logged"), ("levels alone", "levels as logged")):
                lost = rows[f"{name}, corrected"][0]
                if city == "oslo":
                    show(
                        f"{name}, share of the saving", (nothing - lost) / (nothing - rows["true demand"][0]), least=0.9
                    )
                else:
                    show(f"{name}, lost against the plain log", lost / rows[plain][0], most=1)


if __name__ == "__main__":
    main()
