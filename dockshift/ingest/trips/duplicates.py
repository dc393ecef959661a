"""Trips that a log has more than once.

A file with no ids was published doubled if over 20 of its trips are used, and all come in pairs.
"""

from collections import defaultdict

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from dockshift.model.arrays import Array, Bools, Ints
from dockshift.tables.arrow import Column, from_texts, to_mask
from dockshift.tables.table import MISSING

_MOST_PAIRS_BY_CHANCE = 20
_MASKS = np.array([(1 << 8 * size) - 1 for size in range(9)], np.uint64)


def combined_hash(keys: Array, more: Array) -> Array:
    """Return 64-bit hashes that take in 64 more bits each."""
    keys = (keys ^ more.view(np.uint64)) * np.uint64(0x9E3779B97F4A7C15)
    keys ^= keys >> np.uint64(32)
    return keys


def hashed_ids(cells: Column) -> tuple[Array, Bools]:
    """Return a hash of each cell's text, and which cells hold an id at all."""
    texts = pc.utf8_trim_whitespace(cells.cast(pa.string()))
    given = to_mask(pc.invert(pc.is_in(pc.ascii_lower(texts), from_texts(sorted(MISSING))))) & to_mask(texts.is_valid())
    offsets = np.frombuffer(texts.buffers()[1], np.int32, len(texts) + 1, 4 * texts.offset)
    data = bytes(texts.buffers()[2] or b"") + bytes(8)
    words = np.ndarray(len(data) - 7, "<u8", data, strides=(1,))  # the eight bytes from each position on
    keys = np.zeros(len(texts), np.uint64)
    rows = np.flatnonzero(given)
    at = offsets[rows]
    left = np.diff(offsets)[rows]
    while len(rows):
        keys[rows] = combined_hash(keys[rows], words[at] & _MASKS[np.minimum(left, 8)])
        longer = left > 8
        rows = rows[longer]
        at = at[longer] + 8
        left = left[longer] - 8
    return keys, given


class DuplicateFilter:
    """Finds the trips to count, in one part of a log or in one day after another.

    Overlapping files repeat trips, and some logs with no ids list every trip twice. Otherwise identical trips with no
    id, within one file, are people riding together.
    """

    def __init__(self) -> None:
        self._pairs: dict[int, float] = defaultdict(float)  # so far, by file; -inf once a trip had no double
        self.doubled = False

    def originals(self, keys: Array, files: Ints) -> Ints:
        """Return the rows to count. A row's file is -1 if it has an id, as then a repeat is a duplicate in any file."""
        ordered = np.sort(keys)
        if (ordered[1:] != ordered[:-1]).all():
            self._pairs.update(dict.fromkeys(np.unique(files).tolist(), -np.inf))
            return np.arange(len(keys))
        _, first, same = np.unique(keys, return_index=True, return_inverse=True)
        kept = (first[same] == np.arange(len(keys))) | ((files >= 0) & (files == files[first[same]]))
        for file in np.unique(files[kept & (files >= 0)]).tolist():
            rows = np.flatnonzero(kept & (files == file))
            _, copies = np.unique(keys[rows], return_counts=True)
            if (copies % 2).any():
                self._pairs[file] = -np.inf
            else:
                self._pairs[file] += len(copies)
            if self._pairs[file] > _MOST_PAIRS_BY_CHANCE:
                kept[rows[np.argsort(keys[rows], kind="stable")[1::2]]] = False
                self.doubled = True
        return np.flatnonzero(kept)
