"""The table of algorithms. Each is imported only when it is used."""

from collections.abc import Callable, Mapping
from importlib import import_module
from typing import NamedTuple

import numpy as np

from dockshift.evaluation.problem import Problem
from dockshift.model.errors import InputError, unknown_name
from dockshift.model.own_code.algorithm import OwnAlgorithm
from dockshift.model.plan import PlanBatch
from dockshift.model.settings import (
    BaselineSettings,
    GenerationSettings,
    GeneticSettings,
    LnsSettings,
    default_settings,
)
from dockshift.model.validated import Validated
from dockshift.search.base import Context, Search
from dockshift.search.paying import unmet_with_costs

# What a problem may ask beyond the paper's model with shifts and fixed quantities, which every algorithm handles.
FEATURES: dict[str, Callable[[Problem], bool]] = {
    "several kinds of truck": lambda problem: bool(problem.trucks["kind"].any()),
    "another depot than the instance's own": lambda problem: bool(problem.trucks["depot"].any()),
}


class Algorithm(NamedTuple):
    """Where an algorithm's class is, the group of settings that it alone reads, and the features that it supports.

    `finalists` picks the plans that are held to `min_stop_saving` and `min_truck_saving`, which is slow work.
    """

    module: str
    name: str
    group: type[Validated]
    supports: frozenset[str] = frozenset()
    finalists: Callable[[Context, PlanBatch], PlanBatch] = lambda _context, plans: plans
    steers_by_price: bool = True

    def build(self, context: Context) -> Search:
        """Return a search that has not yet taken a step."""
        module = import_module(f"dockshift.search.{self.module}")
        search: Search = getattr(module, self.name)(context)
        return search


def _lns_finalists(context: Context, plans: PlanBatch, count: int = 10) -> PlanBatch:
    """With `focus="service"` the front is rough, so keep the plans with least unmet, and as many from along it."""
    if context.settings.focus != "service":
        return plans
    by_unmet = unmet_with_costs(context, plans).argsort(kind="stable")
    spacing = plans.size // count + 1
    return plans.take(np.union1d(by_unmet[:count], by_unmet[::-spacing]))


_PYMOO = Algorithm("genetic.pymoo_search", "PymooSearch", GeneticSettings)
_ASK_TELL = Algorithm("ask_tell", "AskTell", GenerationSettings, steers_by_price=False)
_GREEDY = Algorithm("baselines", "Baseline", BaselineSettings, steers_by_price=False)

ALGORITHMS = {
    "lns": Algorithm("lns.rounds", "Lns", LnsSettings, frozenset(FEATURES), _lns_finalists),
    "exact": Algorithm("exact.search", "Exact", LnsSettings),
    "nsga2": Algorithm("genetic.nsga2", "Nsga2", GeneticSettings),
    "pymoo-nsga2": _PYMOO,
    "nsga3": _PYMOO,
    "sms-emoa": _PYMOO,
    "moead": _PYMOO,
    **{f"{method}-{score}": _GREEDY for method in ("rrcp-bi", "globe") for score in ("dist", "serv", "sd")},
}


def algorithm_named(name: str | OwnAlgorithm) -> Algorithm:
    """Look up an algorithm."""
    if isinstance(name, OwnAlgorithm):
        return _PYMOO if name.is_pymoo else _ASK_TELL
    if name not in ALGORITHMS:
        raise unknown_name("algorithm", name, ALGORITHMS)
    return ALGORITHMS[name]


def check_support(name: str | OwnAlgorithm, problem: Problem) -> None:
    """Refuse a problem that asks for more than an algorithm supports."""
    asked = {feature for feature, is_asked in FEATURES.items() if is_asked(problem)}
    if lacking := sorted(asked - algorithm_named(name).supports):
        able = " or ".join(other for other, algorithm in ALGORITHMS.items() if asked <= algorithm.supports)
        raise InputError(f"The algorithm {name} cannot handle {' or '.join(lacking)}. Use --algorithm {able}.")


def unread_settings(algorithm: str | OwnAlgorithm) -> set[str]:
    """Return the settings that only other algorithms read."""
    every = {name for other in ALGORITHMS.values() for name in other.group.model_fields}
    return every - algorithm_named(algorithm).group.model_fields.keys()


def unused_settings(algorithm: str | OwnAlgorithm, values: Mapping[str, object]) -> list[str]:
    """Return the settings that are changed from their defaults here, but that only other algorithms read."""
    defaults = default_settings()
    return sorted(name for name in unread_settings(algorithm) if values.get(name) not in (None, defaults[name]))
