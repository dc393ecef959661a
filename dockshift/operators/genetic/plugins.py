"""Loading a user's operator or algorithm by its name, and warning of an operator that would hardly run."""

import math
from collections.abc import Callable, Mapping
from typing import Any

from dockshift.model.errors import InputError
from dockshift.model.own_code.algorithm import OwnAlgorithm
from dockshift.model.own_code.importing import imported
from dockshift.model.settings import ADAPTIVE, OPERATOR_KINDS, GeneticSettings

OwnFunction = Callable[..., Any]

_RARELY = 0.1  # of the children


def import_algorithm(name: str) -> OwnAlgorithm:
    """Return the class or object that `package.module:Name` or `file.py:Name` names."""
    given = imported(name, "algorithm")
    if given is None:
        raise InputError(f"Cannot load the algorithm {name!r}: {name.rpartition(':')[0]} has nothing of that name.")
    try:
        return OwnAlgorithm.of(given, name)
    except ValueError as error:
        raise InputError(str(error)) from None


def rarely_applied(settings: GeneticSettings, given: Mapping[str, object]) -> list[str]:
    """Return a warning for each of a user's operators that few children get, at a rate which the user did not give."""
    if settings.operators == ADAPTIVE:
        return []
    rates = {kind: getattr(settings, f"{kind}_rate") for kind in OPERATOR_KINDS}
    touched = 1 - math.prod(1 - rate for rate in rates.values())  # every child gets at least one operator
    warnings = []
    for kind, rate in rates.items():
        is_own = callable(getattr(settings, kind))
        inherits_rate = given.get(f"{kind}_rate") is None
        if is_own and inherits_rate and rate < _RARELY * touched:
            warnings.append(
                f"Your {kind} will change only {rate / touched:.0%} of the children: it inherits {kind}_rate = "
                f"{rate:g} from the tuned {settings.operators}. Give it a rate of its own, such as {kind}_rate = 0.25."
            )
    return warnings
