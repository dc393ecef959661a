"""`review --night` on replays, where it is known what the crews did and what that saved.

The sheets of `tonight --timed` are driven among a log's real trips by crews who start early or late, keep their own
pace, move one bike at a time, and drop, halve or put off some stops. Run `python -m benchmarks.carried_out`.
"""

import tempfile
from collections import Counter
from collections.abc import Iterator
from datetime import UTC, date, datetime, timedelta
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from benchmarks.common import DATA, show
from benchmarks.riders import CITIES, CREWS, city
from dockshift import Instance, load_run, tonight
from dockshift.ingest.trip_log import read_trip_log
from dockshift.model.arrays import Floats, Ints
from dockshift.model.city.flows import day_start
from dockshift.model.timed_route import TimedRoute
from dockshift.operations.review.bikes_moved import bikes_moved_a_day
from dockshift.operations.review.carried.carried import CarriedOut, carried_out
from dockshift.operations.review.carried.night import read_nights
from dockshift.operations.review.carried.verdicts import DONE, DONE_SHARE, MISSED, PARTLY, UNKNOWABLE, VERDICTS
from dockshift.simulation.replay import Events, Replay
from tests.operations.review.carried_history import history_of

STARTS = {"night": "22:00", "day": "07:00"}
MINUTES = (1, 5, 15)  # between readings
SHIFTS = 6
DROPPED, HALVED, PUT_OFF = 0.15, 0.15, 0.05  # shares of the stops
HOUR = 3600


class Handled(NamedTuple):
    """One bike that a crew tries to move."""

    time: float
    stop: int
    station: int
    change: int


class Played(NamedTuple):
    times: Floats  # every minute
    levels: Ints  # [time, station]
    moved: Counter[int]  # by stop
    lost: Floats  # when riders were turned away


def driven(routes: tuple[TimedRoute, ...], random: np.random.Generator) -> Iterator[Handled]:
    number = 0
    for route in routes:
        delay = 60 * random.uniform(-20, 45)
        pace = random.uniform(15, 50)
        free = -np.inf
        for stop in route.stops:
            share = random.choice([0, 0.5, 1], p=[DROPPED, HALVED, 1 - DROPPED - HALVED])
            bikes = int(share * abs(stop.quantity))
            delay += random.normal(0, 120) + (random.random() < PUT_OFF) * 60 * random.uniform(15, 45)
            arrival = max(stop.arrival + delay, free)
            for bike in range(bikes):
                yield Handled(arrival + pace * (bike + 1), number, stop.station, int(np.sign(stop.quantity)))
            free = arrival + pace * bikes + 120
            delay = arrival - stop.arrival + pace * bikes - 60 * CREWS["minutes_per_bike"] * abs(stop.quantity)
            number += 1


