"""A child of two tours: one parent, with a stretch of the other grafted in."""

from dockshift.compiled.jit import inline, routine
from dockshift.compiled.streams import Stream, below, uniform
from dockshift.model.arrays import Ints
from dockshift.operators.lns.data import SearchData
from dockshift.operators.tours.tour import DEPOT, Tour, adopt_draft, stop_at

_LONGEST_GRAFT = 0.4  # of the donor
_ONE_ROUTE = 0.5  # the chance that a graft ends where its route does


@routine
def cross(data: SearchData, tour: Tour, host: Ints, donor: Ints, stream: Stream) -> None:
    """Make the tour a child of two rows of places, which begin with the depot and are padded with it.

    The graft goes where the host has its first station. Only the ends of legs that neither parent has are unsettled.
    """
    length = len(donor)
    while length > 1 and donor[length - 1] == DEPOT:
        length -= 1
    start = below(stream, length)
    if donor[start] == DEPOT:
        start += 1
    size = _mark_graft(tour, donor[:length], start, stream)
    count = 0
    grafted = False
    for at in range(len(host)):
        if not grafted and (host[at] == donor[start] or at == len(host) - 1):
            for step in range(size):
                tour.draft[count + step] = donor[(start + step) % length]
            count += size
            grafted = True
        if not tour.unsettled[host[at]]:
            tour.draft[count] = host[at]
            count += 1
    adopt_draft(data, tour, count)
    for place in range(len(tour.unsettled)):
        tour.unsettled[place] = True
    _settle_legs_of(tour, host)
    _settle_legs_of(tour, donor)
    for at in range(tour.totals.stops - 2, 0, -1):
        if stop_at(tour, at).place != DEPOT and tour.unsettled[stop_at(tour, at).place]:
            tour.unsettled[stop_at(tour, at + 1).place] = True


@inline
def _mark_graft(tour: Tour, donor: Ints, start: int, stream: Stream) -> int:
    """Draw the size of a graft that begins at `start`, and return it. For now, `unsettled` marks its stations."""
    size = min(2 + int(_LONGEST_GRAFT * len(donor) * uniform(stream)), len(donor))
    one_route = uniform(stream) < _ONE_ROUTE
    for place in range(len(tour.unsettled)):
        tour.unsettled[place] = False
    for step in range(size):
        place = donor[(start + step) % len(donor)]
        if place != DEPOT:
            tour.unsettled[place] = True
        elif one_route:
            return step
    return size


@inline
def _settle_legs_of(tour: Tour, parent: Ints) -> None:
    for at in range(len(parent) - 1):
        if parent[at] != DEPOT and stop_at(tour, tour.positions[parent[at]] + 1).place == parent[at + 1]:
            tour.unsettled[parent[at]] = False
