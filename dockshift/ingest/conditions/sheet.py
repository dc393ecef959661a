"""A small table, whole and as text."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

from dockshift.ingest.conditions.given import GivenFile
from dockshift.model.errors import InputError, unknown_name
from dockshift.tables.table import Table, header_key


@dataclass(frozen=True)
class Sheet:
    """The columns of a file, by title."""

    file: GivenFile
    columns: dict[str, list[str]]
    rows: Sequence[int]  # as an editor shows them

    @classmethod
    def of(cls, file: GivenFile, table: Table, most_rows: int) -> "Sheet":
        """Read a table. Of two columns with one title, the first counts."""
        positions = {title: table.header.index(title) for title in table.header}
        batch = table.whole(positions, most_rows)
        if len(batch) > most_rows:
            raise InputError(f"{table.name} has more rows than the limit of {most_rows:,}. Keep the years that matter.")
        columns = {title: [text.strip() for text in batch.texts(title)] for title in positions}
        return cls(file, columns, list(batch.rows))

    def take(self, positions: Sequence[int]) -> "Sheet":
        """Return some of the rows."""
        columns = {title: [cells[at] for at in positions] for title, cells in self.columns.items()}
        return replace(self, columns=columns, rows=[self.rows[at] for at in positions])

    def titled(self, keys: Collection[str]) -> str | None:
        """Return the title that is the earliest of these keys."""
        titles = {header_key(title): title for title in reversed(self.columns)}
        return next((titles[key] for key in keys if key in titles), None)

    def hinted(self, role: str) -> str | None:
        """Return the title that the user gave for a role, if any."""
        if role not in self.file.hints:
            return None
        title = self.titled([header_key(self.file.hints[role])])
        if title is None:
            raise unknown_name(f"column of {self.file.path}", self.file.hints[role], self.columns)
        return title

    def bad_cell(self, title: str, position: int, complaint: str) -> InputError:
        """Return the error for one cell."""
        cell = self.columns[title][position][:40]
        return InputError(f"{self.file.path}, row {self.rows[position]}: {title} = {cell!r} {complaint}")
