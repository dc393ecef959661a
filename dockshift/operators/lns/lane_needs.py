"""How ruin and recreate estimate unmet demand: a prize for each visit, less the shortages along the routes.

An example. A truck holds 5 bikes, starts with 2, and visits A, B and C. Two days are equally likely. A positive need
is bikes to drop, and a negative one bikes to pick up.

                          start    A    B    C
    day 1   need                   3   -4   -3
            load after        2    0    4    5      at A it is 1 bike short
            room after        3    5    1    0      at C it is 2 places short
    day 2   need                   4   -2    1
            load after        2    0    2    1      at A it is 2 bikes short
            room after        3    5    3    4      it is never short of room
    prize = mean |need|          3.5    3    2

If no truck drives, 8.5 bikes are unmet on an average day. The three visits win prizes of 8.5, and the truck falls
short by (1 + 2 + 2) / 2 on average. So the route leaves 8.5 - 8.5 + 2.5 = 2.5 unmet.

The rules:

1. Each row of loads or of room is a lane. The CPU works on many lanes at once.

2. A straight lane follows the load, and counts only the bikes that are wanted from an empty truck:

       load[i] = clip(load[i-1] - need[i], 0, capacity)
       shortage = sum(max(need[i] - load[i-1], 0))

3. A mirrored lane follows the room, and counts only the bikes that a full truck cannot take. It obeys the same
   equations, with the needs negated and `capacity - start load` at the start.

4. Each lane has a weight, which is 1/2 in the example:

       unmet = unmet if no truck drives - sum(prizes of the stops) + sum(weight * shortage of each lane)

5. No visit serves more than a truckload, so a larger need counts as a truckload, in the prize and in the lanes alike.
   operators/lns/data.py cuts the lanes' needs when it lays them out for the CPU.

6. A truck that may choose its start load gets the best of both: a full load in the straight lanes, and all its room
   in the mirrored ones.

7. On a round trip, the depot is a last stop that needs the start load. If that may be chosen, it is half a truckload.

8. There are two objectives, each with its own weights and prizes: `unmet` on the average day, and `unmet_high` on
   peak days. The example shows the first.

Only the needs, the weights and the prizes depend on the problem. `_scenario_lanes`, `_quantile_lanes` and
`_level_lanes` each derive them for one kind, and are best read in that order.
"""

from typing import NamedTuple

import numpy as np

from dockshift.evaluation.measures.level_costs import LevelCosts
from dockshift.evaluation.measures.needs import Needs
from dockshift.evaluation.problem import Problem
from dockshift.model.arrays import Floats, Ints

_MOST_SCENARIOS = 256
_MOST_QUANTILES = 64
_BIKE_VALUES = 16  # with their mirrors, as many lanes as one instruction works on
_BISECTIONS = 20


class LaneNeeds(NamedTuple):
    """The lanes of each station."""

    straight: Ints  # [station, lane]
    mirrored: Ints  # [station, lane], not yet negated
    weights: Floats  # [objective, lane] of either
    prizes: Floats  # [objective, station]
    handled: Floats | None = None  # [station] the bikes by which a stop is timed, if not `Problem.handled`
    minute_value: float = 0.0  # what one more minute of a shift would serve


def lane_needs(problem: Problem, leg: float) -> LaneNeeds:
    """Return a problem's lanes. `leg` is the metres between neighbouring stations."""
    if isinstance(problem.service, LevelCosts):
        return _level_lanes(problem.service, problem, leg)
    if problem.fixed:
        return _quantile_lanes(problem.service)
    return _scenario_lanes(problem.service)


def _scenario_lanes(needs: Needs) -> LaneNeeds:
    """Return the lanes for quantities that adapt to the day: a straight and a mirrored one for each scenario.

    This is the paper's rule, and the example above. No visit can serve more than a truckload.
    """
    need = needs.need
    weights = needs.weights
    if need.shape[1] > _MOST_SCENARIOS:
        need, weights = _representatives(need, weights)
    servable = np.minimum(np.abs(need), needs.truckload)
    return LaneNeeds(straight=need, mirrored=need, weights=weights, prizes=_expected(weights, servable))


