"""A status reading as one 64-bit number, which sorts by station, then by time, then by level."""

from typing import NamedTuple

import numpy as np

from dockshift.ingest.status.rows import Snapshots
from dockshift.model.arrays import Array, Floats, Ints
from dockshift.tables.cells.times import DAY

PAUSED = 1  # a value of `service`, which is 0 for an open station
SHUT = 2
NO_COUNT = 63  # the free docks are unknown. More than 62 are kept as 62
OLD = 8190  # the age of a report that is older than the bits hold
SILENT = OLD + 1  # the age of one that is over a day old

_BITS = (14, 17, 2, 12, 6, 13)  # the width of each of the `UnpackedReadings`


class UnpackedReadings(NamedTuple):
    """Unpacked readings, with an entry for each in every array."""

    station: Ints
    second: Ints  # since the day began
    service: Ints
    bikes: Ints
    free: Ints
    age: Ints  # seconds since the station's last report

    def take(self, rows: Array) -> "UnpackedReadings":
        """Return some of the readings."""
        return UnpackedReadings(*(column[rows] for column in self))


def pack(rows: Snapshots, seconds: Floats) -> Array:
    """Return a number for each row, given the seconds since its day began."""
    age = np.floor(rows.seconds) - np.floor(rows.reports)
    halted = rows.closed | rows.paused  # such a station need not report
    fields = (
        rows.stations,
        seconds,
        SHUT * rows.closed.view(np.uint8) + rows.paused,
        np.fmin(np.fmax(rows.bikes + 0.5, 0), 4095),
        np.where(rows.free >= 0, np.minimum(rows.free, NO_COUNT - 1), NO_COUNT),
        np.where(halted, OLD, np.fmin(age, OLD) + (age > DAY)),
    )
    packed = np.zeros(len(seconds), np.int64)
    for bits, field in zip(_BITS, fields, strict=True):
        packed <<= bits
        packed |= field.astype(np.int32)
    return packed.view(np.uint64)


def unpack(packed: Array) -> UnpackedReadings:
    """Return the readings in order of station and time."""
    shifts = (64 - np.cumsum(_BITS)).astype(np.uint64)
    # Rows mostly come in order of time. A radix sort by station then leaves the merge sort little to do.
    packed = packed.take(np.argsort((packed >> shifts[0]).astype(np.uint16), kind="stable"))
    packed.sort(kind="stable")
    columns = (
        (packed >> shift).astype(np.int32) & ((1 << bits) - 1) for shift, bits in zip(shifts, _BITS, strict=True)
    )
    return UnpackedReadings(*columns)
