"""The measure of riders turned away: those who find no bike, or no dock, over the whole day."""

from typing import NamedTuple

import numpy as np

from dockshift.evaluation.measures.day_costs import DayCosts
from dockshift.evaluation.measures.days import dated_split, has_drawn_days, peak_shares, sampler
from dockshift.evaluation.measures.level_costs import LevelCosts, range_costs, table_rows
from dockshift.evaluation.measures.safe_ranges import SafeRanges, safe_ranges
from dockshift.model.arrays import Bools, Floats, Ints, frozen
from dockshift.model.calendar import Days, Split
from dockshift.model.city.flows import Flows
from dockshift.model.city.instance import Instance, check_not_benchmark
from dockshift.model.city.scenarios import drawn_days
from dockshift.model.errors import InputError
from dockshift.model.limits import MAX_LEVEL
from dockshift.model.settings import ScoringSettings


class StationDays(NamedTuple):
    """The days that each row of `LevelCosts` is judged on."""

    labels: tuple[str, ...]
    weights: Floats  # [day]
    broken: Ints  # [station] the bikes that may be collected
    stations: Ints  # [row]
    docks: Ints
    rows: Ints  # [row, day] of the flows' days
    ranges: SafeRanges
    shares: Floats  # [objective, row, day]


def riders(instance: Instance, settings: ScoringSettings, draw: int | None) -> LevelCosts | None:
    """Return the costs on a draw of training scenarios or, for None, on the validation days."""
    days = station_days(instance, settings, draw)
    return None if days is None else rider_costs(instance, settings, days)


def station_days(instance: Instance, settings: ScoringSettings, draw: int | None) -> StationDays | None:
    """Return a draw of training scenarios or, for None, any validation days."""
    flows = playable_flows(instance)
    stations = instance.stations
    split = flows_split(instance, flows, settings)
    days = split.validation if draw is None else split.train
    if days is None:
        return None
    labels = tuple(flows.days[row] for row in days.rows)
    weights = days.weights / days.weights.sum()
    rows = np.broadcast_to(days.rows, (len(stations), len(labels)))
    if draw is not None and settings.scenarios != "all" and not has_drawn_days(instance):
        shape = (settings.scenarios, len(stations))
        labels, drawn = drawn_days(labels, weights, shape, sampler(settings, draw), settings.sampling)
        rows = days.rows[drawn.T]
        weights = np.full(len(labels), 1 / len(labels))
    broken = np.zeros_like(stations.bikes)
    if settings.collect_broken and stations.broken is not None:
        broken = np.minimum(stations.broken, instance.fleet.capacity)
    station, freed = table_rows(broken)
    docks = stations.capacity[station] + freed
    ranges = safe_ranges(flows, tuple(stations.ids[one] for one in station), docks, rows[station])
    shares = _shares(ranges.known[: len(stations)], ranges.riders[: len(stations)], weights, settings)
    return StationDays(labels, weights, broken, station, docks, rows[station], ranges, shares[:, station])


def rider_costs(instance: Instance, settings: ScoringSettings, days: StationDays) -> LevelCosts:
    """Return the riders turned away on these days."""
    stations = instance.stations
    ranges = days.ranges
    station_weights = np.ones(len(stations)) if stations.weights is None else stations.weights
    by_day = DayCosts(
        weights=frozen(days.weights),
        known=frozen(ranges.known),
        low=frozen(ranges.low, np.int32),
        high=frozen(ranges.high, np.int32),
        unavoidable=frozen(ranges.no_bike + settings.return_weight * ranges.no_dock, np.float64),
        row_weights=frozen(station_weights[days.stations]),
        surplus_weight=float(settings.return_weight),
    )
    shares = days.shares * by_day.row_weights[:, None]
    unavoidable = (shares * by_day.unavoidable).sum(axis=2, keepdims=True)
    cost = unavoidable + range_costs(ranges.low, ranges.high, shares, days.docks, settings.return_weight)
    return LevelCosts(days.labels, cost, stations.bikes, stations.capacity, days.broken, by_day)


def flows_of(instance: Instance) -> Flows:
    """Return an instance's flows as a history of real days, or say why they are not one."""
    if has_drawn_days(instance):
        raise InputError(
            f"This copy of {instance.name!r} has a run's drawn scenarios in place of its history. "
            "Give the instance that the run was made from."
        )
    return playable_flows(instance)


def playable_flows(instance: Instance) -> Flows:
    """Return an instance's flows, real or drawn, or say why it cannot be planned for riders."""
    if instance.flows is None:
        check_not_benchmark(instance)
        raise InputError(
            f"The instance {instance.name!r} has no flows.parquet, the record of whole days that the objective riders "
            "learns from. Rebuild it: repeat its `dockshift build` command with --overwrite, on a trip log or a status "
            "history that covers whole days. A run's copy of an instance has the file only if the run used it."
        )
    stations = instance.stations
    docks = stations.capacity
    if stations.broken is not None:
        docks = docks + stations.broken
    largest = max(int(docks.max()), instance.fleet.capacity)
    if largest > MAX_LEVEL:
        raise InputError(
            f"The objective riders takes stations and trucks of up to {MAX_LEVEL:,} bikes, not {largest:,}."
        )
    if not set(instance.flows.ids) & set(stations.ids):
        raise InputError(f"The flows of {instance.name!r} are of none of its stations. Rebuild it with --overwrite.")
    return instance.flows


def flows_split(instance: Instance, flows: Flows, settings: ScoringSettings) -> Split[Days]:
    """Return the training and validation days. Without a date, each keeps its role and weight from the demand."""
    if settings.date is not None and not has_drawn_days(instance):
        return dated_split(flows.days, settings)
    parts = [instance.train, *filter(None, [instance.validation])]
    given = {day: weight for part in parts for day, weight in zip(part.days, part.weights.tolist(), strict=True)}
    weights = np.array([given.get(day, instance.train.weights.mean()) for day in flows.days])
    held_out = np.isin(flows.days, instance.validation.days if instance.validation else ())
    train = np.flatnonzero(~held_out & (weights > 0))
    validation = np.flatnonzero(held_out & (weights > 0))
    if not len(train):
        raise InputError(f"None of the whole days of {instance.name!r} is a training day. Mark one so in its demand.")
    if not len(validation):
        return Split(Days(train, weights[train]), None)
    return Split(Days(train, weights[train]), Days(validation, weights[validation]))


def _shares(known: Bools, riders: Ints, weights: Floats, settings: ScoringSettings) -> Floats:
    """Return each day's share by [objective, station, day]. A station is judged on the days that show it."""
    usual = known * weights
    if settings.robustness == "stations":
        counts = np.where(known | ~known.any(axis=1, keepdims=True), riders, np.nan)
        peak = usual * (counts >= np.nanquantile(counts, settings.percentile / 100, axis=1, keepdims=True))
    else:
        peak = known * peak_shares(riders.sum(axis=0), weights, settings)
    shares = np.array([usual, np.where(peak.any(axis=1, keepdims=True), peak, usual)])
    scaled: Floats = shares / np.maximum(shares.sum(axis=2, keepdims=True), np.finfo(float).tiny)
    return scaled
