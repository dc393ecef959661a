"""Numbers and times as people read them."""

import re


def kilometres(metres: float) -> str:
    """Return "12.3 km"."""
    return f"{metres / 1000:,.1f} km"


def bikes(mean: float) -> str:
    """Return a mean number of bikes, with a decimal only where it matters."""
    if mean >= 100:
        return f"{mean:,.0f}"
    return f"{mean:.1f}".removesuffix(".0")


def duration(minutes: float) -> str:
    """Return "45 min" or "5 h 07 min"."""
    hours, rest = divmod(round(minutes), 60)
    if not hours:
        return f"{rest} min"
    return f"{hours:,} h {rest:02} min"


def printable(text: str) -> str:
    """Replace the control characters that XML, and so GPX and workbooks, cannot hold."""
    return re.sub("[\x00-\x1f\x7f\ud800-\udfff\ufffe\uffff]", " ", text)
