"""Whether several files of stations belong together, and which is the latest."""

import re
from pathlib import Path

from dockshift.model.errors import InputError
from dockshift.tables.table import Table

# A year and a month, and then perhaps a day, an hour, a minute and a second.
_DATE = re.compile(r"(?<!\d)20\d\d[-_./]?(?:0[1-9]|1[0-2])(?:[-_./:T ]?\d\d){0,4}(?!\d)")


class ListSeries:
    """Accepts files that all hold levels, all hold times, all have a date of their own, or all hold one station."""

    def __init__(self) -> None:
        self._first = ""
        self._shared: set[str] = set()  # what every file so far has
        self._dates: set[float] = set()

    def add(self, table: Table, path: Path, *, has_levels: bool, has_times: bool) -> float:
        """Take in a file under `path`. Return the date in its name, as a number that rises with time, or else 0."""
        dates = _DATE.findall(table.name.removeprefix(str(path)))
        date = 0.0
        if dates:
            date = float(re.sub(r"\D", "", dates[-1]).ljust(14, "0"))
        has = set()
        if has_levels:
            has.add("levels")
        elif has_times:
            has.add("times")
        else:
            if date and date not in self._dates:
                has.add("date")
            if len(table.sample()[0]) == 1:
                has.add("one station")
        self._dates.add(date)
        if not self._first:
            self._first = table.name
            self._shared = has
            return date
        self._shared &= has
        if not self._shared:
            raise InputError(
                f"{path} has two station lists, {self._first} and {table.name}. Give just one as --stations."
            )
        return date
