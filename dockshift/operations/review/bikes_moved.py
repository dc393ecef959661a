"""How many bikes the operator's own trucks moved. docs/methods/review.md says why ours are not compared."""

from datetime import date, timedelta

import numpy as np

from dockshift.ingest.review.history import StatusHistory


def bikes_moved_a_day(history: StatusHistory, first: date, last: date) -> float | None:
    """Return an estimate from the jumps in level, or None with no whole day. The history must have learnt the days.

    A bike that is picked up and dropped counts once. Small and slow moves pass for riders, so the estimate is low.
    """
    days = (history.demand(first + timedelta(days=day)) for day in range((last - first).days + 1))
    handled = [np.abs(day.jumps.change).sum() for day in days if day is not None and day.known.any()]
    return float(np.mean(handled)) / 2 if handled else None
