"""A plan as people read it, and a batch of plans as kernels read it."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from dockshift.model.arrays import Bools, Ints, Lengths, Order, Place, Quantities
from dockshift.model.city.fleet import kinds_of
from dockshift.model.city.instance import Instance
from dockshift.model.errors import InputError


@dataclass(frozen=True)
class Plan:
    """A night's routes, one for each truck: `Plan([["12", "7"], ["3"]], quantities=[[-5, 5], [0]])`.

    Attributes:
        routes: For each truck, the ids of the stations that it visits, in order. A route starts and ends at its depot,
            which is not listed, and no station is visited twice. With several kinds of truck, route i is truck i's,
            so a truck that stays at home has an empty one.
        quantities: The bikes to drop at each stop, negative to pick up, in the shape of `routes`. None if they are
            not fixed in advance.
    """

    routes: tuple[tuple[str, ...], ...]
    quantities: tuple[tuple[int, ...], ...] | None = None

    def __post_init__(self) -> None:
        if any(isinstance(route, str) for route in self.routes):
            raise InputError("Routes should be lists of station ids, as in [['1', '3'], ['7']].")
        object.__setattr__(self, "routes", tuple(map(tuple, self.routes)))
        if self.quantities is not None:
            object.__setattr__(self, "quantities", tuple(map(tuple, self.quantities)))
            if list(map(len, self.quantities)) != list(map(len, self.routes)):
                raise InputError("Quantities should have one number for each stop of each route, or be left out.")


class PlanBatch(NamedTuple):
    """Plans in the permutation-partition encoding, one a row.

    `lengths` cuts a row of `order` into one segment per truck and a last one of unvisited stations.
    """

    order: Order  # [plan, position]
    lengths: Lengths  # [plan, truck + 1]

    @classmethod
    def idle(cls, count: int, stations: int, trucks: int) -> "PlanBatch":
        """Return `count` plans that visit nothing."""
        lengths = np.zeros((count, trucks + 1), np.int32)
        lengths[:, -1] = stations
        return cls(np.tile(np.arange(stations, dtype=np.uint16), (count, 1)), lengths)

    @classmethod
    def join(cls, batches: Sequence["PlanBatch"]) -> "PlanBatch":
        """Return the batches' plans in one batch."""
        order = np.concatenate([batch.order for batch in batches])
        lengths = np.concatenate([batch.lengths for batch in batches])
        return cls(order, lengths)

    @property
    def size(self) -> int:
        """The number of plans."""
        return len(self.order)

    def take(self, rows: Ints | Bools | slice) -> "PlanBatch":
        """Return some of the plans."""
        return PlanBatch(self.order[rows], self.lengths[rows])

    def places(self, row: int) -> list[list[Place]]:
        """Return a plan as users' code sees it: each truck's route, then the unvisited. Stations count from 1."""
        return [part.tolist() for part in np.split(self.order[row] + 1, self.lengths[row].cumsum()[:-1])]

    def fill(self, row: int, stations: Ints, lengths: Sequence[int]) -> None:
        """Give an idle plan its routes: the stations to visit, in order, and how many the first trucks each visit."""
        self.order[row] = np.concatenate([stations, np.delete(self.order[row], stations)])
        self.lengths[row, : len(lengths)] = lengths
        self.lengths[row, -1] -= len(stations)

    def without(self, unwanted: Bools) -> "PlanBatch":
        """Return the plans with the marked entries of `order` left unvisited."""
        order = np.take_along_axis(self.order, np.argsort(unwanted, axis=1, kind="stable"), axis=1)
        kept = np.pad((~unwanted).cumsum(axis=1), [(0, 0), (1, 0)])
        ends = np.take_along_axis(kept, self.lengths[:, :-1].cumsum(axis=1), axis=1)
        return PlanBatch(order, np.diff(ends, prepend=0, append=order.shape[1]).astype(np.int32))


def batch_from_plans(plans: Sequence[Plan], instance: Instance, numbers: Sequence[int] | None = None) -> PlanBatch:
    """Encode plans, refusing any that the instance does not allow. Errors call the plans by their `numbers`."""
    batch = PlanBatch.idle(len(plans), len(instance.stations), instance.fleet.trucks)
    mixed = len(kinds_of(instance.fleet)) > 1
    for row, plan in enumerate(plans):
        number = row if numbers is None else numbers[row]
        name = f"Plan {number}"
        lengths = [len(route) for route in plan.routes if route or mixed]
        while lengths and not lengths[-1]:
            lengths.pop()
        if len(lengths) > instance.fleet.trucks:
            raise InputError(
                f"{name} has {len(lengths)} routes, but the fleet has {instance.fleet.trucks}. "
                "Join some routes, or raise --trucks."
            )
        batch.fill(row, _positions(plan, instance, name), lengths)
    return batch


def _positions(plan: Plan, instance: Instance, name: str) -> Ints:
    index = instance.stations.index
    routes: dict[str, int] = {}
    for number, route in enumerate(plan.routes, 1):
        for station in route:
            if station not in index:
                raise InputError(
                    f"{name}, route {number}: unknown station {station!r}. Use the ids of the instance's stations, "
                    "as text, and leave out the depot."
                )
            if station in routes:
                raise InputError(
                    f"{name}, route {number}: station {station!r} is repeated; route {routes[station]} "
                    "already visits it. Keep one visit."
                )
            routes[station] = number
    return np.array([index[station] for station in routes], np.intp)


def plans_from_batch(batch: PlanBatch, instance: Instance, quantities: Quantities | None = None) -> tuple[Plan, ...]:
    """Decode plans without their empty routes. In a mixed fleet, those before the last driven one keep their place."""
    ids = np.array(instance.stations.ids, dtype=object)
    mixed = len(kinds_of(instance.fleet)) > 1
    plans = []
    for row, ends in enumerate(batch.lengths[:, :-1].cumsum(axis=1).tolist()):
        visited = ends[-1]
        routes = []
        for start, end in pairwise([0, *ends]):
            keeps_its_place = mixed and end < visited
            if end > start or keeps_its_place:
                routes.append(slice(start, end))
        stops = tuple(ids[batch.order[row, :visited]])
        moved = None
        if quantities is not None:
            moved = tuple(tuple(quantities[row, route].tolist()) for route in routes)
        plans.append(Plan(tuple(stops[route] for route in routes), moved))
    return tuple(plans)
