"""What a page needs to try a visit that its plan leaves out: the trucks, the distances, and what a stop must save."""

import math

import numpy as np

from dockshift.evaluation.base_schedule import BaseSchedule
from dockshift.evaluation.routes.itinerary import Itineraries
from dockshift.evaluation.routes.trucks import Trucks
from dockshift.model.aim import CONTRACT
from dockshift.model.city.fleet import MixedFleet, depot_of, kinds_of
from dockshift.model.money import BreakEven
from dockshift.model.results.run import Run
from dockshift.report.run.packing import packed

_MOST_LEGS = 1_000_000  # each way


def kinds_data(schedule: BaseSchedule, trucks: Trucks) -> list[dict[str, object]]:
    """Return each kind of truck. Its prices are in what the run saves, and are zero unless the search weighed them."""
    fleet = schedule.instance.fleet
    kinds = []
    for number, kind in enumerate(kinds_of(fleet)):
        first = int(trucks["kind"].searchsorted(number))
        truck = trucks[first]
        depot = depot_of(fleet, kind)
        kinds.append(
            {
                "name": kind.name if isinstance(fleet, MixedFleet) else "",
                "depot": depot.name if depot else "",
                "place": int(truck.depot),
                "first": first + 1,
                "count": kind.trucks,
                "capacity": kind.capacity,
                "leastStart": int(truck.least_start),
                "mostStart": int(truck.most_start),
                "spares": int(truck.spare_bikes),
                "shift": float(truck.shift_minutes) if math.isfinite(truck.shift_minutes) else None,
                "perMetre": float(truck.minutes_per_metre),
                "perStop": kind.minutes_per_stop,
                "perBike": kind.minutes_per_bike,
                "prices": BreakEven.of(kind, _value_of_saving(schedule.run))._asdict(),
            }
        )
    return kinds


def legs_data(schedule: BaseSchedule, driven: Itineraries) -> dict[str, str]:
    """Return the metres from and to each hub, by [hub, place].

    The hubs are the depots with the stops of all the routes or, if a page cannot hold those, of the schedule's alone.
    """
    distances = schedule.instance.distances
    depots = np.unique(driven.trucks["depot"]).astype(np.int64)
    hubs = np.union1d(depots, driven.stops["station"].astype(np.int64) + 1)
    if len(hubs) * len(distances) > _MOST_LEGS:
        hubs = np.unique(np.concatenate([depots, *(itinerary.places for itinerary in schedule.itineraries)]))
    if len(hubs) * len(distances) > _MOST_LEGS:
        hubs = hubs[:0]
    out = distances[hubs].round().clip(max=2**30)
    back = distances[:, hubs].T.round().clip(max=2**30)
    return {"hubs": packed(hubs), "out": packed(out), "longerBack": packed(back - out)}


def _value_of_saving(run: Run) -> float | None:
    """Return the money that the search gave for each unit saved. A search for a whole front weighs no costs."""
    objective = run.settings.get("objective", "imbalance")
    if run.settings.get("focus") != "service" or objective == "imbalance":
        return None
    return 1.0 if objective == CONTRACT else run.settings.get("rider_value")