def play(instance: Instance, events: Events, start: float, end: float, work: list[Handled]) -> Played:
    replay = Replay(instance.stations, instance.stations.capacity // 2, events)
    times = np.arange(start, end, 60.0)
    levels = np.empty((len(times), len(instance.stations)), np.int64)
    moved: Counter[int] = Counter()
    work = sorted(work, reverse=True)
    for row, now in enumerate(times):
        while work and work[-1].time <= now:
            bike = work.pop()
            replay.play_through(bike.time)
            if 0 <= replay.levels[bike.station] + bike.change <= instance.stations.capacity[bike.station]:
                replay.levels[bike.station] += bike.change
                moved[bike.stop] += 1
        replay.play_through(now)
        levels[row] = replay.levels
    return Played(times, levels, moved, events.time[replay.lost])


def planned(instance: Instance, levels: Ints, taken: float, day: date, start: str, folder: Path) -> Path:
    status = folder.with_suffix(".csv")
    columns = {"station_id": instance.stations.ids, "num_bikes_available": levels}
    pd.DataFrame(columns | {"time": datetime.fromtimestamp(taken, UTC).isoformat()}).to_csv(status, index=False)
    tonight(instance, status, out=folder, date=day, start=start, timed=True, allow_stale=True, tracking=False, **CREWS)
    return folder


def reviewed(instance: Instance, folder: Path, day: date, played: Played, minutes: int) -> tuple[CarriedOut, float]:
    """Return the verdicts, and the bikes that the jumps in level show to have moved on the day and its eve."""
    times = pd.to_datetime(played.times[::minutes], unit="s", utc=True)
    ids = instance.stations.ids
    status = folder.with_suffix(".parquet")
    columns = {"time": times.repeat(len(ids)), "station_id": np.tile(ids, len(times))}
    pd.DataFrame(columns | {"num_bikes_available": played.levels[::minutes].ravel()}).to_parquet(status)
    with history_of(instance, status) as history:
        eve = day - timedelta(days=1)
        history.learn(eve, day)
        nights = read_nights(folder, instance.stations, str(history.zone))
        return carried_out(nights, instance, history, eve, day), 2 * (bikes_moved_a_day(history, eve, day) or 0)


def true_verdict(moved: int, quantity: int) -> str:
    if moved >= DONE_SHARE * abs(quantity):
        return DONE
    return PARTLY if moved else MISSED


def shifts(name: str, instance: Instance, crew: str, home: Path) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return a row for each stop, and one for each shift, at each frequency of readings."""
    log, timezone, first_day, *_ = CITIES[name]
    stops = []
    savings = []
    for number in range(SHIFTS):
        day = date.fromisoformat(first_day) + timedelta(days=2 * number)
        first = day - timedelta(days=2)
        trips = read_trip_log([DATA / name / log], instance, first_day=first, last_day=day + timedelta(days=1))
        events = Events.of(trips, day_start(first, timezone))
        start = day_start(day, timezone, -6 if crew == "night" else 3)
        span = (day_start(first, timezone), start + 31 * HOUR)
        idle = play(instance, events, *span, [])
        folder = home / f"{name}-{crew}-{day}"
        if not folder.exists():
            planned(instance, idle.levels[idle.times.searchsorted(start)], start, day, STARTS[crew], folder)
        routes = load_run(folder).timed_routes or ()
        worked = play(instance, events, *span, list(driven(routes, np.random.default_rng(number))))
        end = max(route.stops[-1].arrival for route in routes) + 24 * HOUR
        saved = (idle.lost <= end).sum() - (worked.lost <= end).sum()
        for minutes in MINUTES:
            result, seen = reviewed(instance, folder, day, worked, minutes)
            for stop, row in enumerate(result.stops.itertuples()):
                stops.append((minutes, true_verdict(worked.moved[stop], row.quantity), row.verdict))
            savings.append((minutes, saved, result.riders_saved, worked.moved.total() / 2, seen))
    return (
        pd.DataFrame(stops, columns=["minutes", "truth", "verdict"]),
        pd.DataFrame(savings, columns=["minutes", "saved", "estimate", "bikes", "bikes_in_jumps"]),
    )


def report(label: str, stops: pd.DataFrame, savings: pd.DataFrame) -> None:
    print(f"\n{label}")
    print(pd.crosstab([stops.minutes, stops.truth], stops.verdict).reindex(columns=VERDICTS, fill_value=0))
    savings = savings.assign(error=(savings.estimate - savings.saved).abs())
    print(savings.groupby("minutes").mean().round(1))
    for minutes, rows in stops.groupby("minutes"):
        given = rows[rows.verdict != UNKNOWABLE]
        show(f"Every {minutes} minutes, the share of stops with a verdict", len(given) / len(rows))
        show(f"Every {minutes} minutes, the share of those that are right", (given.verdict == given.truth).mean())


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        for name in CITIES:
            instance = city(name)
            for crew in STARTS:
                report(f"{name}, by {crew}", *shifts(name, instance, crew, Path(folder)))


if __name__ == "__main__":
    main()
