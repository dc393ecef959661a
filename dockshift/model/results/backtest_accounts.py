"""A backtest's weighted riders, contract and money, in the words that the terminal, the page and MLflow share."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from dockshift.model.results.backtest import Backtest, Case, cases_in

ACCOUNTS = "accounts"  # in the record, if used: the `contract`, the `rider_value`, and whether `weighted` or `costs`

# By title: the heading of each column of the summary. The last may have an interval.
_TABLES = {
    "Weighted riders a day": {"weighted_lost": "turned away", "weighted_saved": "saved"},
    "Minutes a day": {"minutes_empty": "empty", "minutes_full": "full", "minutes_avoided": "avoided"},
    "Breaches a day": {"breaches": "breaches", "breaches_avoided": "avoided"},
    "Penalties a day": {"penalties": "penalties", "penalties_avoided": "avoided"},
    "Money a day": {"cost": "cost", "cost_per_saved": "per rider saved", "net_gain": "net gain"},
}
_OF_TRUCKS = ("_saved", "_avoided", "cost", "net_gain")  # the ends of the columns that doing nothing leaves blank


class AccountTable(NamedTuple):
    """Text to lay out, with a row for each case. The first cell of a row names it."""

    header: list[str]
    rows: list[list[str]]


def account_tables(backtest: Backtest) -> list[AccountTable]:
    """Return the tables that the backtest has figures for."""
    summary = backtest.summary
    tables = []
    for title, headings in _TABLES.items():
        columns = [column for column in headings if column in summary]
        if not columns:
            continue
        has_interval = f"{columns[-1]}_low" in summary
        header = [title, *map(headings.__getitem__, columns)]
        if has_interval:
            header.append("95% interval")
        rows = []
        for case, row in zip(cases_in(summary), summary.to_dict("records"), strict=True):
            cells = [amount(row[name]) if case.trucks or not name.endswith(_OF_TRUCKS) else "" for name in columns]
            if has_interval:
                cells.append(_interval(row, columns[-1]) if case.trucks else "")
            rows.append([_title(case), *cells])
        tables.append(AccountTable(header, rows))
    return tables


def best_fleet(backtest: Backtest) -> str | None:
    """Say which fleet gains most, and under which policy. It is None if riders have no value."""
    summary = backtest.summary
    if "net_gain" not in summary:
        return None
    best = int(summary["net_gain"].argmax())  # doing nothing comes first, so it wins a tie
    case = cases_in(summary)[best]
    if not case.trucks:
        return "Best fleet: none. No trucks that were tried gain more than they cost."
    row = summary.to_dict("records")[best]
    gain = "an estimated net gain" if "estimate" in backtest.record else "a net gain"
    words = f"Best fleet: {case.fleet}, under {case.policy}, with {gain} of {amount(row['net_gain'])} a day."
    if math.isnan(row["net_gain_low"]):
        return f"{words} One night is too few to say how sure that is."
    if row["net_gain_low"] <= 0:
        return f"{words} That could be chance: its 95% interval is {_interval(row, 'net_gain')}."
    return words


def amount(value: float) -> str:
    """Return a number with decimals only where they matter, or nothing for NaN."""
    if math.isnan(value):
        return ""
    decimals = 0 if abs(value) >= 100 else 1 if abs(value) >= 10 else 2
    return f"{value:z,.{decimals}f}"


def _interval(row: Mapping[Any, float], name: str) -> str:
    if math.isnan(row[f"{name}_low"]):
        return ""
    return f"{amount(row[f'{name}_low'])} to {amount(row[f'{name}_high'])}"


def _title(case: Case) -> str:
    return f"{case.policy}, {case.fleet}" if case.trucks else case.policy
