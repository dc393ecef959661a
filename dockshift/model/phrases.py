"""Counts and lists, as messages and pages word them."""

from collections.abc import Sequence


def counted(number: int, noun: str) -> str:
    """Return '1 day' or '1,200 days'."""
    ending = "" if number == 1 else "s"
    return f"{number:,} {noun}{ending}"


def some(names: Sequence[str], most: int = 5) -> str:
    """List the first few names, for a message."""
    listed = ", ".join(names[:most])
    if len(names) > most:
        return f"{listed} and {len(names) - most:,} more"
    return listed
