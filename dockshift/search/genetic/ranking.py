"""NSGA-II's order of merit: Pareto rank, then crowding distance.

NumPy's quickest sort orders ties differently on different CPUs, so it is used only to turn each value into its level:
the number of rows that have a smaller one. Rows are then sorted by their levels, stably and in linear time.
Levels and rows are unsigned, which spares Numba's test for a negative index.
"""

import moocore
import numpy as np

from dockshift.compiled.jit import kernel
from dockshift.model.arrays import Floats, Ints

_BLOCK = 64  # rows that are tested for dominance together


def best_first(objectives: Floats, violation: Floats) -> Ints:
    """Return the rows from best to worst. Plans past a limit come last, the least violating first."""
    columns = objectives.T.copy()
    levels = _levels_of(columns)
    if not np.count_nonzero(violation):
        ranks = _ranks(levels)
        tie_breaks = -_crowding(columns, levels, ranks)[None]
    else:
        within = violation == 0
        ranks = np.full(len(objectives), within.sum(), np.uint32)
        ranks[within] = _ranks(_levels_of(objectives[within].T.copy()))
        tie_breaks = np.array([violation, -_crowding(columns, levels, ranks)])
    return _ascending(np.concatenate([ranks[None], _levels_of(tie_breaks)]))


def _levels_of(columns: Floats) -> Ints:
    return _levels(columns, columns.argsort(axis=1))


@kernel
def _levels(columns: Floats, ascending: Ints) -> Ints:
    levels = np.empty(columns.shape, np.uint32)
    for key in range(len(columns)):
        level = 0
        previous = np.nan
        for at in range(columns.shape[1]):
            row = np.uint32(ascending[key, at])
            if columns[key, row] != previous:
                level = at
            levels[key, row] = level
            previous = columns[key, row]
    return levels


@kernel
def _ascending(levels: Ints) -> Ints:
    """Return the rows by their first key, then by the next, and last by their number."""
    count = levels.shape[1]
    rows = np.empty(count, np.uint32)
    spare = np.empty(count, np.uint32)
    free = np.empty(count, np.uint32)
    for row in range(count):
        rows[row] = row
    for key in range(len(levels) - 1, -1, -1):
        for level in range(count):
            free[level] = level  # the position of the next row that has this level
        for at in range(count):
            level = levels[key, rows[at]]
            spare[free[level]] = rows[at]
            free[level] += 1
        rows, spare = spare, rows
    return rows


def _ranks(levels: Ints) -> Ints:
    """Return each row's Pareto rank as a level: the number of rows in better fronts."""
    if len(levels) != 3 and levels.size:  # the kernel is for three objectives
        fronts = moocore.pareto_rank(levels.T.astype(np.float64))
        ranks: Ints = np.sort(fronts).searchsorted(fronts).astype(np.uint32)
        return ranks
    return _sort_into_fronts(levels, _ascending(levels), np.zeros((4, levels.shape[1] + _BLOCK), np.uint32))


@kernel
def _sort_into_fronts(levels: Ints, rows: Ints, scratch: Ints) -> Ints:
    """Only earlier `rows` can dominate a row. Testing whole blocks of them has no branch, so it beats a search."""
    count = len(rows)
    ranks = np.empty(count, np.uint32)
    second = scratch[0]  # the levels of the second objective, in the order of `rows`
    third = scratch[1]
    sizes = scratch[2]  # of the fronts
    fronts = scratch[3]  # counted from 1, so that a row not yet reached has no effect
    for at in range(count):
        second[at] = levels[1, rows[at]]
        third[at] = levels[2, rows[at]]
    for at in range(count):
        same_first = at > 0 and levels[0, rows[at]] == levels[0, rows[at - 1]]
        if same_first and second[at] == second[at - 1] and third[at] == third[at - 1]:
            fronts[at] = fronts[at - 1]
        else:
            worst = np.uint32(0)
            for earlier in range((at // _BLOCK + 1) * _BLOCK):
                dominates = (second[earlier] <= second[at]) & (third[earlier] <= third[at])
                worst = max(worst, np.uint32(fronts[earlier] * dominates))
            fronts[at] = worst + 1
        sizes[fronts[at]] += 1
    for front in range(1, count):
        sizes[front] += sizes[front - 1]
    for at in range(count):
        ranks[rows[at]] = sizes[fronts[at] - 1]
    return ranks


@kernel
def _crowding(columns: Floats, levels: Ints, ranks: Ints) -> Floats:
    """Return the mean scaled gap between each row's neighbours in its own front; infinite at a front's ends."""
    count = len(ranks)
    crowding = np.zeros(count)
    first = np.empty(count, np.uint32)
    last = np.empty(count, np.uint32)
    latest = np.empty(count, np.uint32)
    for objective in range(len(columns)):
        values = columns[objective]
        rows = _ascending(levels[objective : objective + 1])
        for at in range(count):
            row = rows[count - 1 - at]
            first[ranks[row]] = latest[ranks[row]] = row
            last[ranks[rows[at]]] = rows[at]
        for row in rows:
            rank = ranks[row]
            extent = values[last[rank]] - values[first[rank]]
            if extent > 0:
                gap = (values[row] - values[latest[rank]]) / extent / len(columns)
                crowding[latest[rank]] += gap
                at_end = (row == first[rank]) | (row == last[rank])  # `|` spares the branch of an `or`
                crowding[row] += np.inf if at_end else gap
            latest[rank] = row
    return crowding
