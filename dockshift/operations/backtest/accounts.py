"""The columns that a backtest's tables gain from weights, a contract, costs and a rider's value."""

import logging
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from dockshift.jobs.replay_prices import Prices, contract_counts, weighted_lost
from dockshift.model.arrays import Floats
from dockshift.model.city.instance import Instance
from dockshift.model.contract import EMPTY, FULL
from dockshift.model.money import has_costs
from dockshift.model.phrases import some
from dockshift.model.results.backtest_accounts import ACCOUNTS
from dockshift.model.results.interval import margin_of_error
from dockshift.operations.backtest.inputs import Inputs
from dockshift.operations.backtest.simulation import Simulation

_Columns = dict[str, Any]  # by name

# What each count's fall from doing nothing is called.
_FALLS = {
    "weighted_lost": "weighted_saved",
    "minutes": "minutes_avoided",
    "breaches": "breaches_avoided",
    "penalties": "penalties_avoided",
}

logger = logging.getLogger(__name__)


def shows_weights(city: Instance, prices: Prices, earlier: Mapping[str, object] | None) -> bool:
    """Tell whether to show weighted riders. An older folder that lacks them keeps its columns until it is priced."""
    weights = city.stations.weights
    if weights is None or (weights == 1).all():
        return False
    if earlier is None or ACCOUNTS in earlier or prices.stored():
        return True
    logger.info("This backtest was begun without weighted riders. --overwrite starts it again with them.")
    return False


def accounts_record(inputs: Inputs) -> dict[str, Any]:
    """Return their part of the record, which is empty if only plain riders are counted."""
    accounts = inputs.prices.stored()
    if inputs.weighted:
        accounts["weighted"] = True
    if _has_costs(inputs):
        accounts["costs"] = True
    return {ACCOUNTS: accounts} if accounts else {}


def accounts_notes(inputs: Inputs) -> list[str]:
    """Say which fleets seem free, where that would mislead."""
    free = [name for name, fleet in inputs.fleets.items() if not has_costs(fleet)]
    if free and (_has_costs(inputs) or inputs.prices.rider_value is not None):
        return [f"Trucks with no costs count as free, in {some(free)}. A fleet file takes keys such as cost_per_hour."]
    return []


def with_accounts(frames: Mapping[str, pd.DataFrame], simulations: Sequence[Simulation]) -> dict[str, pd.DataFrame]:
    """Return the frames with those columns. The first simulation has no trucks."""
    idle = simulations[0]
    if not accounts_record(idle.inputs):
        return dict(frames)
    without = _counts(idle)
    summary, nights, by_station = [], [], []
    for simulation, saved in zip(simulations, frames["summary"]["saved"], strict=True):
        counts = _counts(simulation)
        falls = {_FALLS[name]: without[name] - counts[name] for name in _FALLS if name in counts}
        money = _money(simulation, idle, falls)
        summary.append(_means(_in_all(counts), _in_all(falls)) | _money_means(money, saved))
        nights.append(pd.DataFrame(_in_all(counts) | money))
        by_station.append(pd.DataFrame(_means(counts, falls)))
    added = {
        "summary": pd.DataFrame(summary),
        "nights": pd.concat(nights).sort_index(kind="stable"),
        "by_station": pd.concat(by_station),
    }
    joined = {name: frames[name].join(table.round(4).reset_index(drop=True)) for name, table in added.items()}
    return {**frames, **joined}


def _has_costs(inputs: Inputs) -> bool:
    return any(map(has_costs, inputs.fleets.values()))


def _counts(simulation: Simulation) -> _Columns:
    """Return each count by [day, station]."""
    inputs = simulation.inputs
    counts: _Columns = {}
    if inputs.weighted:
        counts["weighted_lost"] = weighted_lost(inputs.instance, simulation.replay, inputs.days)
    if contract := inputs.prices.contract:
        counted = contract_counts(contract, inputs.instance, simulation.replay, simulation.visits, inputs.days)
        counts["minutes_empty"] = counted.minutes[..., EMPTY]
        counts["minutes_full"] = counted.minutes[..., FULL]
        counts |= {name: by_kind.sum(axis=-1) for name, by_kind in counted._asdict().items()}
    return counts


def _money(simulation: Simulation, idle: Simulation, falls: _Columns) -> _Columns:
    """Return the cost and the net gain by day, as far as they are known."""
    inputs = simulation.inputs
    cost = np.array([moves.cost for moves in simulation.moves.values()])
    money: _Columns = {"cost": cost} if _has_costs(inputs) else {}
    if inputs.prices.rider_value is not None:
        without, lost = (weighted_lost(inputs.instance, one.replay, inputs.days) for one in (idle, simulation))
        avoided = _in_all(falls).get("penalties_avoided", 0.0)
        money["net_gain"] = inputs.prices.net_gain((without - lost).sum(axis=1), avoided, cost)
    return money


def _money_means(money: _Columns, saved: float) -> _Columns:
    means: _Columns = {}
    if "cost" in money:
        means["cost"] = money["cost"].mean()
        means["cost_per_saved"] = means["cost"] / saved if saved > 0 else math.nan
    if "net_gain" in money:
        means |= _with_interval("net_gain", money["net_gain"])
    return means


def _in_all(by_station: _Columns) -> _Columns:
    return {name: values.sum(axis=1) for name, values in by_station.items()}


def _means(counts: _Columns, falls: _Columns) -> _Columns:
    """Return the means over the days, with each count's fall beside it."""
    means: _Columns = {}
    for name, values in counts.items():
        means[name] = values.mean(axis=0)
        if name in _FALLS:
            means |= _with_interval(_FALLS[name], falls[_FALLS[name]])
    return means


def _with_interval(name: str, by_day: Floats) -> _Columns:
    mean = by_day.mean(axis=0)
    margin = np.apply_along_axis(margin_of_error, 0, by_day)
    return {name: mean, f"{name}_low": mean - margin, f"{name}_high": mean + margin}
