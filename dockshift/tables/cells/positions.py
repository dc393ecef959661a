"""Degrees, and positions that are written in one cell."""

import re
from typing import NamedTuple

_NUMBER = r"[+-]?\d+(?:\.\d+)?"
_ANGLE = rf"({_NUMBER})\s*(?:[°º]\s*(?:([\d.]+)\s*['\u2032]\s*(?:([\d.]+)\s*(?:\"|''|\u2033)\s*)?)?)?([NSEW](?![a-z]))?"


class Position(NamedTuple):
    """Two angles in degrees. If the text does not show which is which, they are in the order written."""

    lat: float
    lon: float
    order_is_shown: bool


def parse_degrees(text: str) -> float | None:
    """Return an angle written like -73.57, 73.57° W or 73°34'12"W."""
    match = re.fullmatch(_ANGLE, text.strip().replace(",", "."))
    return _degrees(*match.groups("")) if match else None


def parse_position(text: str) -> Position | None:
    """Return the two angles in a cell."""
    lat, lon = (re.search(rf"(?i)\b{name}\w*\W*?({_NUMBER})", text) for name in ("(?:lat|y)", "(?:lon|lng|x)"))
    if lat and lon:
        return Position(float(lat[1]), float(lon[1]), order_is_shown=True)
    if point := re.search(rf"(?is)(?:point\s*z?\s*\(|coordinates\W*\[)\s*({_NUMBER})[\s,]+({_NUMBER})", text):
        return Position(float(point[2]), float(point[1]), order_is_shown=True)
    if "." not in text and text.count(",") >= 2:
        text = re.sub(r"(\d+),(\d+)", r"\1.\2", text)
    pair = re.fullmatch(rf"[\[(\s]*{_ANGLE}[,;/\s]+{_ANGLE}(?:[,\s]+{_NUMBER})?[\])\s]*", text)
    if not pair or not re.search(r"[.°º]", text):
        return None
    first = _degrees(*pair.groups("")[:4])
    second = _degrees(*pair.groups("")[4:])
    if first is None or second is None:
        return None
    first_side = pair[4]
    if first_side in ("E", "W"):
        return Position(second, first, order_is_shown=True)
    return Position(first, second, order_is_shown=bool(first_side))


def _degrees(whole: str, minutes: str, seconds: str, side: str) -> float | None:
    try:
        size = abs(float(whole)) + float(minutes or 0) / 60 + float(seconds or 0) / 3600
    except ValueError:
        return None
    negative = whole.startswith("-") or side in ("S", "W")
    return -size if negative else size
