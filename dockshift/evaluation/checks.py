"""Checking the quantities that a plan comes with."""

from dockshift.evaluation.problem import Problem
from dockshift.evaluation.routes.trucks import start_load
from dockshift.model.city.instance import Instance
from dockshift.model.errors import InputError
from dockshift.model.plan import Plan, batch_from_plans

_REMEDY = "Correct it, or have the best ones worked out with --recourse fixed."


def check_quantities(plan: Plan, instance: Instance, problem: Problem, name: str) -> None:
    """Refuse quantities that a station or a truck cannot hold, or that end a round trip with the wrong load."""
    stations = instance.stations
    batch = batch_from_plans([plan], instance)
    bikes = stations.bikes.tolist()
    docks = stations.capacity.tolist()
    collected = iter(problem.collected(batch)[0].tolist())
    driving = (problem.trucks[truck] for truck, length in enumerate(batch.lengths[0].tolist()) if length)
    for number, (route, quantities) in enumerate(zip(plan.routes, plan.quantities or (), strict=True), 1):
        if not route:
            continue
        truck = next(driving)
        load = first_load = int(start_load(truck, quantities))
        room = int(truck.capacity)
        for station, quantity, broken in zip(route, quantities, collected, strict=False):
            position = stations.index[station]
            load -= quantity
            room -= broken
            level = bikes[position] + quantity
            usable_docks = docks[position] + broken
            if not (0 <= load <= room and 0 <= level <= usable_docks):
                raise InputError(
                    f"{name}, route {number}: a quantity of {quantity} at station {station!r} would leave {load} "
                    f"bikes on a truck of {room}, and {level} in {usable_docks} docks. {_REMEDY}"
                )
        end_load = truck.least_start if truck.spare_bikes else first_load
        if problem.round_trips and load != end_load:
            raise InputError(
                f"{name}, route {number}: the truck leaves with {first_load} bikes and comes home with {load}, but "
                f"the objective riders has it come home with what it left with, less any spare bikes. {_REMEDY}"
            )
