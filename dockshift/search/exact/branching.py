"""The ways to split a region in two, and which of them promise most."""

from typing import NamedTuple

import numpy as np

from dockshift.model.arrays import Bools, Floats
from dockshift.search.exact.relaxation import Region

WHOLE = 1e-5  # a flow this close to 0 or 1 is taken to be that


class Split(NamedTuple):
    """The plans without a leg, and those with it. Roads are much alike both ways, so a leg is best left undirected."""

    here: int
    there: int
    directed: bool

    def halves(self, region: Region) -> tuple[Region, Region]:
        """Return the region without the leg, and with it. A directed leg starts at a station."""
        without = region.allowed.copy()
        without[self.here, self.there] = False
        if not self.directed:
            without[self.there, self.here] = False
            return Region(without, region.edges), Region(region.allowed, (*region.edges, (self.here, self.there)))
        only = region.allowed.copy()
        only[self.here] = False
        only[self.here, self.there] = True
        return Region(without, region.edges), Region(only, region.edges)

    def share(self, flow: Floats) -> float:
        """Return how much of the leg a relaxation uses."""
        if self.directed:
            return float(flow[self.here, self.there])
        return float(flow[self.here, self.there] + flow[self.there, self.here])


def splits_of(region: Region, flow: Floats) -> list[Split]:
    """Return the splits that cut off a relaxation's flow or, if there are none, any one that narrows the region."""
    undecided = region.allowed & (region.allowed.sum(axis=1, keepdims=True) > 1)
    undecided[0] = False
    edges = [(here, there) for here, there in np.argwhere(_partial(np.triu(flow + flow.T, 1))).tolist()]
    splits = [Split(*edge, directed=False) for edge in edges if edge not in region.edges]
    arcs = _partial(flow) & undecided
    if splits:  # an arc is then of interest only as the choice to visit a station
        arcs &= np.eye(len(flow), dtype=np.bool_)
    splits += [Split(here, there, directed=True) for here, there in np.argwhere(arcs).tolist()]
    if splits:
        return splits
    here, there = divmod(int(np.where(undecided, flow, -1).argmax()), len(flow))
    return [Split(here, there, directed=True)]


def _partial(flow: Floats) -> Bools:
    return (flow > WHOLE) & (flow < 1 - WHOLE)


class Pseudocosts:
    """By how much each split's halves have raised a bound, for each unit of flow that they moved."""

    def __init__(self) -> None:
        self._rises: dict[Split, Floats] = {}

    def note(self, split: Split, flow: Floats, rises: Floats) -> None:
        """Remember a trial. It counts as much as all earlier ones."""
        rates = rises / _moved(split, flow)
        self._rises[split] = (self._rises.get(split, rates) + rates) / 2

    def ranked(self, splits: list[Split], flow: Floats) -> list[Split]:
        """Return the splits from the most promising to the least. Those not yet tried come first."""

        def promise(split: Split) -> tuple[bool, float]:
            return split not in self._rises, merit(self._rises.get(split, 1.0) * _moved(split, flow))

        return sorted(splits, key=promise, reverse=True)


def merit(rises: Floats) -> float:
    """Return what a split is worth whose halves raise the bound by so many metres. Both should gain."""
    return (float(rises[0]) + 1e-3) * (float(rises[1]) + 1e-3)


def _moved(split: Split, flow: Floats) -> Floats:
    share = split.share(flow)
    return np.array([max(share, WHOLE), max(1 - share, WHOLE)])
