"""The change from the period before, in the time that both periods observed.

Each day is paired with the one a period earlier. An hour of a station counts only if it was in service, and had
readings, all through that hour on both days. So an outage of the feed never looks like a good week.
"""

import numpy as np

from dockshift.model.arrays import Floats
from dockshift.model.contract import EMPTY, FULL
from dockshift.operations.review.health import ratio
from dockshift.operations.review.health_days import DayHealth

_FIGURES = ("minutes_empty", "minutes_full", "riders_turned_away")
_SLACK = 1.0  # minutes of an hour that may be unobserved


class Change:
    """Takes in pairs of days. Its figures are means over each station's days with an hour to compare."""

    def __init__(self, stations: int) -> None:
        self._sums = np.zeros((2, len(_FIGURES), stations))  # before and now
        self._days = np.zeros((len(_FIGURES), stations))
        self._compared_minutes = 0.0
        self._all_minutes = 0.0

    def add(self, before: DayHealth, now: DayHealth) -> None:
        """Add a day and its partner."""
        length = now.length[:, None]
        both = (before.length[:, None] == length) & (np.minimum(before.observed, now.observed) > 0)
        both &= np.minimum(before.observed, now.observed) >= length - _SLACK
        figures = np.array([_figures(before), _figures(now)])  # [period, figure, hour, station]
        compared = both & ~np.isnan(figures).any(axis=0)
        self._sums += figures.sum(axis=2, where=compared)
        self._days += compared.any(axis=1)
        self._compared_minutes += (length * both).sum()
        self._all_minutes += length.sum() * both.shape[1]

    def columns(self) -> dict[str, Floats]:
        """Return each station's rise in minutes a day."""
        before, now = ratio(self._sums, self._days)
        return {"change_minutes_empty": now[0] - before[0], "change_minutes_full": now[1] - before[1]}

    def stored(self) -> dict[str, object] | None:
        """Return the whole city's figures a day, before and now, or None if nothing could be compared."""
        if not self._compared_minutes:
            return None
        stored: dict[str, object] = {"compared_share": round(float(self._compared_minutes / self._all_minutes), 4)}
        before, now = np.nansum(ratio(self._sums, self._days), axis=2).round(2).tolist()
        for at, name in enumerate(_FIGURES):
            stored[name] = {"before": before[at], "now": now[at]} if self._days[at].any() else None
        return stored


def _figures(day: DayHealth) -> list[Floats]:
    return [day.minutes[..., EMPTY], day.minutes[..., FULL], day.riders.sum(axis=2)]
