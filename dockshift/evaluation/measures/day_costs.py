"""What a station loses on each single day, against the level that the trucks leave. Every measure gives this."""

from typing import NamedTuple

import numpy as np

from dockshift.compiled.jit import kernel
from dockshift.model.arrays import Bools, Floats, Ints, frozen


class DayPenalties(NamedTuple):
    """What a contract charges the rows that it prices. A day that is not known has the mean of the others."""

    places: Ints  # [row] in the table, or -1 if it has no price
    table: Floats  # [place, day, level]


class DayCosts(NamedTuple):
    """A day's loss is row_weight * (unavoidable + max(low - level, 0) + surplus_weight * max(level - high, 0)).

    Rows are those of `LevelCosts`. A day that is not `known` loses the mean of the row's known days, so that the
    weighted mean of all days is `unmet`.
    """

    weights: Floats  # [day], which sum to 1
    known: Bools  # [row, day], as are the next three
    low: Ints
    high: Ints
    unavoidable: Floats
    row_weights: Floats
    surplus_weight: float
    penalties: DayPenalties | None = None  # to add to those losses

    def summed(self, rows: Ints, levels: Ints, groups: Ints, count: int) -> Floats:
        """Return losses[group, day] of some rows, each at a level, and each in one of `count` groups."""
        losses = np.zeros((count, len(self.weights)))
        plain = self._replace(penalties=None)
        _add_losses(plain, frozen(rows, np.int64), frozen(levels, np.int64), frozen(groups, np.int64), losses)
        if self.penalties is not None:
            places = self.penalties.places[rows]
            priced = places >= 0
            np.add.at(losses, groups[priced], self.penalties.table[places[priced], :, levels[priced]])
        return losses


@kernel
def _add_losses(costs: DayCosts, rows: Ints, levels: Ints, groups: Ints, losses: Floats) -> None:
    for at in range(len(rows)):
        row = rows[at]
        known_loss = 0.0
        known_weight = 0.0
        for day in range(len(costs.weights)):
            if costs.known[row, day]:
                shortage = max(costs.low[row, day] - levels[at], 0)
                surplus = max(levels[at] - costs.high[row, day], 0)
                loss = costs.unavoidable[row, day] + shortage + costs.surplus_weight * surplus
                losses[groups[at], day] += costs.row_weights[row] * loss
                known_loss += costs.weights[day] * loss
                known_weight += costs.weights[day]
        if known_weight > 0:
            mean = costs.row_weights[row] * known_loss / known_weight
            for day in range(len(costs.weights)):
                if not costs.known[row, day]:
                    losses[groups[at], day] += mean
