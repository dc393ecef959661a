"""Columns of durations, as seconds."""

import re

import numpy as np

from dockshift.model.arrays import Floats
from dockshift.tables.table import RowBatch, header_words

UNITS = {"milliseconds": 0.001, "seconds": 1, "minutes": 60, "hours": 3600}

_SPELLINGS = {
    "milliseconds": "ms|msecs?|millis.*",
    "seconds": "s|se[ckg].*",
    "minutes": "m|mn|min.*",
    "hours": "h|hrs?|hours?",
}
_LETTERS = {"d": 86_400, "h": 3600, "m": 60, "s": 1}


def named_unit(title: str) -> str | None:
    """Return the unit that a column's name gives."""
    words = header_words(re.sub(r"(?i)duration", " ", title))
    for unit, spelling in _SPELLINGS.items():
        if any(re.fullmatch(spelling, word) for word in words):
            return unit
    return None


def likely_unit(numbers: Floats) -> str:
    """Return the unit in which the median is most like a quarter of an hour."""
    positive = numbers[numbers > 0]
    if not len(positive):
        return "seconds"
    median = np.median(positive)
    return min(UNITS, key=lambda unit: abs(np.log(median * UNITS[unit] / 900)))


def spelled_seconds(batch: RowBatch, name: str) -> Floats:
    """Return durations written like 0:14:26, 14:26, 14min 26s or PT14M26S, and NaN for any other."""
    texts, rows = batch.labels(name)
    return np.array([_seconds(text.lower()) for text in texts])[rows]


def _seconds(text: str) -> float:
    if clock := re.fullmatch(r"(?:(\d+) days?,? )?(?:(\d+):)?(\d+):(\d\d(?:\.\d+)?)", text):
        return sum(float(part) * size for part, size in zip(clock.groups("0"), _LETTERS.values(), strict=True))
    parts = re.findall(r"(\d+(?:\.\d+)?)\s*([dhms])", text)
    if not parts:
        return np.nan
    return sum(float(number) * _LETTERS[letter] for number, letter in parts)
