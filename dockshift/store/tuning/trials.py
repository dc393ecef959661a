"""Reading `trials.csv`, even after a spreadsheet has saved it again."""

import math
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from dockshift.model.errors import InputError
from dockshift.model.results.tuning import COLUMNS, Trial
from dockshift.tables.reader import table_at
from dockshift.tables.table import RowBatch, header_key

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
    highest, allowed = (sys.float_info.max, "a number from 0 up") if "instances" in record else (1, "from 0 to 1")
    trials = []
    for row in range(len(batch)):
        settings = {name: columns[name][row] for name in record["space"]}
        trials.append(Trial(**{name: columns[name][row] for name in COLUMNS}, settings=settings))
        if trials[-1].status != "failed" and not 0 <= trials[-1].score <= highest:
            raise InputError(f"{batch.where(row)}: the score should be {allowed}. {_REMEDY}")
    if lost := record["winners"].keys() - {trial.variant for trial in trials if trial.rank == 1}:
        raise InputError(f"{path} has lost the winner of {min(lost)!r}. {_REMEDY}")
    return tuple(trials)


def _column(batch: RowBatch, name: str, domain: Any) -> list[Any]:
    """Return a column's values. A domain is a list of choices, or a table with `low` and `high`."""
    if isinstance(domain, list):
        sizes = [abs(choice) for choice in domain if isinstance(choice, int | float) and not isinstance(choice, bool)]
        numbers = batch.numbers(name, small=max(sizes) < 1000).tolist() if sizes else [math.nan] * len(batch)
        spelt = {str(choice).casefold(): choice for choice in domain} | {choice: choice for choice in domain}
        cells = zip(batch.texts(name), numbers, strict=True)
        values = [spelt.get(text, spelt.get(number, spelt.get(text.casefold()))) for text, number in cells]
    else:
        low, high = domain["low"], domain["high"]
        numbers = batch.numbers(name, small=high < 1000).tolist()
        values = [type(low)(number) if low <= number <= high else None for number in numbers]
    if None in values:
        row = values.index(None)
        raise InputError(f"{batch.where(row)}: {batch.cell(name, row)!r} is not a {name} of this tuning. {_REMEDY}")
    return values
