"""What the records of studies and tunings of policies have in common."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from dockshift.model.city.fleet import Fleet

FLEET_KEYS = ("fleet", *Fleet.model_fields, "start")  # beside a policy, any other key is one of its parameters
OF_POLICIES = {"compares": "policies"}  # in a record. Without it, algorithms are compared
SCORES = {  # the indicators that policies may be judged by, in words
    "saved_share": "share of riders saved",
    "penalties_avoided": "amount of penalties avoided a day",
    "net_gain": "net gain a day",
}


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


def replay_indicator_names(record: Mapping[str, Any]) -> tuple[str, ...]:
    """Return the indicators of a study or a tuning of policies. The first judges them."""
    return tuple(record.get("indicators", ReplayIndicators._fields))


def score_words(record: Mapping[str, Any]) -> str:
    """Say what policies are judged by."""
    return SCORES[replay_indicator_names(record)[0]]


def judged_in_money(record: Mapping[str, Any]) -> bool:
    """Tell whether policies are judged by an amount of money, and not by a share."""
    return replay_indicator_names(record)[0] != "saved_share"
