"""Columns with unusual names, recognised by what they hold and by the words in their names.

A capacity, a snapshot's time, a date, a duration or a position is guessed only if just one column fits, judging by its
name and its first 50 rows. A warning says how to correct the guess.
"""

import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from difflib import SequenceMatcher
from functools import cached_property
from itertools import combinations
from typing import NamedTuple

import numpy as np

from dockshift.ingest.build_record import BuildRecord
from dockshift.ingest.columns.quoting import column_flag
from dockshift.model.errors import InputError
from dockshift.model.phrases import some
from dockshift.tables.cells.positions import parse_position
from dockshift.tables.cells.time_detection import time_kind
from dockshift.tables.table import MISSING, OUTER, RowBatch, Table, header_words

STATION_WORD = r"sta[tz]ion|estaci"

_START = r"start|from|begin|depart|orig|inici|debut|checkout|retir|unlock|unplug|salida|\bout\b|\brent|\bvon\b"
_END = r"\bend|\bto\b|stop|return|arri[bv]|dest|\bfin|checkin|\block|(?<!un)plug|\bin\b|llegada|\bnach\b|ziel"
_DOCK = r"dock|rack|stand|slot|lock|place|space|capa[cz]|kapa|anclaj|base|borne|poles|parking"
_FREE = r"avail|free|empty|libre|dispo|frei|vacant|return|disabled|broken|\bused|occup"
_ID = r"\b(\w*id|\w*code|\w*number|num|nr|no|numero|nummer|terminal\w*|key|ref|pk|short ?name)\b"
_NOT_ID = r"\b(fid|gid|object ?id|post\w*|zip\w*|region|phone|insee|docks?|bikes?|racks?|of)\b"
_MOST_TRIED = 12  # columns of counts, as each is read anew
_TIMES = ("moment", "clock")
_LABELS = ("count", "number", "text")


class _Clues(NamedTuple):
    """How to recognise a role's column. The last two are patterns for the words of its name."""

    kinds: Sequence[str]  # what its cells may hold
    named: str = ""  # speaks for a column
    against: str = ""  # rules it out


_CLUES = {
    "station_id": _Clues(_LABELS, f"{_ID}|{STATION_WORD}|borne", _NOT_ID),
    "lat": _Clues(["number"], r"lat|breite|\by\b|north", r"lon|lng"),
    "lon": _Clues(["number"], r"lon|lng|la?e?nge|\bx\b|east", r"\blat"),
    "coordinates": _Clues(["position"]),
    "capacity": _Clues(["count"], rf"{_DOCK}|\btot(al)?\b|\bsize", rf"{_FREE}|\b(id|code|type)\b|total (e ?)?bikes"),
    "bikes": _Clues(
        ["count", "number"], r"bi[kc]|velo|vehic|cycl|rad|sykl|avail|dispo", rf"\bid\b|({_DOCK})(?!.*bikes$)"
    ),
    "docks": _Clues(["count"], _FREE, r"\bid\b"),
    "time": _Clues(
        _TIMES, r"time|\bts\b|\bat\b|poll|fetch|scrap|snap|stamp|collect|record|quer", r"install|open|expir|next"
    ),
    "system": _Clues(["text"], r"\b(city|system|network|contract|town|stadt)", r"user|rider|member|start|\bend"),
    "start_time": _Clues(_TIMES, _START),
    "end_time": _Clues(_TIMES, _END),
    "start_station": _Clues(_LABELS, _START, r"lat|lon|lng"),
    "end_station": _Clues(_LABELS, _END, r"lat|lon|lng"),
    "duration": _Clues([*_LABELS, "clock"], r"dur[ae]|dauer|elapsed|minutes|seconds|(travel|ride|trip) time"),
}


