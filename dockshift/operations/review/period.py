"""The days that a review covers."""

from datetime import date
from typing import NamedTuple

from dockshift.ingest.history.window import Window, day_label
from dockshift.ingest.review.history import StatusHistory
from dockshift.model.errors import InputError
from dockshift.model.phrases import counted
from dockshift.tables.cells.dates import EPOCH


class Period(NamedTuple):
    """Days numbered from 1970. Each is the one on which its hours begin."""

    window: Window
    days: range

    def __str__(self) -> str:
        return f"{day_label(self.days[0])} to {day_label(self.days[-1])}"

    @property
    def dates(self) -> tuple[date, date]:
        """The first day and the last."""
        return date.fromordinal(self.days[0] + EPOCH), date.fromordinal(self.days[-1] + EPOCH)

    @property
    def span(self) -> tuple[float, float]:
        """When the first day's hours begin and the last day's end."""
        return self.window.edges_of(self.days[0])[0], self.window.edges_of(self.days[-1])[1]

    @property
    def history_days(self) -> tuple[date, date]:
        """The first and the last of the history's days, which begin at 04:00, that the hours reach into."""
        start, end = self.span
        return self.history_day(start), self.history_day(end - 1)

    def history_day(self, moment: float) -> date:
        """Return the history's day that a moment is in."""
        day = self.window.day_of(moment)
        if moment < self.window.whole_days().edges_of(day)[0]:
            day -= 1
        return date.fromordinal(day + EPOCH)

    def before(self) -> "Period":
        """Return the equally long period that ends as this one begins."""
        return self._replace(days=range(self.days.start - len(self.days), self.days.start))

    def stored(self) -> dict[str, object]:
        """Return it as the record holds it."""
        return {"first_day": day_label(self.days[0]), "last_day": day_label(self.days[-1]), "days": len(self.days)}


def choose_period(history: StatusHistory, window: Window, first_day: int | None, days: int) -> tuple[Period, list[str]]:
    """Return the days that are asked for, as far as the history has them, and notes on that.

    By default they are the last whose hours the history spans, give or take its longest gap.
    """
    extent = f"The history runs from {window.local(history.first)} to {window.local(history.last)}"
    around = range(window.day_of(history.first) - 1, window.day_of(history.last) + 1)
    edges = {day: window.edges_of(day) for day in around}
    shown = [day for day, (start, end) in edges.items() if history.first < end and start <= history.last]
    if not shown:
        raise InputError(f"{extent}, which is outside the hours. Choose others with --hours.")
    notes = []
    if first_day is None:
        earliest, latest = history.first - history.max_gap, history.last + history.max_gap
        whole = [day for day in shown if earliest <= edges[day][0] and edges[day][1] <= latest] or shown
        if whole[-1] < shown[-1]:
            notes.append(f"{day_label(shown[-1])} is left out, since the history ends before its hours do.")
        shown = whole
        first_day = whole[-1] + 1 - days
    chosen = range(max(first_day, shown[0]), min(first_day + days, shown[-1] + 1))
    if not chosen:
        raise InputError(f"{extent}, so it has none of those days. Give a --first-day within it, or leave that out.")
    if len(chosen) < days:
        notes.append(f"{extent}, so the review covers {counted(len(chosen), 'day')}, not {days:,}.")
    return Period(window, chosen), notes
