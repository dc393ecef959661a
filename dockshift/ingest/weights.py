"""A table of how much a rider counts at each station."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from dockshift.ingest.build_record import BuildRecord
from dockshift.ingest.columns.names import STATIONS, Columns
from dockshift.model.arrays import Floats
from dockshift.model.errors import InputError
from dockshift.model.limits import MAX_STATIONS, MAX_WEIGHT
from dockshift.model.phrases import some
from dockshift.store.instance.station_ids import IdMatcher
from dockshift.tables.reader import table_at

_LAYOUT = {"station_id": STATIONS["station_id"], "weight": "weight weights station_weight"}


def read_weights(path: Path, ids: Sequence[str], record: BuildRecord) -> Floats:
    """Return each station's weight, which is 1 where the table gives none."""
    with table_at(path, Columns().expected(_LAYOUT)) as table:
        found = Columns().find(table, _LAYOUT)
        if found.keys() != _LAYOUT.keys():
            raise InputError(f"{path} needs a header with station_id and weight, but has {some(table.header)}.")
        rows = table.whole(found, MAX_STATIONS)
    if len(rows) > MAX_STATIONS:
        raise InputError(f"{path} has more rows than the limit of {MAX_STATIONS:,} stations.")
    names = rows.texts("station_id")
    cells = rows.texts("weight")
    values = rows.numbers("weight", small=True)
    stations = IdMatcher(ids).find(names)
    weights = np.full(len(ids), np.nan)
    if not (stations >= 0).any():
        raise InputError(f"{path} has none of the stations' ids ({some(ids, 3)}). Check its column station_id.")
    for row, station in enumerate(stations.tolist()):
        weight = values[row] if cells[row] else 1
        if not 0 <= weight <= MAX_WEIGHT:
            raise InputError(f"{rows.where(row)}: weight = {cells[row]!r:.40} should be from 0 to {MAX_WEIGHT:,}.")
        if station < 0:  # a station may close, and that should not stop a weekly build
            record.warn("Weights of unknown stations were ignored", names[row])
        elif np.isnan(weights[station]) or weights[station] == weight:
            weights[station] = weight
        else:
            raise InputError(f"{rows.where(row)}: station {names[row]!r} already has another weight. Keep one.")
    return np.where(np.isnan(weights), 1.0, weights)
