"""Which columns of a status could be its time, found by trying each on the first rows."""

from collections.abc import Iterable

import numpy as np

from dockshift.ingest.columns.guessing import ColumnGuesser, first_rows
from dockshift.tables.table import Table

_TRIED_ROWS = 100_000
_TOLD_APART = 0.8  # the least share of the levels


def telling_times(guesser: ColumnGuesser, tables: Iterable[Table], positions: list[int]) -> list[int]:
    """Return the columns under which a station has one level at a time, in these tables of the guesser's layout."""
    found = guesser.found
    dates = [found["date"]] if "date" in found else guesser.holding("date")
    positions = [at for at in positions if dates or guesser.kind(at) != "clock"]
    if not positions or not {"station_id", "bikes"} <= found.keys():
        return positions
    stations = [found[role] for role in ("station_id", "system") if role in found]
    cells: dict[int, list[str]] = {at: [] for at in (*positions, *stations, *dates, found["bikes"])}
    levels = cells[found["bikes"]]
    for table in tables:
        if batch := first_rows(table, list(cells)):
            batch = batch.take(np.arange(min(len(batch), _TRIED_ROWS - len(levels))))
            for at, texts in cells.items():
                texts.extend(batch.texts(str(at)))
        if len(levels) == _TRIED_ROWS:
            break

    def tells_apart(position: int) -> bool:
        keys = list(zip(*(cells[at] for at in (position, *stations, *dates)), strict=True))
        return len(set(keys)) >= _TOLD_APART * len(set(zip(keys, levels, strict=True)))

    return list(filter(tells_apart, positions))
