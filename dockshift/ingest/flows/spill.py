"""Rows that come in any order, set aside on disk so that they can be taken a day at a time."""

import tempfile
from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path

import numpy as np
from numpy.typing import DTypeLike

from dockshift.model.arrays import Array, Ints
from dockshift.model.errors import InputError

MAX_HELD_BYTES = 32 << 20


class Spill:
    """Keeps a file for each day, but needs no disk for a short history. The files last as long as `stack`."""

    def __init__(self, dtype: DTypeLike, stack: ExitStack) -> None:
        self._dtype = np.dtype(dtype)
        self._stack = stack
        self.sizes: Counter[int] = Counter()  # the rows taken in, by day
        self._held: dict[int, list[Array]] = defaultdict(list)
        self._held_bytes = 0
        self._files: dict[int, Path] = {}
        self._folder: Path | None = None

    def add(self, days: Ints, rows: Array) -> None:
        """Take in rows, but for those whose day is -1."""
        if (days[1:] < days[:-1]).any():
            order = np.argsort(days.astype(np.uint16), kind="stable")  # by radix; 2**16 days reach the year 2149
            days = days.take(order)
            rows = rows.take(order)
        firsts = np.flatnonzero(np.diff(days, prepend=-2))
        for day, part in zip(days[firsts].tolist(), np.split(rows, firsts)[1:], strict=True):
            if day >= 0:
                self._held[day].append(part)
                self.sizes[day] += len(part)
        self._held_bytes += rows.nbytes
        if self._held_bytes > MAX_HELD_BYTES:
            self._write()

    def days(self) -> Iterator[int]:
        """Yield the days that have rows, in order."""
        yield from sorted(self._files.keys() | self._held.keys())

    def take(self, day: int) -> Array:
        """Return a day's rows, and forget them."""
        rows = self.read(day)
        self._files.pop(day, None)
        self._held.pop(day, None)
        return rows

    def read(self, day: int) -> Array:
        """Return a day's rows in the order in which they came."""
        path = self._files.get(day)
        stored = np.empty(0, self._dtype)
        if path is not None:
            stored = np.fromfile(path, self._dtype)
        return np.concatenate([stored, *self._held.get(day, ())])

    def _write(self) -> None:
        try:
            if self._folder is None:
                self._folder = Path(self._stack.enter_context(tempfile.TemporaryDirectory(prefix="dockshift-")))
            for day, parts in self._held.items():
                with self._files.setdefault(day, self._folder / str(day)).open("ab") as file:
                    file.writelines(part.data for part in parts)
        except OSError as error:
            raise InputError(
                f"Cannot set the history aside in the temporary folder: {error.strerror}. "
                "Point TMPDIR at a folder with more room, or use fewer days with --first-day."
            ) from None
        self._held.clear()
        self._held_bytes = 0
