"""A measure as lanes: a prize for each visit, less the shortages along the routes.

A lane follows one truck's load along its route, and counts only shortage: bikes wanted from an empty truck.

    load[i] = clip(load[i-1] - need[i], 0, capacity)        shortage = sum(max(need[i] - load[i-1], 0))

Mirrored lanes. The bikes that a full truck cannot take are the shortage of the same equations with the free room as
the load, the needs negated, and `capacity - start load` at the start. So under the paper's rule, in each scenario,

    unmet = idle - sum(|need| of the stops) + shortage(lane) + shortage(mirrored lane)

The sum is the stops' prizes. A truck that may choose its start load starts both lanes full.

Quantile lanes. With fixed quantities, a station's cost is convex in the drop q. Let need(p) be the q at which one more
bike saves p: the drops up to it are worth p or more, and the pickups up to it cost less than p. A bike worth p is lost
exactly when the lane with the needs need(p) falls short of it, so the least cost of a route is

    sum(least cost of each stop) + integral over p > 0 of shortage(need(p)) + the same in the mirror for p < 0

For the cost E|need - q|, need(p) is the (1 - p) / 2 quantile of the station's needs. Evenly spaced quantiles give the
integral, exactly if there are two for each of some equally likely scenarios.

On a round trip, the depot is a last stop that needs the start load. When shifts bind, a minute has a value, which is
added to the cost of every bike handled. These lanes only propose moves: operators/lns/exact.py scores them.
"""

from typing import NamedTuple

import numpy as np

from dockshift.evaluation.measures.level_costs import LevelCosts
from dockshift.evaluation.measures.needs import Needs
from dockshift.evaluation.problem import Problem
from dockshift.model.arrays import Floats, Ints

_MOST_SCENARIOS = 256
_MOST_QUANTILES = 64
_BIKE_VALUES = 16  # with their mirrors, one block of lanes


class LaneNeeds(NamedTuple):
    """The lanes of each station, before they are packed."""

    straight: Ints  # [station, lane]
    mirrored: Ints  # [station, lane], not yet negated
    weights: Floats  # [objective, lane] of either
    prizes: Floats  # [objective, station]
    handled: Floats | None = None  # [station], if not the problem's own
    minute_value: float = 0.0  # what one more minute of a shift would serve


def lane_needs(problem: Problem, leg: float) -> LaneNeeds:
    """Return a problem's lanes. `leg` is the metres between neighbouring stations."""
    if isinstance(problem.service, LevelCosts):
        return _level_lanes(problem.service, problem, leg)
    return (_quantile_lanes if problem.fixed else _scenario_lanes)(problem.service)


def _scenario_lanes(needs: Needs) -> LaneNeeds:
    need, weights = needs.need, needs.weights
    if need.shape[1] > _MOST_SCENARIOS:
        need, weights = _representatives(need, weights)
    return LaneNeeds(need, need, weights, _expected(weights, np.minimum(np.abs(need), needs.truckload)))


def _representatives(need: Ints, weights: Floats) -> tuple[Ints, Floats]:
    """Pick scenarios at even steps of weight, a quarter of them for unmet_high. They guide; all scenarios score."""
    ascending = np.argsort(np.abs(need).sum(axis=0), kind="stable")
    counts = (_MOST_SCENARIOS * 3 // 4, _MOST_SCENARIOS // 4)
    picks = [ascending[_even_steps(row[ascending], count)] for row, count in zip(weights, counts, strict=True)]
    return need[:, np.concatenate(picks)], np.repeat(np.diag(1 / np.array(counts)), counts, axis=1)


def _quantile_lanes(needs: Needs) -> LaneNeeds:
    need, weights = needs.need, needs.weights
    half = min(int(np.count_nonzero(weights[0])), _MOST_QUANTILES // 2)
    ascending = np.argsort(need, axis=1, kind="stable")
    quantiles = np.array(
        [row[by[_even_steps(weights[0, by], 2 * half)]] for row, by in zip(need, ascending, strict=True)]
    )
    # Of two medians, the one nearer zero; both leave the same unmet.
    median = np.clip(0, quantiles[:, half - 1], quantiles[:, half])[:, None]
    median = np.clip(median, -needs.truckload, needs.truckload)
    prizes = _expected(weights, np.abs(need) - np.abs(need - median))
    return LaneNeeds(quantiles[:, :half], quantiles[:, half:], np.full((2, half), 1 / half), prizes)


def _even_steps(weights: Floats, count: int) -> Ints:
    return weights.cumsum().searchsorted((np.arange(count) + 0.5) / count)


def _expected(weights: Floats, bikes: Ints) -> Floats:
    expected: Floats = np.einsum("oh,sh->os", weights, bikes)
    return expected


def _level_lanes(costs: LevelCosts, problem: Problem, leg: float) -> LaneNeeds:
    table, minute_value = costs.table, _minute_value(costs, problem, leg)
    rows = costs.rows(np.arange(problem.stations), costs.broken)  # as if a stop had room for all its broken bikes
    adding = np.arange(table.steps.shape[1]) >= costs.bikes[:, None]
    steps = table.steps[rows] + np.where(adding, 1, -1) * minute_value * problem.trucks["minutes_per_bike"].mean()
    gains = np.where(adding, -steps, steps)
    gains = gains[np.isfinite(gains) & (gains > 0)]
    edges = np.append(0, np.quantile(gains if len(gains) else [0], np.arange(1, _BIKE_VALUES + 1) / _BIKE_VALUES))
    values, widths = (edges[:-1] + edges[1:]) / 2, np.diff(edges)

    def need(value: float) -> Ints:
        drops: Ints = np.clip((steps < -value).sum(axis=1) - costs.bikes, -problem.truckload, problem.truckload)
        return drops

    straight, mirrored = (np.column_stack([need(side * value) for value in values]) for side in (1, -1))
    weights = np.tile(widths, (2, 1))
    prizes = (
        _expected(weights, np.maximum(straight, 0) + np.maximum(-mirrored, 0)) + table.savings[0, rows, costs.bikes]
    )
    return LaneNeeds(straight, mirrored, weights, prizes, np.abs(need(0)) + 1.0 * costs.broken, minute_value)


def _minute_value(costs: LevelCosts, problem: Problem, leg: float) -> float:
    """Return the least value of a minute at which the stops that repay their time fit into the shifts."""
    trucks, savings = problem.trucks, costs.table.savings[0, : problem.stations]
    bikes = np.abs(np.arange(savings.shape[1]) - costs.bikes[:, None])
    empty_stop = (trucks["minutes_per_stop"] + leg * trucks["minutes_per_metre"]).mean()
    minutes = empty_stop + trucks["minutes_per_bike"].mean() * bikes
    minutes, savings = np.where(bikes > 0, minutes, 0), np.where(bikes <= problem.truckload, savings, 0)
    if not minutes.any() or not np.isfinite(available := trucks["shift_minutes"].sum()):
        return 0.0
    low, high = 0.0, float(savings.max() / minutes[minutes > 0].min())
    for _ in range(20):
        value = (low + high) / 2
        needed = np.take_along_axis(minutes, (savings - value * minutes).argmax(axis=1, keepdims=True), axis=1).sum()
        low, high = (value, high) if needed > available else (low, value)
    return low
