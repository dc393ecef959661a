"""Cuts against rounds that miss the depot: a truck enters any set of stations, unless a given one is not visited."""

import numpy as np

from dockshift.compiled.jit import kernel, routine
from dockshift.model.arrays import Bools, Floats, Ints
from dockshift.search.exact.model import Cuts

_LEAST_VIOLATION = 1e-3  # trucks
_EMPTY = 1e-9


def subtour_cuts(flow: Floats, groups: int) -> Cuts:
    """Return cuts that `flow[from, to]` breaks. There are none only if it breaks no cut of this kind."""
    cut_off = np.zeros(flow.shape, np.bool_)
    _mark_cut_off(flow, cut_off)
    stations = np.flatnonzero(cut_off.any(axis=1))
    inside = cut_off[stations]
    arcs = (~inside[:, :, None] & inside[:, None, :]).astype(np.float64)
    arcs[np.arange(len(stations)), stations, stations] = 1
    return Cuts(arcs, np.zeros((len(stations), groups)), np.ones(len(stations)))


@kernel
def _mark_cut_off(flow: Floats, cut_off: Bools) -> None:
    """Mark, for some stations, the places on their side of a minimum cut that lets less through than visits them."""
    places = len(flow)
    covered = np.zeros(places, np.bool_)
    spare = np.empty((places, places))
    towards = np.empty(places, np.int64)
    queue = np.empty(places, np.int64)
    for station in range(1, places):
        if covered[station]:
            continue
        for here in range(places):
            for there in range(places):
                spare[here, there] = flow[here, there]
        missing = 1 - flow[station, station]
        while missing > _LEAST_VIOLATION and _find_way(spare, station, towards, queue):
            missing -= _send(spare, station, towards)
        if missing > _LEAST_VIOLATION:
            for place in range(places):
                cut_off[station, place] = towards[place] >= 0
                covered[place] |= cut_off[station, place]


@routine
def _find_way(spare: Floats, station: int, towards: Ints, queue: Ints) -> bool:
    """Search back from a station for the depot. Each place that is reached gets the next one on its way, others -1."""
    for place in range(len(spare)):
        towards[place] = -1
    towards[station] = station
    queue[0] = station
    done = 0
    queued = 1
    while done < queued and towards[0] < 0:
        there = queue[done]
        done += 1
        for here in range(len(spare)):
            if spare[here, there] > _EMPTY and towards[here] < 0:
                towards[here] = there
                queue[queued] = here
                queued += 1
    return bool(towards[0] >= 0)


@routine
def _send(spare: Floats, station: int, towards: Ints) -> float:
    """Send as much as fits along the way from the depot, and return how much."""
    amount = 1.0
    here = 0
    while here != station:
        amount = min(amount, spare[here, towards[here]])
        here = towards[here]
    here = 0
    while here != station:
        spare[here, towards[here]] -= amount
        spare[towards[here], here] += amount
        here = towards[here]
    return amount
