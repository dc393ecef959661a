"""The change from the period before, in plain words."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from dockshift.model.phrases import counted
from dockshift.report.common.wording import bikes, duration

_SLIGHT = 0.005  # a smaller change would be written as 0%


class Shift(NamedTuple):
    """A figure a day, in the hours that both periods observed."""

    before: float
    now: float

    @property
    def is_slight(self) -> bool:
        """Whether it is as good as unchanged."""
        return abs(self.now - self.before) <= _SLIGHT * self.before


def headline(record: Mapping[str, Any]) -> str:
    """Return the page's first sentence."""
    totals = record["totals"]
    change = record["change"]
    if totals["minutes_empty"] is None:
        return "No station was seen in service."
    if change is None:
        minutes = totals["minutes_empty"] + totals["minutes_full"]
        return f"Stations stood empty or full for {duration(minutes)} a day in all, with no earlier period to compare."
    empty = Shift(**change["minutes_empty"])
    full = Shift(**change["minutes_full"])
    both = Shift(empty.before + full.before, empty.now + full.now)
    days = record["before"]["days"]
    earlier = "on the day before" if days == 1 else f"in the {counted(days, 'day')} before"
    if not both.before and not both.now:
        return f"No station stood empty or full in the hours compared, and none did {earlier}."
    if not both.before:
        return f"Worse: stations stood empty or full for {duration(both.now)} a day in all, and never {earlier}."
    if both.is_slight:
        return f"No change: stations stood empty or full for about as long as {earlier}."
    share = both.now / both.before - 1
    if share > 0:
        return f"Worse: stations stood empty or full for {share:,.0%} more time than {earlier}."
    return f"Better: stations stood empty or full for {-share:.0%} less time than {earlier}."


def sentences(change: Mapping[str, Any] | None) -> list[str]:
    """Return what each figure did."""
    figures = (
        ("minutes_empty", "Time empty", duration),
        ("minutes_full", "Time full", duration),
        ("riders_turned_away", "The estimate of riders turned away", bikes),
    )
    told = []
    for name, subject, worded in figures:
        if change is None or change[name] is None:
            continue
        shift = Shift(**change[name])
        if worded(shift.before) == worded(shift.now):
            told.append(f"{subject} stayed at {worded(shift.now)} a day.")
        else:
            verb = "rose" if shift.now > shift.before else "fell"
            told.append(f"{subject} {verb} from {worded(shift.before)} to {worded(shift.now)} a day.")
    return told
