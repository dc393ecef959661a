"""Rows of CSV in which a quote may be stray, and would swallow the lines below it.

A history reads such a row without its quote, and loses no other row. Any other table is refused.
"""

import csv
from collections.abc import Iterator, Sequence


def split_rows(lines: Sequence[str], delimiter: str, width: int) -> Iterator[tuple[list[str], bool]]:
    """Yield each row's cells, and whether it had a stray quote. Such a row is one line, read without that quote."""
    at = 0
    while at < len(lines):
        start = at
        reader = csv.reader(map(lines.__getitem__, range(at, len(lines))), delimiter=delimiter, skipinitialspace=True)
        try:
            for cells in reader:
                end = start + reader.line_num
                if end == at + 1 and len(cells) != width and lines[at].count('"') % 2:
                    break
                if end > at + 1 and not _is_one_row(lines[at:end], delimiter, width):
                    break
                yield cells, False
                at = end
        except csv.Error:
            pass  # a cell of over 128 kB
        if at < len(lines):
            yield _without_stray_quote(lines[at], delimiter, width), True
            at += 1


def _is_one_row(lines: Sequence[str], delimiter: str, width: int) -> bool:
    """Tell a cell with line breaks from rows between two stray quotes, most of which are whole by themselves."""
    if _cells("".join(lines).replace(f'" {delimiter}', f'"{delimiter}'), delimiter) is None:
        return False
    filled = [line for line in lines if line.strip()]
    whole = sum(len(_without_stray_quote(line, delimiter, width)) == width for line in filled)
    return width < 3 or whole < 2 or whole <= len(filled) / 2


def _without_stray_quote(line: str, delimiter: str, width: int) -> list[str]:
    """Return the cells of a line, if leaving out at most one quote makes it as wide as the header."""
    quotes = [at for at, character in enumerate(line[:10_000]) if character == '"'][:200]
    for mended in (line, *(line[:at] + line[at + 1 :] for at in quotes)):
        cells = _cells(mended, delimiter)
        if cells and len(cells) == width:
            return cells
    return []


def _cells(row: str, delimiter: str) -> list[str] | None:
    try:
        return next(csv.reader([row], delimiter=delimiter, skipinitialspace=True, strict=True))
    except csv.Error:
        return None