class ColumnGuesser:
    """Guesses roles for the columns of a table that have none yet, and adds them to `found`.

    Each of the `trials` returns, best first, those of some columns that would work in its role.
    """

    def __init__(
        self, table: Table, found: dict[str, int], record: BuildRecord, sample: list[list[str]] | None = None
    ) -> None:
        self.table = table
        self.found = found
        self._record = record
        self._sample = sample  # given in advance where the file, such as an archive's member, will be gone by then
        self.trials: dict[str, Callable[[list[int]], list[int]]] = {}
        self._kinds: dict[int, str] = {}

    @cached_property
    def sample(self) -> list[list[str]]:
        """Return the first cells of each column."""
        return [[cell.strip() for cell in cells] for cells in self._sample or self.table.sample()]

    def kind(self, position: int) -> str:
        """Tell what a column holds."""
        if position not in self._kinds:
            self._kinds[position] = _kind(self._filled(position))
        return self._kinds[position]

    def holding(self, *kinds: str, among: Sequence[int] | None = None) -> list[int]:
        """Return the unused columns of these kinds."""
        free = (at for at, title in enumerate(self.table.header[:200]) if title and at not in self.found.values())
        return [position for position in free if (among is None or position in among) and self.kind(position) in kinds]

    def fitting(self, role: str, among: Sequence[int] | None = None) -> list[int]:
        """Return the columns that hold what a role needs, those whose names speak for it first."""
        clues = _CLUES[role]
        columns = self.holding(*clues.kinds, among=among)
        if clues.against:
            columns = [at for at in columns if not re.search(clues.against, self.words(at))]
        inner = [at for at in columns if role in ("time", "system") or not self.table.header[at].startswith(OUTER)]
        return sorted(inner, key=lambda position: not self._is_named(position, role))

    def named(self, role: str) -> list[int]:
        """Return the columns that both hold what a role needs and are named for it."""
        return self.fitting(role, among=[at for at in range(len(self.table.header)) if self._is_named(at, role)])

    def other_ids(self) -> list[int]:
        """Return the columns that are named like an id."""
        return [at for at in self.named("station_id") if re.search(_ID, self.words(at))]

    def other_clocks(self) -> list[int]:
        """Return the columns beside the time that may say when a row held. The end of a period does not."""
        clocks = [at for at in self.fitting("time") if self.kind(at) == "moment"]
        if "reported" in self.found:
            clocks.append(self.found["reported"])
        return [at for at in clocks if not re.search(r"\b(start|from|end|to|until)\b", self.words(at))]

    def take(self, role: str, positions: Sequence[int]) -> None:
        """Give a role to a column, if there is just one, and say so."""
        if len(positions) == 1:
            self.found[role] = positions[0]
            or_none = ""
            if role in ("capacity", "time"):
                or_none = f", or --column {role}=none"
            self._record.warn(
                f"The column {self.shown(positions[0])} was taken as {role}, by what it holds. "
                f"If that is wrong, give --column {role}=NAME{or_none}."
            )

    def find_system(self) -> None:
        """Find a column that names a system. It matters only where systems share ids, so nothing is said."""
        if "system" not in self.found and len(named := self.named("system")) == 1:
            self.found["system"] = named[0]

    def join_date(self, time: str, date: str) -> None:
        """Find the other half of a moment that is split into a date and a time of day."""
        if time not in self.found or self.found.get(date, self.found[time]) != self.found[time]:
            return
        position = self.found[time]
        if self.kind(position) == "clock":
            self.take(date, self._most_like(position, self.holding("date")))
        elif self.kind(position) == "date":
            times = [at for at in self.holding("clock") if not self._is_named(at, "duration")]
            if clock := self._most_like(position, times):
                self.take(time, clock)
                self.found[date] = position

    def words(self, position: int) -> str:
        """Return the words of a column's name."""
        return " ".join(header_words(self.table.header[position]))

    def shown(self, position: int) -> str:
        """Name a column, with one of its values."""
        return f"{self.table.header[position][:60]!r} (such as {next(iter(self._filled(position)), '')[:30]!r})"

    def flag(self, role: str, position: int) -> str:
        """Return the option that gives a column a role, as it is typed."""
        return column_flag(role, self.table.header[position])

    def offer(self, role: str) -> str:
        """Return advice on naming a role's column, with the likely ones."""
        columns = self._tried(role, self.named(role)) or self._tried(role, self.fitting(role))
        likely = some([self.shown(position) for position in columns], 3)
        advice = f"--column {role}=NAME"
        if likely:
            advice += f", where NAME may be {likely}"
        return advice

    def require(self, roles: Sequence[str], kind: str, remarks: Mapping[str, str] | None = None) -> None:
        """Refuse a table that lacks any of these roles, and name them all."""
        missing = [role for role in roles if role not in self.found]
        if not missing:
            return
        offers = "; ".join(self.offer(role) + (remarks or {}).get(role, "") for role in missing)
        best = {role: named[0] for role in missing if (named := self._tried(role, self.named(role)))}
        flags = " ".join(self.flag(role, position) for role, position in best.items())
        guess = ""
        if len(set(best.values())) == len(missing):
            guess = f" Most likely: {flags}"
        header = some([name[:40] for name in self.table.header if name], 15) or "none"
        raise InputError(
            f"{self.table.name}: recognised no column for {', '.join(missing)}, which {kind} needs. "
            f"Its columns are: {header}. Give {offers}.{guess}"
        )

    def _tried(self, role: str, positions: list[int]) -> list[int]:
        """Return the columns that would work in a role, as far as the first rows can show."""
        if role in self.trials:
            return self.trials[role](positions)
        if role == "capacity":
            return [at for at in positions[:_MOST_TRIED] if self._is_named(at, role) or not self._is_level(at)]
        if role == "bikes":
            positions = positions[:_MOST_TRIED]
            levels = [at for at in positions if self._changes(at)] or positions
            return sorted(levels, key=lambda at: not self._is_total(at, levels))
        return positions

    def _is_level(self, position: int) -> bool:
        return self._is_named(position, "bikes") or self._changes(position)

    def _is_total(self, position: int, among: list[int]) -> bool:
        """Tell whether a column is the sum of two others, as all bikes are of the electric and the plain ones."""
        counts = {at: np.array([float(cell) if cell.isdecimal() else 0 for cell in self.sample[at]]) for at in among}
        total = counts.pop(position)
        return any(np.array_equal(one + other, total) for one, other in combinations(counts.values(), 2))

    def _changes(self, position: int) -> bool:
        """Tell whether a column changes from row to row of most stations, as bikes do and docks do not."""
        ids = self.found.get("station_id")
        if ids is None or self._sample or (batch := first_rows(self.table, [ids, position])) is None:
            return False
        stations, counts = (batch.labels(str(at))[1].astype(np.int64) for at in (ids, position))
        values = np.bincount(np.unique(stations << 32 | counts) >> 32)
        return bool(np.count_nonzero(values > 1) > np.count_nonzero(np.bincount(stations) > 1) / 2)

    def _most_like(self, position: int, others: list[int]) -> list[int]:
        likeness = [SequenceMatcher(None, self.words(position), self.words(other)).ratio() for other in others]
        return [other for other, alike in zip(others, likeness, strict=True) if alike == max(likeness)]

    def _filled(self, position: int) -> list[str]:
        return [cell for cell in self.sample[position] if cell.lower() not in MISSING]

    def _is_named(self, position: int, role: str) -> bool:
        return re.search(_CLUES[role].named, self.words(position)) is not None


def first_rows(table: Table, positions: Sequence[int]) -> RowBatch | None:
    """Return the first batch of some columns, each named by its position. Faults are left to the real reading."""
    if positions:
        with suppress(InputError):
            return next(filter(len, table.batches({str(at): at for at in positions})), None)
    return None


def _kind(cells: list[str]) -> str:
    if not cells:
        return "empty"
    if all(re.fullmatch(r"\d{1,3}([.,]0+)?|-1", cell) for cell in cells):
        return "count"
    if kind := time_kind(cells):
        return kind
    if all(re.fullmatch(r"[+-]?\d+([.,]\d+)?", cell) for cell in cells):
        return "number"
    positions = sum(parse_position(cell) is not None for cell in cells)
    return "position" if positions > len(cells) / 2 else "text"
