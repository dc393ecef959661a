"""Which columns of a log could be the times of its trips, found by trying each on the first rows."""

import numpy as np

from dockshift.ingest.columns.guessing import ColumnGuesser, first_rows
from dockshift.ingest.history.two_clocks import column_times
from dockshift.model.arrays import Floats
from dockshift.tables.cells.times import DAY, Clock

_TRIED_ROWS = 1_000


def likely_times(guesser: ColumnGuesser, clock: Clock, end: str, positions: list[int]) -> list[int]:
    """Return the columns that, as the "start" or the "end", make most trips last some time, but under a day."""
    other_role = "end_time" if end == "start" else "start_time"
    others = [guesser.found[other_role]] if other_role in guesser.found else guesser.fitting(other_role)
    dates = [guesser.found[role] for role in ("start_date", "end_date") if role in guesser.found]
    dates += guesser.holding("date")
    positions = [at for at in positions if dates or guesser.kind(at) != "clock"]
    batch = first_rows(guesser.table, [*positions, *others, *dates[:1]])
    if batch is None or any(role.startswith("duration") for role in guesser.found):
        return positions
    rows = batch.take(np.arange(min(len(batch), _TRIED_ROWS)))

    def seconds(position: int) -> Floats:
        return column_times(rows, position, next(iter(dates), None), clock).seconds

    def fits(position: int, other: int) -> bool:
        lengths = seconds(other) - seconds(position)
        if end == "end":
            lengths = -lengths
        known = lengths[np.isfinite(lengths)]
        return not len(known) or 0 < float(np.median(known)) < DAY  # dates that read two ways get their own advice

    return [at for at in positions if others == [at] or any(fits(at, other) for other in others if other != at)]
