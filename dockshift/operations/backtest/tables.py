"""The tables that compare a backtest's simulations."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from dockshift.model.arrays import Floats, Ints
from dockshift.model.city.flows import DAY_STARTS, day_start
from dockshift.model.results.backtest import Case, cases_in
from dockshift.model.results.interval import margin_of_error
from dockshift.operations.backtest.accounts import with_accounts
from dockshift.operations.backtest.simulation import IDLE, Simulation

_NIGHTS = ("day", *Case._fields, "trips", "no_bike", "no_dock", "distance_m", "stops", "bikes_moved", "crew_minutes")
_STOPS = ("day", *Case._fields, "truck", "order", "station_id", "quantity", "arrival")


def tables(simulations: Sequence[Simulation], *, named: bool, timed: bool) -> dict[str, pd.DataFrame]:
    """Return the frames of a `Backtest`. The first simulation has no trucks. `named` keeps the fleets' names."""
    nights = pd.DataFrame([row for one in simulations for row in _nights(one)], columns=_NIGHTS)
    nights = nights.sort_values("day", kind="stable", ignore_index=True)
    stops = pd.DataFrame([row for one in simulations for row in _stops(one)], columns=_STOPS)
    if not timed:
        del stops["arrival"]
    frames = {
        "summary": _summary(nights),
        "nights": nights,
        "stops": stops.sort_values("day", kind="stable", ignore_index=True),
        "by_hour": pd.concat(map(_by_hour, simulations), ignore_index=True),
        "by_station": pd.concat(map(_by_station, simulations), ignore_index=True),
    }
    frames = with_accounts(frames, simulations)
    if named:
        return frames
    return {name: frame.drop(columns="fleet") for name, frame in frames.items()}


def _nights(simulation: Simulation) -> Iterator[tuple[object, ...]]:
    timezone = simulation.inputs.timezone
    events = simulation.replay.events
    fleet = simulation.inputs.fleets[simulation.case.fleet] if simulation.case.trucks else None
    for day, moves in simulation.moves.items():
        today = events.between(day_start(day, timezone), day_start(day + timedelta(1), timezone))
        is_return = events.is_return[today]
        trips = int((~is_return).sum())
        no_bike, no_dock = np.bincount(is_return[simulation.replay.lost[today]], minlength=2).tolist()
        moved = sum(max(stop.quantity, 0) for stop in moves.stops)
        minutes = round(moves.minutes, 2) if fleet is None or fleet.speed_kmh else math.nan
        work = (round(moves.metres, 1), len(moves.stops), moved, minutes)
        yield (str(day), *simulation.case, trips, no_bike, no_dock, *work)


def _stops(simulation: Simulation) -> Iterator[tuple[object, ...]]:
    ids = simulation.inputs.instance.stations.ids
    zone = ZoneInfo(simulation.inputs.timezone)
    for day, moves in simulation.moves.items():
        order: Counter[int] = Counter()
        for stop in moves.stops:
            order[stop.truck] += 1
            arrival = None if stop.arrival is None else datetime.fromtimestamp(stop.arrival, zone).isoformat()
            yield (str(day), *simulation.case, stop.truck, order[stop.truck], ids[stop.station], stop.quantity, arrival)


def _by_hour(simulation: Simulation) -> pd.DataFrame:
    timezone = simulation.inputs.timezone
    edges = np.array([day_start(day, timezone, hour) for day in simulation.moves for hour in range(24)])
    times = simulation.replay.events.time[simulation.replay.lost]
    hours = (edges.searchsorted(times, "right") - 1 + DAY_STARTS.hour) % 24
    table = _means(simulation, _totals(simulation, hours, 24), hour=np.arange(24))
    weights = simulation.inputs.instance.stations.weights
    if simulation.inputs.weighted and weights is not None:
        lost = np.bincount(hours, weights[simulation.replay.events.station[simulation.replay.lost]], 24)
        table["weighted_lost"] = (lost / len(simulation.moves)).round(3)
    return table


def _by_station(simulation: Simulation) -> pd.DataFrame:
    stations = simulation.inputs.instance.stations
    assert stations.coordinates is not None
    lat, lon = stations.coordinates.T
    totals = _totals(simulation, simulation.replay.events.station[simulation.replay.lost], len(stations))
    return _means(simulation, totals, station_id=stations.ids, name=stations.names, lat=lat, lon=lon)


def _totals(simulation: Simulation, groups: Ints, count: int) -> Floats:
    """Count the riders who found no bike, and no dock, given the group of each who was turned away."""
    totals = np.zeros((count, 2))
    np.add.at(totals, (groups, simulation.replay.events.is_return[simulation.replay.lost].astype(int)), 1)
    return totals


def _means(simulation: Simulation, totals: Floats, **labels: object) -> pd.DataFrame:
    no_bike, no_dock = (totals / len(simulation.moves)).round(3).T
    return pd.DataFrame({**simulation.case._asdict(), **labels, "no_bike": no_bike, "no_dock": no_dock})


def _summary(nights: pd.DataFrame) -> pd.DataFrame:
    idle = IDLE.lost_in(nights)
    rows = []
    for case in cases_in(nights):
        lost = case.lost_in(nights)
        saved = (idle - lost).mean()
        margin = margin_of_error(idle - lost)
        hours = case.rows_of(nights)["crew_minutes"].mean() / 60
        rows.append(
            {**case._asdict(), "lost": lost.mean()}
            | {"saved": saved, "saved_low": saved - margin, "saved_high": saved + margin}
            | {"saved_share": saved / (idle.mean() or 1), "crew_hours": hours}
            | {"saved_per_crew_hour": saved / hours if hours else math.nan}
        )
    return pd.DataFrame(rows).round(4)
