"""Matching the stored trucks to a fleet that may have changed, and the city as the policy sees those trucks."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import count, groupby

from dockshift.model.city.crews import Crew, crews_of
from dockshift.model.city.fleet import MixedFleet, kinds_of, starting_at
from dockshift.model.city.instance import Instance
from dockshift.model.errors import InputError
from dockshift.model.live.state import Slot, Truck
from dockshift.store.live.database import new_secret


def crews_by_kind(city: Instance) -> dict[str, Crew]:
    """Return a crew of each kind, by its name."""
    return {crew.kind.name: crew for crew in crews_of(city)}


def new_slot(slots: Mapping[int, Slot], crew: Crew, *, is_added: bool) -> Slot:
    """Return a truck at its depot, with the lowest number that is free."""
    number = next(number for number in count(1) if number not in slots)
    return Slot(Truck(number, crew.kind.name, crew.first_load, is_added), new_secret())


def matched_to_fleet(stored: Mapping[int, Slot], city: Instance) -> dict[int, Slot]:
    """Return the fleet's trucks and the added ones. As many as can keep their numbers, links and loads.

    Each of the fleet's trucks is a stored one of its kind, or else one that is left over, or else new.
    """
    left = dict(stored)
    slots = {}
    unmatched = []
    for crew in crews_of(city):
        number = next((number for number, slot in left.items() if slot.truck.kind == crew.kind.name), None)
        if number is None:
            unmatched.append(crew)
        else:
            slots[number] = _as_kind(left.pop(number), crew, is_added=False)
    kinds = crews_by_kind(city)
    for number, slot in left.items():
        if slot.truck.is_added and slot.truck.kind in kinds:
            slots[number] = _as_kind(slot, kinds[slot.truck.kind], is_added=True)
        elif unmatched:
            slots[number] = _as_kind(slot, unmatched.pop(0), is_added=False)
        elif slot.truck.status not in ("off", "out"):
            raise InputError(
                f"Truck {number} is on a shift, but the fleet no longer has it. "
                "With the earlier fleet, end its shift or take it out, and then change the fleet."
            )
    for crew in unmatched:
        slot = new_slot(slots, crew, is_added=False)
        slots[slot.truck.number] = slot
    return dict(sorted(slots.items()))


def city_with_trucks(city: Instance, names: Sequence[str]) -> Instance:
    """Return the city with a truck of each of these kinds, in this order."""
    if list(names) == [crew.kind.name for crew in crews_of(city)]:
        return city
    kinds = {kind.name: kind for kind in kinds_of(city.fleet)}
    runs = [
        kinds[name].model_copy(update={"name": str(position), "trucks": len(list(run))})
        for position, (name, run) in enumerate(groupby(names))
    ]
    return replace(city, fleet=MixedFleet(starting_at(city.fleet, None).depots, tuple(runs)))


def _as_kind(slot: Slot, crew: Crew, *, is_added: bool) -> Slot:
    truck = replace(slot.truck, kind=crew.kind.name, is_added=is_added)
    capacity = crew.kind.capacity
    if truck.load + truck.broken > capacity:
        broken = min(truck.broken, capacity)
        notice = f"This truck now holds {capacity}, which is less than its load. Count the bikes on board."
        truck = replace(truck, load=capacity - broken, broken=broken, notice=notice)
    if truck == slot.truck:
        return slot
    return Slot(truck, slot.secret)  # an undo would bring back the earlier kind
