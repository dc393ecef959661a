"""What `unmet` counts under each service measure, in the words that pages, figures and messages use."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from dockshift.model.aim import CONTRACT, as_contract, value_of_rider


class Words(NamedTuple):
    """The words of one service measure."""

    amount: str  # after a number
    heading: str
    label: str  # of a plan's score with fixed quantities, where there is little room
    axis: str
    peak_axis: str
    meaning: str


WORDS = {
    "imbalance": Words(
        amount="bikes unmet",
        heading="Unmet bikes a day",
        label="Unmet, fixed",
        axis="Unmet demand (bikes a day)",
        peak_axis="Unmet on peak days (bikes a day)",
        meaning="A station needs the bikes that riders will take from it, or to lose those that they will bring. "
        "Each bike over or under that is unmet, whether or not a rider is turned away.",
    ),
    "riders": Words(
        amount="riders turned away",
        heading="Riders turned away a day",
        label="Turned away",
        axis="Riders turned away (a day)",
        peak_axis="Riders turned away on peak days (a day)",
        meaning="A rider is turned away by an empty station when starting a trip, or by a full one when ending it. "
        "Each station's day, from 04:00 to 04:00, is played on its own from the level that the trucks leave.",
    ),
    CONTRACT: Words(
        amount="in penalties and lost riders",
        heading="Penalties and lost riders, in money a day",
        label="Penalties and lost riders",
        axis="Penalties and lost riders (money a day)",
        peak_axis="Penalties and lost riders on peak days (money a day)",
        meaning="The contract charges for stations that stand empty or full, and each rider who is turned away adds "
        "their value. Each station's day, from 04:00 to 04:00, is played on its own from the level that the trucks "
        "leave.",
    ),
}


def words_of(settings: Mapping[str, object]) -> Words:
    """Return the words for a run with these stored settings."""
    return WORDS[str(settings.get("objective", "imbalance"))]


def measure_notes(settings: Mapping[str, Any]) -> list[str]:
    """Return what `unmet` counts under these stored settings, unless it is the paper's imbalance."""
    if settings.get("objective", "imbalance") == "imbalance":
        return []
    weight = settings.get("return_weight", 1)
    note = f"Unmet demand counts {words_of(settings).amount} over the whole day"
    if settings["objective"] == CONTRACT:
        value = value_of_rider(as_contract(settings.get("contract")), settings.get("rider_value"))
        note = f"Unmet demand is money: the contract's penalties, plus {value:,.6g} for each rider turned away"
    if weight != 1:
        note += f", and one who finds no dock counts {weight:g}"
        if settings["objective"] == CONTRACT:
            note += " times that"
    return [f"{note}."]
