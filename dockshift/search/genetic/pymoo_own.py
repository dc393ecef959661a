"""Any of pymoo's genetic algorithms, as a user passes it, fitted with our operators."""

import inspect
import logging
from copy import deepcopy
from functools import cache, partial

from pymoo.algorithms.base.genetic import GeneticAlgorithm
from pymoo.algorithms.moo.moead import MOEAD
from pymoo.core.algorithm import Algorithm
from pymoo.core.duplicate import NoDuplicateElimination
from pymoo.core.mating import Mating

from dockshift.model.errors import InputError
from dockshift.model.own_code.algorithm import OwnAlgorithm
from dockshift.search.genetic.pymoo_algorithms import Recipe, directions

_PYMOOS_DEFAULTS = {"crossover": "SBX", "mutation": "PM"}

logger = logging.getLogger(__name__)


def own_recipe(own: OwnAlgorithm) -> Recipe:
    """Return how to set up a user's pymoo algorithm."""
    return Recipe(partial(_fitted, own), takes_constraints=not issubclass(own.kind, MOEAD))


def _fitted(own: OwnAlgorithm, population: int, objectives: int, **operators: object) -> Algorithm:
    algorithm = own.given
    if isinstance(algorithm, type | partial):
        algorithm = _built(own, population, objectives)
    # Even a new one is copied: pymoo's default arguments are shared, and some remember their last run.
    algorithm = deepcopy(algorithm)
    if not (isinstance(algorithm, GeneticAlgorithm) and isinstance(algorithm.mating, Mating)):
        raise _not_genetic(own)
    own_directions = getattr(algorithm, "ref_dirs", None)
    if own_directions is not None and own_directions.shape[1] != objectives:
        raise InputError(
            f"Your {own.kind.__name__} has reference directions for {own_directions.shape[1]} objectives, but the run "
            f"has {objectives}. Make them for {objectives}, or pass the class itself."
        )
    for kind, default in _PYMOOS_DEFAULTS.items():
        theirs = type(getattr(algorithm.mating, kind)).__name__
        if theirs not in (default, "NoneType"):
            _warn_replaced(own.kind.__name__, theirs, kind)
        setattr(algorithm.mating, kind, operators[kind])
    if not isinstance(algorithm.eliminate_duplicates, NoDuplicateElimination):
        for part in (algorithm, algorithm.mating, algorithm.initialization):
            part.eliminate_duplicates = operators["eliminate_duplicates"]
    return algorithm


def _built(own: OwnAlgorithm, population: int, objectives: int) -> Algorithm:
    if not issubclass(own.kind, GeneticAlgorithm):
        raise _not_genetic(own)
    keywords = getattr(own.given, "keywords", {})
    if keywords.keys() & {"pop_size", "ref_dirs"}:
        size: dict[str, object] = {}
    elif any("ref_dirs" in inspect.signature(base).parameters for base in own.kind.__mro__[:-1]):
        size = {"ref_dirs": directions(population, objectives)}
    else:
        size = {"pop_size": population}
    try:
        return own.given(**size)
    except TypeError as error:
        name = own.kind.__name__
        raise InputError(f"Cannot make a {name}: {error}. Make it yourself, and pass {name}(...).") from None


def _not_genetic(own: OwnAlgorithm) -> InputError:
    return InputError(
        f"{own.kind.__name__} does not breed by selection, crossover and mutation, so it cannot work on routes. "
        "Choose one that does, such as SPEA2, or write a class with ask and tell."
    )


@cache  # once, and not again after the warm-up
def _warn_replaced(algorithm: str, theirs: str, kind: str) -> None:
    logger.warning("%s's %s gives way to the setting %s, which knows what a plan is.", algorithm, theirs, kind)
