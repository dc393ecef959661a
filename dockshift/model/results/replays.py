"""What the records of studies and tunings of policies have in common."""

from collections.abc import Mapping
from typing import NamedTuple

from dockshift.model.city.fleet import Fleet

FLEET_KEYS = ("fleet", *Fleet.model_fields, "start")  # beside a policy, any other key is one of its parameters
OF_POLICIES = {"compares": "policies"}  # in a record. Without it, algorithms are compared


class ReplayIndicators(NamedTuple):
    """How a policy did in one replay. All but the first are means a day."""

    saved_share: float  # of the riders who are lost with no trucks. It is negative if the trucks did harm
    saved: float
    lost: float
    crew_hours: float
    distance_m: float


def of_policies(record: Mapping[str, object]) -> bool:
    """Tell whether a study or a tuning is of policies."""
    return OF_POLICIES.items() <= record.items()