def _representatives(need: Ints, weights: Floats) -> tuple[Ints, Floats]:
    """Pick scenarios at even steps of weight, a quarter of them for unmet_high. They guide; all scenarios score."""
    ascending = np.argsort(np.abs(need).sum(axis=0), kind="stable")
    counts = (_MOST_SCENARIOS * 3 // 4, _MOST_SCENARIOS // 4)
    picks = [ascending[_even_steps(row[ascending], count)] for row, count in zip(weights, counts, strict=True)]
    even_weights = np.repeat(np.diag(1 / np.array(counts)), counts, axis=1)  # each objective weighs only its own picks
    return need[:, np.concatenate(picks)], even_weights


def _quantile_lanes(needs: Needs) -> LaneNeeds:
    """Return the lanes for fixed quantities, which are the same on every day: one for each quantile of the needs.

    In the example, A needs 3 or 4. Each of the first 3 bikes dropped there saves 1 on both days. A fourth saves 1 on
    one day and costs 1 on the other, so it is worth nothing.

                                         A    B    C
        lower need, a straight lane      3   -4   -3      at A the truck is 1 bike short
        higher need, a mirrored lane     4   -2    1      it is never short of room
        best drop, the median nearer 0   3   -2    0
        prize, what that drop saves      3    2    0

    So the best fixed quantities leave 8.5 - 5 + 1 = 4.5 unmet. In general:

    1. A station's cost is convex in the drop: each bike saves no more than the one before.
    2. Let need(p) be the drop at which one more bike saves p. The drops up to it are worth p or more, and the pickups
       up to it cost less than p.
    3. So a bike worth p is lost exactly when the lane with the needs need(p) falls short of it. A route's least cost is

           sum(least cost of each stop)
           + integral over p > 0 of the shortage of the straight lane need(p)
           + integral over p < 0 of the shortage of the mirrored lane need(p)

    4. For the cost E|need - drop|, need(p) is the (1 - p) / 2 quantile of the station's needs.
    5. Evenly spaced quantiles give the integrals, exactly if there are two for each of some equally likely scenarios.
    """
    need = needs.need
    chances = needs.weights[0]
    half = min(int(np.count_nonzero(chances)), _MOST_QUANTILES // 2)
    quantiles = np.array([_quantiles(row, chances, 2 * half) for row in need])
    lower = quantiles[:, :half]
    higher = quantiles[:, half:]
    # Of two medians, the one nearer zero; both leave the same unmet.
    median = np.clip(0, lower[:, -1], higher[:, 0])
    best_drop = np.clip(median[:, None], -needs.truckload, needs.truckload)
    prizes = _expected(needs.weights, np.abs(need) - np.abs(need - best_drop))
    return LaneNeeds(straight=lower, mirrored=higher, weights=np.full((2, half), 1 / half), prizes=prizes)


def _level_lanes(costs: LevelCosts, problem: Problem, leg: float) -> LaneNeeds:
    """Return the lanes for a table of costs by level: one for each of a few values p of a bike.

    Say that A is empty, and loses 6, 3, 1 or 1 riders if it is left with 0, 1, 2 or 3 bikes. The first bike saves 3
    and the second 2, so the prize is 5. need(p) is 2 for p below 2, and 1 for p from 2 to 3. A truck that arrives with
    one bike is 1 short in the lanes of p from 0 to 2. Those weigh 2 together, which is what the second bike would save.

    Steps 1 to 3 of `_quantile_lanes` hold here too, with these differences:

    - need(p) is read from the table.
    - The range of p is cut into intervals. A lane takes the middle of one as its p, and the width as its weight.
    - When shifts bind, a minute has a value, which is added to the cost of every bike handled.
    - These lanes only propose moves: operators/lns/exact.py scores them.
    """
    table = costs.table
    minute_value = _minute_value(costs, problem, leg)
    rows = costs.rows(np.arange(problem.stations), costs.broken)  # as if a stop had room for all its broken bikes
    is_drop = np.arange(table.steps.shape[1]) >= costs.bikes[:, None]
    handling = np.where(is_drop, 1, -1) * minute_value * problem.trucks["minutes_per_bike"].mean()
    steps = table.steps[rows] + handling  # [station, level] what one more bike adds to the cost
    edges = _value_edges(np.where(is_drop, -steps, steps))
    values = (edges[:-1] + edges[1:]) / 2
    weights = np.tile(np.diff(edges), (2, 1))

    def need(value: float) -> Ints:
        level = (steps < -value).sum(axis=1)
        drops: Ints = np.clip(level - costs.bikes, -problem.truckload, problem.truckload)
        return drops

    straight = np.column_stack([need(value) for value in values])
    mirrored = np.column_stack([need(-value) for value in values])
    saved_by_moving = _expected(weights, np.maximum(straight, 0) + np.maximum(-mirrored, 0))
    saved_by_collecting = table.savings[0, rows, costs.bikes]
    prizes = saved_by_moving + saved_by_collecting
    handled = np.abs(need(0)) + costs.broken.astype(np.float64)
    return LaneNeeds(straight, mirrored, weights, prizes, handled, minute_value)


def _value_edges(gains: Floats) -> Floats:
    """Cut the values of a bike into intervals from 0 up, so that each holds as many of the positive `gains`."""
    gains = gains[np.isfinite(gains) & (gains > 0)]
    if not len(gains):
        return np.zeros(_BIKE_VALUES + 1)
    shares = np.arange(1, _BIKE_VALUES + 1) / _BIKE_VALUES
    return np.append(0, np.quantile(gains, shares))


def _minute_value(costs: LevelCosts, problem: Problem, leg: float) -> float:
    """Return the least value of a minute at which the stops that repay their time fit into the shifts."""
    trucks = problem.trucks
    savings = costs.table.savings[0, : problem.stations]  # [station, level], as are `moved` and `minutes`
    moved = np.abs(np.arange(savings.shape[1]) - costs.bikes[:, None])
    savings = np.where(moved <= problem.truckload, savings, 0)
    empty_stop = (trucks["minutes_per_stop"] + leg * trucks["minutes_per_metre"]).mean()
    minutes = np.where(moved > 0, empty_stop + trucks["minutes_per_bike"].mean() * moved, 0)
    available = trucks["shift_minutes"].sum()
    if not minutes.any() or not np.isfinite(available):
        return 0.0
    low, high = 0.0, float(savings.max() / minutes[minutes > 0].min())
    for _ in range(_BISECTIONS):
        value = (low + high) / 2
        best_levels = (savings - value * minutes).argmax(axis=1, keepdims=True)
        needed = np.take_along_axis(minutes, best_levels, axis=1).sum()
        if needed > available:
            low = value
        else:
            high = value
    return low


def _quantiles(values: Ints, weights: Floats, count: int) -> Ints:
    ascending = np.argsort(values, kind="stable")
    return values[ascending[_even_steps(weights[ascending], count)]]


def _even_steps(weights: Floats, count: int) -> Ints:
    """Return the indexes at which the running total of `weights` passes the middles of `count` equal shares."""
    return weights.cumsum().searchsorted((np.arange(count) + 0.5) / count)


def _expected(weights: Floats, bikes: Ints) -> Floats:
    """Return [objective, station], given weights[objective, lane] and bikes[station, lane]."""
    expected: Floats = np.einsum("oh,sh->os", weights, bikes)
    return expected
