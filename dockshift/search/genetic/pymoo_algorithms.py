"""pymoo's algorithms: how each is set up, and what it remembers from one generation to the next.

- Directions are the finest Das-Dennis lattice that fits the population, and fixed random ones for the rest.
- Copies of a parent are bred again, except in MOEA/D, which needs one child for each direction.
- With `redraw`, NSGA-III and MOEA/D forget their ideal points each generation.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.population import Population

from dockshift.model.arrays import Array, Floats
from dockshift.model.errors import InputError

_MAX_DIRECTIONS = 5_000  # pymoo keeps a square table of them


class Recipe(NamedTuple):
    """How to set up an algorithm. A checkpoint holds the fields named.

    `build(population, objectives, **operators)` returns it, for so many plans and so many objectives.
    """

    build: Callable[..., Algorithm]
    plan_fields: tuple[str, ...] = ()  # kept with each plan, for selection
    points: tuple[str, ...] = ()  # in objective space, kept by `point_owner(algorithm)`
    point_owner: Callable[[Algorithm], object] = lambda algorithm: algorithm
    takes_constraints: bool = True


def _nsga2(population: int, _objectives: int, **operators: object) -> Algorithm:
    from pymoo.algorithms.moo.nsga2 import NSGA2

    algorithm = NSGA2(pop_size=population, **operators)
    algorithm.tournament_type = "comp_by_rank_and_crowding"  # as published; pymoo's default compares by dominance
    return algorithm


def _nsga3(population: int, objectives: int, **operators: object) -> Algorithm:
    from pymoo.algorithms.moo.nsga3 import NSGA3
    from pymoo.operators.selection.tournament import TournamentSelection

    return NSGA3(directions(population, objectives), selection=TournamentSelection(_least_violating), **operators)


def _least_violating(plans: Population, pairs: Array, **_kwargs: object) -> Array:
    """Pick as pymoo does, which however breaks ties with an unseeded generator. The pairs are in random order."""
    violation = plans.get("CV")[:, 0]
    return np.take_along_axis(pairs, violation[pairs].argmin(axis=1, keepdims=True), axis=1)


def _sms_emoa(population: int, _objectives: int, **operators: object) -> Algorithm:
    from pymoo.algorithms.moo.sms import SMSEMOA

    return SMSEMOA(pop_size=population, **operators)


def _moead(population: int, objectives: int, **operators: object) -> Algorithm:
    """Return the form that breeds a generation at once, so that it is scored in one batch."""
    from pymoo.algorithms.moo.moead import ParallelMOEAD
    from pymoo.decomposition.tchebicheff import Tchebicheff

    del operators["eliminate_duplicates"]  # it needs one child for every direction
    # The two unmet objectives rise together, so most directions miss the front, and the default, PBI, would cling
    # to them. A weight of zero would let a plan be worse in that objective for nothing.
    weights = np.maximum(directions(population, objectives), 1e-3)
    return ParallelMOEAD(weights, decomposition=Tchebicheff(), **operators)


def directions(count: int, objectives: int = 3) -> Floats:
    """Return the finest even lattice of at most `count` directions, and fixed random ones for the rest."""
    from pymoo.util.ref_dirs import get_reference_directions

    if count > _MAX_DIRECTIONS:
        raise InputError(f"population = {count}: nsga3 and moead take at most {_MAX_DIRECTIONS:,}.")
    partitions = 0
    while math.comb(partitions + objectives, objectives - 1) <= count:  # the size of the next finer lattice
        partitions += 1
    lattice = get_reference_directions("das-dennis", objectives, n_partitions=partitions)
    return np.vstack([lattice, np.random.default_rng(0).dirichlet(np.ones(objectives), count - len(lattice))])


RECIPES = {
    "pymoo-nsga2": Recipe(_nsga2, plan_fields=("rank", "crowding")),
    "nsga3": Recipe(
        _nsga3, points=("ideal_point", "worst_point", "extreme_points"), point_owner=lambda nsga3: nsga3.survival.norm
    ),
    "sms-emoa": Recipe(_sms_emoa),
    "moead": Recipe(_moead, points=("ideal",), takes_constraints=False),
}
