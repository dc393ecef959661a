"""Whether stations have rows when they change or report, and not whenever a feed was polled."""

import numpy as np

from dockshift.model.arrays import Floats, Ints


def at_own_times(stations: Ints, seconds: Floats, *, poll_seconds: float) -> bool:
    """Tell whether each station's rows come at uneven times, which most others do not share as they would a poll's.

    The rows of one poll may be stamped over `poll_seconds`.
    """
    order = np.lexsort((seconds, stations))
    gaps = np.diff(seconds[order])
    gaps = gaps[(np.diff(stations[order]) == 0) & (gaps > 0)]
    if len(gaps) < 8:
        return False
    short, long = np.quantile(gaps, [0.25, 0.75])
    count = len(np.unique(stations))
    rows_if_polled = count * len(np.unique(seconds // poll_seconds))
    return bool(long > 1.5 * short and len(gaps) + count < 0.6 * rows_if_polled)
