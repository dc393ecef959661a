"""A table of best known values, with a row for each instance, as benchmarks publish it."""

import math
import re
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path, PureWindowsPath
from typing import NamedTuple, Self

from dockshift.experiments.studies.goal import Goal
from dockshift.model.errors import InputError, unknown_name
from dockshift.model.phrases import some
from dockshift.tables.reader import table_at
from dockshift.tables.table import MISSING, RowBatch, header_key, header_words

_MAX_ROWS = 10_000
_NAME_COLUMNS = ("file", "filename", "instance", "instancename", "name")  # the first that the table has is used
_BEST = ("best", "bestknown", "bks", "bkv", "optimum", "optimal", "opt", "upper", "ub")
# A column of values has one of these words in its name, and none of the next.
_OF_VALUES = (*_BEST, "cost", "value", "objective", "distance", "length")
_OF_OTHERS = ("lb", "dual", "root", "gap", "time", "seconds", "price", "trucks", "vehicles", "km")
_REMEDY = "Name the column of values with best_known_column, or --best-known-column."


class BestKnown(NamedTuple):
    """An instance's best known cost, which is None if the table lacks it."""

    cost: float | None
    table: Path
    column: str
    listed_as: str | None  # the file's name in the instance's row, if it has one

    @property
    def note(self) -> str:
        """Where it is from."""
        source = f"{self.column} in {self.table.name}"
        if self.cost is None:
            return f"There is no {source}, and so no gap."
        return f"The best known cost is {source}."


