"""A city as it was known on some morning, so that nothing can learn from later days."""

from dataclasses import replace
from datetime import date

import numpy as np

from dockshift.model.city.flows import Flows
from dockshift.model.city.instance import Instance
from dockshift.model.city.scenarios import Scenarios

_OLD_DAYS = 14  # a history this old means that a weekly build was missed


def known_before(city: Instance, day: date) -> Instance:
    """Return the city with only the flows and the demand of earlier days. With no such demand, it has a day of none.

    The weather and the events of later days stay, since they stand for what is forecast and announced.
    """
    labels = []
    demand = []
    for scenarios in filter(None, (city.train, city.validation)):
        for label, row in zip(scenarios.days, scenarios.demand, strict=True):
            if _is_before(label, day):
                labels.append(label)
                demand.append(row)
    if not labels:
        labels.append("none")
        demand.append(np.zeros(len(city.stations), np.int32))
    return replace(
        city,
        train=Scenarios(tuple(labels), np.array(demand), np.ones(len(labels))),
        validation=None,
        flows=city.flows and city.flows.before(day),
        road_distances=city.distances,  # or great-circle ones would be worked out again each day
    )


def age_notes(flows: Flows, day: date) -> list[str]:
    """Return a note if the history ends long before a day that is to be planned."""
    latest = flows.days[-1]
    age = (day - date.fromisoformat(latest)).days
    if age <= _OLD_DAYS:
        return []
    return [f"The history is old: its latest day, {latest}, is {age:,} days earlier. Build again with newer days."]


def _is_before(label: str, day: date) -> bool:
    try:
        return date.fromisoformat(label) < day
    except ValueError:
        return False
