"""Finding a station by an id that another program has rewritten."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np

from dockshift.model.arrays import Ints


class IdMatcher:
    """Ids match exactly if they can, or else by `normalised_id` if only one station has that form."""

    def __init__(self, ids: Sequence[str]) -> None:
        self._known = _unique(ids)
        self._normalised = _unique([normalised_id(station) for station in ids])

    def find(self, ids: Iterable[str]) -> Ints:
        """Return each id's position, or -1."""
        known = self._known
        return np.array([known[text] if text in known else self._resembling(text) for text in ids], np.int32)

    def _resembling(self, text: str) -> int:
        self._known[text] = self._normalised.get(normalised_id(text), -1)
        return self._known[text]


def _unique(ids: Sequence[str]) -> dict[str, int]:
    counts = Counter(ids)
    return {text: position for position, text in enumerate(ids) if text and counts[text] == 1}


def normalised_id(text: str) -> str:
    """Ignore case, spacing and what a spreadsheet does to a number: 007 to 7, 7 to 7.0, 5329.10 to 5329,1."""
    text = " ".join(unicodedata.normalize("NFKC", text).casefold().split())
    number = re.fullmatch(r"0*(\d+)(?:[.,](\d*?)0*)?", text)
    if not number:
        return text
    whole, decimals = number.groups(default="")
    return f"{whole}.{decimals}"


def number_in_id(text: str) -> str:
    """Return the number in an id such as BikePoints_3, '0003 Cedar Park' or 'Cedar Park (3)', or else ''."""
    match = re.fullmatch(r"\D*(\d+(?:\.\d+)?)|\D{0,4}(\d+(?:\.\d+)?)[\s:_.-]+\D.*|.*[(\[#:_]\s*(\d+)[)\]]?", text)
    if not match:
        return ""
    return next(filter(None, match.groups()))


def shared_endings(ids: Sequence[str]) -> list[str]:
    """Return what most ids end in, after a number as in 12CityBike or after a mark as in mill@north.

    An ending that tells ids apart, as in 12A and 12B, is not shared.
    """
    shared = []
    for pattern in (r"(?<=\d)\D+$", r"[\W_][^\W_]+$"):
        endings = Counter(match[0] for text in ids if (match := re.search(pattern, text)))
        least = max(len(ids) / 2, 0.9 * endings.total())
        shared += [ending for ending, count in endings.items() if count > least]
    return shared
