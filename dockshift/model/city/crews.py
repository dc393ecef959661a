"""Each truck of a fleet with its crew, for work that keeps to a clock."""

from functools import lru_cache
from typing import NamedTuple

from dockshift.model.arrays import Place
from dockshift.model.city.depots import depot_place
from dockshift.model.city.fleet import TruckKind, depot_of, kinds_of
from dockshift.model.city.instance import Instance
from dockshift.model.errors import InputError


class Crew(NamedTuple):
    """One truck."""

    kind: TruckKind
    depot: Place
    minutes_per_metre: float

    @property
    def first_load(self) -> int:
        """The bikes on board at the start of its first shift. A truck that may choose leaves half full."""
        if self.kind.start_load == "best":
            return self.kind.capacity // 2
        return self.kind.start_load + self.kind.spare_bikes


@lru_cache(maxsize=4)  # policies ask at every decision
def crews_of(instance: Instance) -> tuple[Crew, ...]:
    """Return a crew for each truck, in the fleet's order."""
    crews = []
    for kind in kinds_of(instance.fleet):
        if kind.speed_kmh is None:
            raise InputError("Trucks that keep to time need a speed. Give --speed-kmh, or speed_kmh in the fleet file.")
        depot = depot_place(instance, depot_of(instance.fleet, kind))
        assert depot is not None
        crews += [Crew(kind, depot, 60 / (1000 * kind.speed_kmh))] * kind.trucks
    return tuple(crews)
