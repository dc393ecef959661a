"""A backtest's replay of a city under one policy and fleet, and the tables that compare such replays."""

import math
from collections.abc import Sequence
from datetime import date, timedelta

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from dockshift.model.arrays import Floats, Ints
from dockshift.model.city.fleet import AnyFleet
from dockshift.model.city.flows import DAY_STARTS, day_start
from dockshift.model.city.instance import Instance
from dockshift.operations.backtest.moves import NightMoves
from dockshift.simulation.replay import Events, Replay

_NIGHTS = (
    "day",
    "policy",
    "trucks",
    "trips",
    "no_bike",
    "no_dock",
    "distance_m",
    "stops",
    "bikes_moved",
    "crew_minutes",
)
_STOPS = ("day", "policy", "trucks", "truck", "order", "station_id", "quantity")


class Simulation:
    """A replay of the city, with a row of results for each night. No fleet means doing nothing."""

    def __init__(self, instance: Instance, policy: str, fleet: AnyFleet | None, levels: Ints, events: Events) -> None:
        assert instance.flows is not None
        self.policy, self.fleet, self.trucks = policy, fleet, 0 if fleet is None else fleet.trucks
        self.replay = Replay(instance.stations, levels, events)
        self._stations, self._timezone, self._events = instance.stations, instance.flows.timezone, events
        self.nights: list[tuple[object, ...]] = []
        self.stops: list[tuple[object, ...]] = []
        self._by_hour, self._by_station = np.zeros((24, 2)), np.zeros((len(levels), 2))

    def play(self, day: date, moves: NightMoves) -> None:
        """Make the night's moves, and then replay the day."""
        key, order = (str(day), self.policy, self.trucks), dict.fromkeys(range(self.trucks + 1), 0)
        for truck, station, quantity in moves.stops:
            self.replay.levels[station] += quantity
            order[truck] += 1
            self.stops.append((*key, truck, order[truck], self._stations.ids[station], quantity))
        hours = np.array([day_start(day, self._timezone, hour) for hour in range(24)])
        end = day_start(day + timedelta(1), self._timezone)
        self.replay.play_before(end)
        today = self._events.between(hours[0], end)
        events = self._events.take(today)
        lost = self.replay.lost[today]
        kind = events.is_return[lost].astype(int)
        np.add.at(self._by_hour, ((hours.searchsorted(events.time[lost], "right") - 1 + DAY_STARTS.hour) % 24, kind), 1)
        np.add.at(self._by_station, (events.station[lost], kind), 1)
        riders = (int((~events.is_return).sum()), *np.bincount(kind, minlength=2).tolist())
        moved = sum(max(quantity, 0) for _, _, quantity in moves.stops)
        minutes = round(moves.minutes, 2) if self.fleet is None or self.fleet.speed_kmh else math.nan
        self.nights.append((*key, *riders, round(moves.metres, 1), len(moves.stops), moved, minutes))

    def by_hour(self) -> pd.DataFrame:
        """Return the mean losses in each hour."""
        return self._means(self._by_hour, hour=np.arange(24))

    def by_station(self) -> pd.DataFrame:
        """Return the mean losses at each station."""
        stations = self._stations
        assert stations.coordinates is not None
        lat, lon = stations.coordinates.T
        return self._means(self._by_station, station_id=stations.ids, name=stations.names, lat=lat, lon=lon)

    def _means(self, totals: Floats, **labels: object) -> pd.DataFrame:
        no_bike, no_dock = (totals / len(self.nights)).round(3).T
        return pd.DataFrame(
            {"policy": self.policy, "trucks": self.trucks, **labels, "no_bike": no_bike, "no_dock": no_dock}
        )


def tables(simulations: Sequence[Simulation]) -> dict[str, pd.DataFrame]:
    """Return the frames of a `Backtest`. The first simulation is the one without trucks."""
    nights = pd.DataFrame(
        [row for rows in zip(*(one.nights for one in simulations), strict=True) for row in rows], columns=_NIGHTS
    )
    stops = pd.DataFrame([row for simulation in simulations for row in simulation.stops], columns=_STOPS)
    return {
        "summary": _summary(nights),
        "nights": nights,
        "stops": stops.sort_values("day", kind="stable", ignore_index=True),
        "by_hour": pd.concat([simulation.by_hour() for simulation in simulations], ignore_index=True),
        "by_station": pd.concat([simulation.by_station() for simulation in simulations], ignore_index=True),
    }


def margin_of_error(values: Floats) -> float:
    """Return half the width of a 95% confidence interval for the mean of successive days, or NaN for one day.

    It is Student's interval on the effective sample size n (1 - r) / (1 + r), where r is the autocorrelation between
    one day and the next, or 0 if that is negative.
    """
    if len(values) < 2:
        return math.nan
    centred = values - values.mean()
    correlation = max(centred[1:] @ centred[:-1] / (centred @ centred or 1), 0)
    days = max(len(values) * (1 - correlation) / (1 + correlation), 2)
    return float(stdtrit(days - 1, 0.975) * values.std(ddof=1) / math.sqrt(days))


def _summary(nights: pd.DataFrame) -> pd.DataFrame:
    lost, rows = (nights["no_bike"] + nights["no_dock"]).to_numpy(float), []
    idle = lost[nights["policy"] == "nothing"]
    for (policy, trucks), own in nights.groupby(["policy", "trucks"], sort=False):
        savings, hours = idle - lost[own.index], own["crew_minutes"].mean() / 60
        saved, margin = savings.mean(), margin_of_error(savings)
        rows.append(
            {"policy": policy, "trucks": trucks, "lost": lost[own.index].mean()}
            | {"saved": saved, "saved_low": saved - margin, "saved_high": saved + margin}
            | {"saved_share": saved / (idle.mean() or 1), "crew_hours": hours}
            | {"saved_per_crew_hour": saved / hours if hours else math.nan}
        )
    return pd.DataFrame(rows).round(4)
