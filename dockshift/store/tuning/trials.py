"""Reading `trials.csv`, even after a spreadsheet has saved it again."""

import math
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from dockshift.model.errors import InputError
from dockshift.model.results.replays import judged_in_money, of_policies
from dockshift.model.results.tuning import COLUMNS, Trial, Value
from dockshift.tables.reader import table_at
from dockshift.tables.table import RowBatch, header_key
from dockshift.tables.writer import guarded

_MOST_ROWS = 1_000_000
_STATUSES = ["complete", "stopped", "elite", "dropped", "failed"]
_WHOLE = {"low": 0, "high": 2**53}
_REMEDY = "Delete the file and repeat the tuning's command, which writes it again from the journal."


def read_trials(path: Path, record: Mapping[str, Any]) -> tuple[Trial, ...]:
    """Return the trials, with each setting as its domain in the record spells it."""
    domains = {"variant": list(record["variants"]), "status": _STATUSES, "search_seconds": {"low": 0.0, "high": 1e18}}
    domains |= dict.fromkeys(("trial", "rank", "runs"), _WHOLE) | record["space"]
    names = (*COLUMNS, *record["space"])
    with table_at(path, names) as table:
        header = [header_key(name) for name in table.header]
        if missing := [name for name in names if header_key(name) not in header]:
            raise InputError(f"{path} has no column {missing[0]!r}. {_REMEDY}")
        batch = table.whole({name: header.index(header_key(name)) for name in names}, _MOST_ROWS)
        columns = {name: _column(batch, name, domain) for name, domain in domains.items()}
        columns["score"] = batch.numbers("score", small=True).tolist()
    lowest = 0.0
    if judged_in_money(record):
        lowest, highest = -sys.float_info.max, sys.float_info.max
        allowed = "a number"
    elif of_policies(record):
        lowest = -sys.float_info.max
        highest = 1.0
        allowed = "a number up to 1"
    elif "instances" in record:
        highest = sys.float_info.max
        allowed = "a number from 0 up"
    else:
        highest = 1
        allowed = "from 0 to 1"
    trials = []
    for row in range(len(batch)):
        settings = {name: columns[name][row] for name in record["space"]}
        trial = Trial(**{name: columns[name][row] for name in COLUMNS}, settings=settings)
        if trial.status != "failed" and not lowest <= trial.score <= highest:
            raise InputError(f"{batch.where(row)}: the score should be {allowed}. {_REMEDY}")
        trials.append(trial)
    with_a_winner = {trial.variant for trial in trials if trial.rank == 1}
    if lost := record["winners"].keys() - with_a_winner:
        raise InputError(f"{path} has lost the winner of {min(lost)!r}. {_REMEDY}")
    return tuple(trials)


def _column(batch: RowBatch, name: str, domain: Any) -> list[Any]:
    """Return a column's values. A domain is a list of choices, or a table with `low` and `high`."""
    if isinstance(domain, list):
        values = _choices(batch, name, domain)
    else:
        values = _numbers(batch, name, domain["low"], domain["high"])
    if None in values:
        row = values.index(None)
        raise InputError(f"{batch.where(row)}: {batch.cell(name, row)!r} is not a {name} of this tuning. {_REMEDY}")
    return values


def _choices(batch: RowBatch, name: str, choices: list[Value]) -> list[Value | None]:
    """Return the choice that each cell stands for, or None. Its text is tried, then its number, then any case."""
    sizes = [abs(choice) for choice in choices if isinstance(choice, int | float) and not isinstance(choice, bool)]
    numbers = [math.nan] * len(batch)
    if sizes:
        numbers = batch.numbers(name, small=max(sizes) < 1000).tolist()
    by_spelling: dict[Value, Value] = {str(choice).casefold(): choice for choice in choices}
    by_spelling |= {guarded(choice): choice for choice in choices if isinstance(choice, str)}
    by_spelling |= {choice: choice for choice in choices}
    values = []
    for text, number in zip(batch.texts(name), numbers, strict=True):
        matches = (by_spelling[spelling] for spelling in (text, number, text.casefold()) if spelling in by_spelling)
        values.append(next(matches, None))
    return values


def _numbers(batch: RowBatch, name: str, low: float, high: float) -> list[Value | None]:
    """Return each cell as an int or a float, whichever `low` is, or None if it is out of bounds."""
    kind = type(low)
    numbers = batch.numbers(name, small=high < 1000).tolist()
    return [kind(number) if low <= number <= high else None for number in numbers]
