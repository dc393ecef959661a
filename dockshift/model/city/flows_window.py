"""Which hours of its flows an instance's demand is of. An instance does not say, so they are found by least squares."""

from datetime import date, timedelta
from typing import NamedTuple

import numpy as np

from dockshift.model.arrays import Floats, Ints
from dockshift.model.city.flows import DAY_STARTS, SLOT_MINUTES, Flows
from dockshift.model.city.flows_part import part_of
from dockshift.model.city.instance import Instance

_DAYS_COMPARED = 6


class DemandWindow(NamedTuple):
    """The slots whose departures less returns are most like the demand."""

    first: int
    end: int
    scale: float  # the bikes of demand for each of those: about 1, but in a synthetic city
    explained: float  # the share of the demand's sum of squares

    def __str__(self) -> str:
        minutes = [(60 * DAY_STARTS.hour + SLOT_MINUTES * slot) % (24 * 60) for slot in (self.first, self.end)]
        return " to ".join(f"{minute // 60:02}:{minute % 60:02}" for minute in minutes)

    def demand(self, net: Floats | Ints) -> Ints:
        """Return the demand that goes with the window's departures less returns."""
        return np.round(self.scale * net).astype(np.int64)


def demand_window(city: Instance, flows: Flows, *, days_around: int = 0) -> DemandWindow | None:
    """Return the window, from a few training days, or None if the flows have none of them.

    With `days_around`, slots count from so many days earlier, which finds a window that 04:00 cuts in two.
    """
    flows = part_of(flows, range(len(flows.days)), city.stations.ids)
    rows = {day: row for row, day in enumerate(flows.days)}
    shared = [at for at, day in enumerate(city.train.days) if day in rows]
    if flows.source == "synthetic":  # whose weekends have few of the demand's commuters
        shared = [at for at in shared if np.is_busday(city.train.days[at])] or shared
    if not shared:
        return None
    demand = []
    nets = []
    for at in shared[:: -(-len(shared) // _DAYS_COMPARED)]:
        day = date.fromisoformat(city.train.days[at])
        around = [rows.get(str(day + timedelta(days))) for days in range(-days_around, days_around + 1)]
        seen = flows.timed_day(rows[str(day)]).lengths > 0
        demand.append(city.train.demand[at, seen])
        nets.append(np.hstack([_net(flows, row) for row in around])[seen])
    return _best_window(np.concatenate(demand).astype(float), np.vstack(nets))


def _net(flows: Flows, row: int | None) -> Floats:
    counts = flows.counts(row or 0)
    net: Floats = (counts.departures.astype(float) - counts.returns) * (row is not None)
    return net


def _best_window(demand: Floats, nets: Floats) -> DemandWindow:
    """Try every window at once: its net is the difference of two running sums."""
    sums = np.pad(nets.cumsum(axis=1), [(0, 0), (1, 0)])
    products = sums.T @ sums
    overlaps = demand @ sums
    sizes = products.diagonal() + products.diagonal()[:, None] - 2 * products  # [first, end]
    firsts, ends = np.triu_indices(len(overlaps), 1)
    overlaps = np.maximum(overlaps[ends] - overlaps[firsts], 0)
    scales = overlaps / np.maximum(sizes[firsts, ends], 1)
    explained = scales * overlaps / max(demand @ demand, 1)
    best = np.lexsort((ends - firsts, -explained))[0]  # of equals, the shortest
    return DemandWindow(int(firsts[best]), int(ends[best]), float(scales[best]), float(explained[best]))
