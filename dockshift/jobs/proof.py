"""What a run's record says of a search that proves something."""

import math
from typing import Any

from dockshift.search.base import Proof


def with_proof(record: dict[str, Any], proof: Proof | None) -> dict[str, Any]:
    """Return the record with `lower_bound`, `proven` and a note. If no plan can exist, there is no bound."""
    if proof is None:
        return record
    bound = None if math.isinf(proof.lower_bound) else proof.lower_bound
    return record | {"lower_bound": bound, "proven": proof.proven, "notes": _notes(record["notes"], proof)}


def _notes(notes: list[str], proof: Proof) -> list[str]:
    """If no plan was found, the last note is the one that says so."""
    bound = f"the lower bound is {proof.lower_bound:,.1f} m"
    if math.isinf(proof.lower_bound):
        return [*notes[:-1], "It is proven that no plan keeps to the limits. Loosen max_unmet or max_distance."]
    if math.isinf(proof.cost):
        return [*notes[:-1], f"{notes[-1]} It is not proven that there is none; {bound}."]
    if proof.proven:
        return [*notes, f"Proven optimal: {bound}, which is this plan's cost."]
    gap = 1 - proof.lower_bound / proof.cost
    return [*notes, f"Not proven optimal: {bound}, {gap:.2%} below this plan's cost of {proof.cost:,.1f} m."]
