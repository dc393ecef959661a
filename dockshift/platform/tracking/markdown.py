"""A run's description, in the Markdown that MLflow's UI draws."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence

# All that is not plainly text, and what would begin a list, an address or an ellipsis.
_MARKUP = re.compile(r"[^\w ,.'%/;-]|_|^-|^\d(?=\d*\.)|(?<=www)\.|\.(?=\.)", re.IGNORECASE)
_LONGEST_TEXT = 1_000
_MOST_ROWS = 30


def text(words: object) -> str:
    """Escape text for Markdown, on one line. It uses character codes, because MLflow ignores some backslashes."""
    line = " ".join(str(words).split())
    return _MARKUP.sub(lambda mark: f"&#{ord(mark[0])};", line[:_LONGEST_TEXT])


def number(value: float) -> str:
    """Round a figure for reading."""
    if not math.isfinite(value):
        return ""
    if value == int(value) or abs(value) >= 1_000:
        return f"{value:,.0f}"
    return f"{value:.4g}"


def table(header: Sequence[str], rows: Sequence[Sequence[object]]) -> str:
    """Draw the first rows of a table. MLflow leaves no room between columns, so each cell ends in a wide space."""
    if not rows:
        return ""
    lines = ["&emsp; | ".join(map(_cell, row)) for row in (header, *rows[:_MOST_ROWS])]
    lines.insert(1, " | ".join(["---"] * len(header)))
    drawn = "\n".join(f"| {line} |" for line in lines)
    if len(rows) > _MOST_ROWS:
        drawn += f"\n\nThe first {_MOST_ROWS} of {len(rows):,} rows."
    return drawn


def description(result: str, links: Mapping[str, str], details: str, notes: Iterable[str], longest: int) -> str:
    """Put a description together, dropping its last lines if it is too long.

    The links come first, because MLflow fades the rest out under a layer that takes their clicks.
    """
    paragraphs = [" · ".join(f"[{label}]({address})" for label, address in links.items())]
    if result:
        paragraphs.append(f"**{text(result)}**")
    paragraphs += [details, *map(text, notes)]
    whole = "\n\n".join(filter(None, paragraphs))
    if len(whole) <= longest:
        return whole
    ending = "\n\n…"
    whole_lines, _, _ = whole[: longest - len(ending)].rpartition("\n")
    return whole_lines + ending


def _cell(value: object) -> str:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return number(value)
    return text(value)
