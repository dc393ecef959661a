"""What a run with a `price` says of its one plan's cost."""

from dataclasses import replace

from dockshift.model.measure_words import WORDS
from dockshift.model.results.front import Front
from dockshift.model.settings import Settings
from dockshift.search.algorithms import algorithm_named

PRICED_COST = "priced_cost"  # a column of the front, and a key of the summary


def with_priced_cost(front: Front, price: float | None) -> Front:
    """Return the front, with its plans' costs as a column if there is a price."""
    if price is None:
        return front
    costs = front.columns["distance_m"] + price * front.columns["unmet"]
    return replace(front, columns={**front.columns, PRICED_COST: costs.round(3)})


def price_notes(front: Front, settings: Settings) -> list[str]:
    """Give the plan's cost, and say so if the search did not seek it."""
    if settings.price is None or not len(front):
        return []
    columns = front.columns
    notes = [
        f"Priced cost: {columns[PRICED_COST][0]:,.1f} m, which is {columns['distance_m'][0]:,.0f} m driven plus "
        f"{settings.price:,.10g} m times {columns['unmet'][0]:,.3f} {WORDS[settings.objective].amount} on an average "
        "training day."
    ]
    if not settings.chosen_objectives.are_default:
        notes.append("The price alone decides the plan. Your objectives are only reported.")
    if not algorithm_named(settings.algorithm).steers_by_price:
        notes.append("dockshift does not steer this algorithm by the price. The plan is the cheapest that it found.")
    return notes
