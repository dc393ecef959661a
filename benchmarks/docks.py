"""Where docks would help: the estimates against replays of real trips with those capacities.

Run `python -m benchmarks.docks`. The estimates, and the naive ranking by minutes full, see only the days before
those that they are judged on. Each night the trucks set no station, the neediest 30, or every station to its best
level. With 30, any change alters the trucks' choices from then on, so a single station's true saving is noisy.

A station's true saving is that of five more docks.
"""

from dataclasses import dataclass, replace
from datetime import date, timedelta
from typing import NamedTuple

import numpy as np
from scipy.stats import spearmanr

from benchmarks.common import DATA, show
from benchmarks.riders import CITIES, city
from dockshift import Instance
from dockshift.ingest.trip_log import read_trip_log
from dockshift.model.arrays import Floats, Ints
from dockshift.model.city.flows import day_start
from dockshift.operations.review.docks import MORE_DOCKS, dock_table, losses_by_level
from dockshift.simulation.replay import Events, Replay

REVIEWED_DAYS = 7
READING_MINUTES = 5


class Played(NamedTuple):
    lost: float  # riders a day
    minutes_full: Floats
    fewest_free: Floats


@dataclass(frozen=True)
class Period:
    instance: Instance
    days: list[date]
    events: Events

    @classmethod
    def of(cls, instance: Instance, first_day: date, count: int) -> "Period":
        days = [first_day + timedelta(day) for day in range(count)]
        log = DATA / instance.name / CITIES[instance.name][0]
        trips = read_trip_log(log, instance, first_day=days[0], last_day=days[-1])
        return cls(instance, days, Events.of(trips, day_start(days[0], instance.flows.timezone)))

    def play(self, docks: Ints, night_stops: int, reading_minutes: int = 24 * 60) -> Played:
        stations = self.instance.stations
        flows = self.instance.flows
        losses = losses_by_level(flows, np.array(stations.ids), docks)
        levels = np.minimum(stations.capacity // 2, docks)
        replay = Replay(replace(stations, capacity=docks, bikes=levels), levels, self.events)
        free = []
        for day in self.days:
            gains = losses[np.arange(len(docks)), replay.levels] - losses.min(axis=1)
            visited = np.argsort(-gains, kind="stable")[:night_stops]
            replay.levels[visited] = losses.argmin(axis=1)[visited]
            for minute in range(reading_minutes, 24 * 60 + 1, reading_minutes):
                replay.play_before(day_start(day, flows.timezone) + 60 * minute)
                free.append(docks - replay.levels)
        minutes_full = reading_minutes * np.equal(free, 0).sum(axis=0)
        return Played(replay.lost.sum() / len(self.days), minutes_full, np.min(free, axis=0))


def judge(reviewed: Period, later: Period, night_stops: int) -> None:
    instance = later.instance
    docks = instance.stations.capacity
    label = f"{instance.name}, {night_stops} stops a night"
    seen = reviewed.play(docks, night_stops, READING_MINUTES)
    table = dock_table(instance, seen.fewest_free)
    judged = np.sort(table["station_id"].map(instance.stations.index))
    table = table.set_index("station_id").loc[np.array(instance.stations.ids)[judged]]
    lost = later.play(docks, night_stops).lost
    one_enlarged = docks + MORE_DOCKS * np.eye(len(docks), dtype=int)[judged]
    truth = np.array([lost - later.play(enlarged, night_stops).lost for enlarged in one_enlarged])
    show(f"{label}, riders a day saved by the best possible ten", np.sort(truth)[-10:].sum())
    for name, ranking in (("estimate", table["riders_saved"].to_numpy()), ("minutes full", seen.minutes_full[judged])):
        top_ten = np.argsort(-ranking, kind="stable")[:10]
        show(f"{label}, {name}, rank correlation", spearmanr(ranking, truth).statistic)
        show(f"{label}, {name}, riders a day saved by its top ten", truth[top_ten].sum())
    show(f"{label}, riders a day that the estimate promised for them", table["riders_saved"].nlargest(10).sum())
    spare = np.zeros_like(docks)
    spare[judged] = table["spare_docks"]
    show(f"{label}, spare docks of {docks.sum():,}", spare.sum())
    show(
        f"{label}, riders a day lost without them, beyond {lost:,.0f}",
        later.play(docks - spare, night_stops).lost - lost,
    )


def main() -> None:
    for name, (_, _, first_label, nights, *_) in CITIES.items():
        first_day = date.fromisoformat(first_label)
        instance = city(name)
        instance = replace(instance, flows=instance.flows.before(first_day))
        reviewed = Period.of(instance, first_day - timedelta(REVIEWED_DAYS), REVIEWED_DAYS)
        later = Period.of(instance, first_day, nights)
        for night_stops in (0, 30, len(instance.stations)):
            judge(reviewed, later, night_stops)


if __name__ == "__main__":
    main()