@dataclass(frozen=True)
class BestKnownTable:
    """The table's cells, by the names of its columns. `chosen` is the column of values, if the user named it."""

    path: Path
    rows: RowBatch
    chosen: str | None

    @classmethod
    def read(cls, path: Path, chosen: str | None = None) -> Self:
        """Read a table of any kind."""
        with table_at(path, [*_NAME_COLUMNS, *_OF_VALUES, chosen or "best_known"]) as table:
            titles = [title.strip() for title in table.header]
            columns = {title: position for position, title in enumerate(titles) if title}
            if repeated := [title for title in columns if titles.count(title) > 1]:
                raise InputError(f"{path} has two columns called {repeated[0]}. Rename one.")
            if len(columns) < 2:
                raise InputError(f"{path} needs a column of instances and one of values, such as file and best_known.")
            rows = table.whole(columns, _MAX_ROWS)
        if len(rows) > _MAX_ROWS:
            raise InputError(f"{path} has more than the limit of {_MAX_ROWS:,} rows.")
        return cls(path, rows, chosen)

    def files(self) -> list[Path]:
        """Return the files that the rows name, from the table's folder. A row may leave out the suffix."""
        files = []
        for row, name in enumerate(self._names):
            path = self.path.parent / PureWindowsPath(name).as_posix()
            found = [path]
            if not path.exists():
                found = [other for other in path.parent.glob("*") if other.stem == path.name]
            if len(found) != 1 or not name:
                raise InputError(
                    f"{self.rows.where(row)}: {name!r} does not name one file beside the table. "
                    "Say what to run with instances, or --instances."
                )
            files += found
        return list(dict.fromkeys(files))

    def row_of(self, instance: str, source: object) -> int | None:
        """Return an instance's row: by the name of the file or folder that it came from, its stem, or its own name."""
        file = Path(source).name if isinstance(source, str | Path) else ""
        listed = [PureWindowsPath(name).name.casefold() for name in self._names]
        for name in filter(None, map(str.casefold, (file, _stem(file), instance))):
            rows = [row for row, own in enumerate(listed) if name in (own, _stem(own))]
            if len(rows) > 1:
                numbers = [str(self.rows.rows[row]) for row in rows]
                raise InputError(f"{self.path} lists {instance} more than once, in rows {some(numbers)}. Keep one.")
            if rows:
                return rows[0]
        return None

    def price(self, row: int | None, title: str) -> float:
        """Return an instance's price, from the column with this title."""
        column = self._column(title)
        price = self._number(row, column)
        if price is None:
            raise InputError(f"{self.path} has no {column} for this instance. Add it, or give price as a number.")
        return price

    def best(self, row: int | None, goal: Goal) -> BestKnown:
        """Return an instance's best known cost, and refuse one that is of another goal."""
        column = self._guessed_column(goal) if self.chosen is None else self._column(self.chosen)
        if remedy := self._misfit(column, goal):
            raise InputError(f"The runs do not seek what {self.path} lists. {remedy}")
        self._check_price(row, column, goal)
        cost = self._number(row, column)
        if row is not None and cost == 0:
            raise InputError(f"{self.rows.where(row)}: {column} is 0, which gives no gap. Leave the cell empty.")
        listed_as = None if row is None else PureWindowsPath(self._names[row]).name
        return BestKnown(cost, self.path, column, listed_as)

    @cached_property
    def _name_column(self) -> str:
        titles = {header_key(title): title for title in self.rows.columns}
        return next((titles[key] for key in _NAME_COLUMNS if key in titles), next(iter(self.rows.columns)))

    @cached_property
    def _names(self) -> list[str]:
        return self.rows.texts(self._name_column)

    @cached_property
    def _price_column(self) -> str | None:
        return next((title for title in self.rows.columns if "price" in header_words(title)), None)

    def _column(self, title: str) -> str:
        """Return the column that a user means. Case and punctuation count only if two differ in nothing else."""
        if title in self.rows:
            return title
        alike = [own for own in self.rows.columns if header_key(own) == header_key(title)]
        if len(alike) != 1:
            raise InputError(f"{self.path}: {unknown_name('column', title, self.rows.columns)}")
        return alike[0]

    def _guessed_column(self, goal: Goal) -> str:
        others = [title for title in self.rows.columns if title != self._name_column]
        candidates = list(filter(_holds_values, others))
        fitting = [title for title in candidates if not self._misfit(title, goal)]
        if len(fitting) == 1:
            return fitting[0]
        if candidates and not fitting:
            remedies = " ".join(self._misfit(title, goal) for title in candidates)
            raise InputError(f"The runs do not seek what {self.path} lists. {remedies}")
        raise InputError(
            f"It is unclear which column of {self.path} is meant: {some(fitting or others, 12)}. {_REMEDY}"
        )

    def _misfit(self, column: str, goal: Goal) -> str:
        """Say what to set if a column's name shows that it is of another goal, or else return nothing."""
        words = header_words(column)
        if "priced" in words and (goal.price is None or goal.max_unmet is not None):
            price = f'price = "{self._price_column}"' if self._price_column else "a price"
            return f"For {column}, set {price} and no max_unmet."
        if _is_nothing_unmet(column) and goal.max_unmet != 0:
            return f"For {column}, set max_unmet = 0."
        return ""

    def _check_price(self, row: int | None, column: str, goal: Goal) -> None:
        if self._price_column is None or _is_nothing_unmet(column):
            return
        price = self._number(row, self._price_column)
        if price is not None and price != goal.price:
            raise InputError(
                f"{column} in {self.path} holds at a price of {price:g}, which is not that of the runs. "
                f'Set price = "{self._price_column}".'
            )

    def _number(self, row: int | None, column: str) -> float | None:
        if row is None or self.rows.cell(column, row).lower() in MISSING:
            return None
        number = float(self.rows.numbers(column)[row])
        if not 0 <= number < math.inf:
            cell = self.rows.cell(column, row)
            raise InputError(f"{self.rows.where(row)}: {column} is {cell!r}. It should be a number, 0 or more.")
        return number


def _stem(name: str) -> str:
    """Return a name without its suffix. The end of "n20.5" is none."""
    return re.sub(r"\.[A-Za-z]+$", "", name)


def _holds_values(title: str) -> bool:
    words = set(header_words(title))
    is_lower_bound = re.search("lower|(?<!upper)bound", header_key(title))  # as is a solver's "best bound"
    return not words.isdisjoint(_OF_VALUES) and words.isdisjoint(_OF_OTHERS) and not is_lower_bound


def _is_nothing_unmet(title: str) -> bool:
    return "nothingunmet" in header_key(title)
