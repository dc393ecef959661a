"""The times in the names of a history's files, beside the times that its rows were given.

If the names disagree with the reports, and there is no other time, the reports are used, with a warning. If those stand
still through most changes of level, the history is refused.
"""

from datetime import UTC, tzinfo

import numpy as np

from dockshift.ingest.columns.names import FILE_NAME
from dockshift.ingest.columns.quoting import column_flag
from dockshift.ingest.status.layout import StatusTimes
from dockshift.tables.cells.time_detection import time_in_name
from dockshift.tables.table import RowBatch

_SKEW = 300  # seconds by which a row's time may be after that of its file


class NamedTimes:
    """Follows the names from file to file, to tell whether they are a better clock, and in which zone."""

    def __init__(self, zone: tzinfo) -> None:
        self._zone = zone
        self.were_overruled = False  # by the reports in a file that has no other time
        self._names: set[float] = set()
        self._moments: set[float] = set()
        # The least time from a file's rows to its name, if that is read in the zone, and in UTC.
        self._local_lag = np.inf
        self._utc_lag = np.inf

    @property
    def tell_more(self) -> bool:
        """Tell whether the names disagree with the rows, or tell apart files that the rows do not."""
        return self.were_overruled or len(self._names) > len(self._moments)

    def add(self, first: RowBatch, times: StatusTimes) -> None:
        """Take in a file, by its first batch."""
        local = time_in_name(first.table.name, self._zone)
        utc = time_in_name(first.table.name, UTC)
        if local is None or utc is None:
            return
        moment = float(times.snapshots(first.take(np.arange(1)))[0])
        self._names.add(local[0])
        self._moments.add(moment)
        if abs(local[0] - moment) > 0:
            self.were_overruled |= times.is_one_snapshot
        self._local_lag = min(self._local_lag, local[0] - moment)
        self._utc_lag = min(self._utc_lag, utc[0] - moment)

    def flags(self) -> str:
        """Return the options that take the names' times, in the zone that puts them soonest after their rows."""
        flags = column_flag("time", FILE_NAME)
        if self._utc_lag >= -_SKEW and not -_SKEW <= self._local_lag <= self._utc_lag:
            flags += " --file-timezone UTC"
        return flags
