"""Each station's expected loss against its starting level, under either measure, for people to read."""

from typing import NamedTuple

import numpy as np

from dockshift.evaluation.measures.level_costs import LevelCosts, first_extra_rows, table_rows
from dockshift.evaluation.measures.service import Service
from dockshift.model.arrays import Floats, Ints
from dockshift.model.city.stations import Stations


class StationCurves(NamedTuple):
    """Curves end to end. The stations' come first, then those with broken bikes gone, as in `LevelCosts`."""

    lengths: Ints  # [curve]
    levels: Ints
    losses: Floats
    more_rows: Ints  # [station + 1] where its extra curves begin


def station_curves(service: Service, stations: Stations, most_points: int) -> StationCurves:
    """Return the mean loss at every level, or at tonight's and evenly spaced ones if that would pass `most_points`."""
    broken = np.zeros_like(stations.bikes)
    if isinstance(service, LevelCosts):
        broken = service.broken
    owners, freed = table_rows(broken)
    docks = stations.capacity[owners].astype(np.int64) + freed
    most = int(docks.max()) + 1
    if (docks + 1).sum() > most_points:
        most = max(most_points // len(docks) - 1, 2)
    levels = []
    losses = []
    for row, (top, bikes) in enumerate(zip(docks.tolist(), stations.bikes[owners].tolist(), strict=True)):
        levels.append(np.union1d(np.linspace(0, top, min(top + 1, most)).round().astype(np.int64), [bikes]))
        if isinstance(service, LevelCosts):
            losses.append(service.cost[0, row, levels[-1]])
        else:
            losses.append(np.abs(service.need[row] - (levels[-1] - bikes)[:, None]) @ service.weights[0])
    lengths = np.array(list(map(len, levels)))
    return StationCurves(lengths, np.concatenate(levels), np.concatenate(losses), first_extra_rows(broken))
