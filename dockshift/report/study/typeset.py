"""A table as plain text, as Markdown and as LaTeX. Every text is escaped, so a user's names stay text."""

import hashlib
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from dockshift.report.common.wording import printable

_LATEX = {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "`": r"\`{}",
    **{sign: "\\" + sign for sign in "&%$#_{}"},
    **{sign: f"{{{sign}}}" for sign in "[]*"},  # at the start of a row, they would be options of the \\ before it
}
# Widths are in characters, with two between columns.
_WIDE = 72  # a table beyond this gets smaller type
_WIDEST = 100  # about 15 cm of that type
_MOST_ROWS = 40  # on a page


class Bold(str):
    """A cell to stress."""


class TextTable(NamedTuple):
    """A table that is ready to print."""

    key: str  # tells it from a study's other tables
    caption: str
    header: list[str]
    rows: list[list[str]]
    stubs: int = 1  # the first columns, which say what a row is about
    groups: Sequence[str] = ()  # titles over the other columns, which they share equally
    has_footer: bool = False  # the last row sums the others up

    @property
    def span(self) -> int:
        """How many columns belong together."""
        return (len(self.header) - self.stubs) // len(self.groups) if self.groups else 1

    @property
    def flat_header(self) -> list[str]:
        """The header, with each group's title in those of its columns."""
        if not self.groups:
            return self.header
        titles = self.header[self.stubs :]
        grouped = [f"{self.groups[at // self.span]}: {title.lower()}" for at, title in enumerate(titles)]
        return [*self.header[: self.stubs], *grouped]


def one_line(text: str) -> str:
    """Return the text without line breaks or control characters."""
    return " ".join(printable(text).split())


def plain_table(table: TextTable) -> str:
    """Return a table for a terminal."""
    rows = [list(map(one_line, row)) for row in (table.header, *table.rows)]
    if table.groups:
        titles = [cell for title in table.groups for cell in (title, *[""] * (table.span - 1))]
        rows.insert(0, [*[""] * table.stubs, *titles])
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ["  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]).rstrip() for row in rows]
    return "\n".join(lines)


def markdown_text(text: str) -> str:
    """Escape text for Markdown."""
    plain = re.sub(r"([\\`*_\[\]<>|&~$#])", r"\\\1", one_line(text))
    return f"**{plain}**" if isinstance(text, Bold) else plain


def markdown_table(table: TextTable) -> str:
    """Return a table under its caption."""
    rule = [":--", *["--:"] * (len(table.header) - 1)]
    lines = [map(markdown_text, table.flat_header), rule, *(map(markdown_text, row) for row in table.rows)]
    return markdown_text(table.caption) + "\n\n" + "\n".join(f"| {' | '.join(line)} |" for line in lines)


def latex_table(table: TextTable, names: Sequence[str]) -> str:
    """Return a table, or several if one would not fit a page. Its label is `tab:`, the `names` and its key."""
    label = ":".join(["tab", *map(_label_part, names), table.key])
    first, *others = (piece for narrow in _narrow_pieces(table) for piece in _short_pieces(narrow))
    floats = [_float(first, label)]
    for number, piece in enumerate(others, 2):
        subject, _, _ = table.caption.partition(". ")
        caption = f"{subject.removesuffix('.')}, continued."
        floats.append(_float(piece._replace(caption=caption), f"{label}-{number}"))
    return "\n\n".join(floats)


def _label_part(name: str) -> str:
    """Return a name in the characters that a label may have. One that is altered gains a hash, to stay unique."""
    plain = re.sub(r"[^A-Za-z0-9_.-]+", "-", name)
    if plain == name:
        return name
    return f"{plain}-{hashlib.sha256(name.encode()).hexdigest()[:6]}"


def _latex_text(text: str) -> str:
    plain = "".join(_LATEX.get(sign, sign) for sign in one_line(text))
    plain = re.sub(r"-(?=-)", "-{}", plain)  # two hyphens would become a dash
    plain = re.sub(r"(^|(?<=\())-(?=\d+\.\d)", "$-$", plain)
    return rf"\textbf{{{plain}}}" if isinstance(text, Bold) else plain


def _float(table: TextTable, label: str) -> str:
    rows = list(map(_latex_row, table.rows))
    if table.has_footer:
        rows.insert(-1, r"\midrule")
    size = r"\small" if _width(table) <= _WIDE else r"\footnotesize\setlength{\tabcolsep}{3pt}"
    lines = [
        r"\begin{table}[htbp]",
        rf"\centering{size}",
        rf"\caption{{{_latex_text(table.caption)}}}",
        rf"\label{{{label}}}\smallskip",
        rf"\begin{{tabular}}{{l{'r' * (len(table.header) - 1)}}}",
        r"\toprule",
        *_group_lines(table),
        _latex_row(table.header),
        r"\midrule",
        *rows,
        r"\bottomrule",
        r"\end{tabular}",
        r"\end{table}",
    ]
    return "\n".join(lines)


def _latex_row(row: Sequence[str]) -> str:
    line = " & ".join(map(_latex_text, row)) + r" \\"
    return "{}" + line if line.startswith("(") else line  # it would be an option of a rule before it


def _group_lines(table: TextTable) -> Iterator[str]:
    if not table.groups:
        return
    titles = [rf"\multicolumn{{{table.span}}}{{c}}{{{_latex_text(title)}}}" for title in table.groups]
    yield " & ".join([*[""] * table.stubs, *titles]) + r" \\"
    starts = range(table.stubs + 1, len(table.header) + 1, table.span)
    yield "".join(rf"\cmidrule(lr){{{start}-{start + table.span - 1}}}" for start in starts)


def _width(table: TextTable) -> int:
    widths = [max(map(len, column)) + 2 for column in zip(table.header, *table.rows, strict=True)]
    starts = range(table.stubs, len(widths), table.span)
    titles = table.groups or [""] * len(starts)
    of_groups = [max(sum(widths[at : at + table.span]), len(title)) for at, title in zip(starts, titles, strict=True)]
    return sum(widths[: table.stubs]) + sum(of_groups)


def _some_groups(table: TextTable, start: int, stop: int) -> TextTable:
    """Return the stubs, and the groups of columns from `start` up to `stop`."""
    columns = slice(table.stubs + start * table.span, table.stubs + stop * table.span)
    header, *rows = ([*row[: table.stubs], *row[columns]] for row in (table.header, *table.rows))
    return table._replace(header=header, rows=rows, groups=table.groups[start:stop])


def _narrow_pieces(table: TextTable) -> Iterator[TextTable]:
    count = (len(table.header) - table.stubs) // table.span
    start = 0
    for stop in range(1, count + 1):
        if stop == count or _width(_some_groups(table, start, stop + 1)) > _WIDEST:
            yield _some_groups(table, start, stop)
            start = stop


def _short_pieces(table: TextTable) -> Iterator[TextTable]:
    rows = table.rows
    while len(rows) > _MOST_ROWS + table.has_footer:
        yield table._replace(rows=rows[:_MOST_ROWS], has_footer=False)
        rows = rows[_MOST_ROWS:]
    yield table._replace(rows=rows)
