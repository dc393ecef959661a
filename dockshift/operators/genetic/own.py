"""Operators that users write: a function on one plan, made to work on a batch and checked after each call."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from dockshift.model.arrays import Array, Ints, Order
from dockshift.model.errors import InputError
from dockshift.model.plan import PlanBatch
from dockshift.operators.genetic.plugins import OwnFunction
from dockshift.operators.genetic.relocation import MoveCosts

_ARGUMENTS = {"crossover": "first, second, rng", "mutation": "order, rng", "relocation": "routes, distances, rng"}


def batch_reordering(function: OwnFunction, kind: str) -> OwnFunction:
    """Wrap a crossover, `function(first, second, rng) -> order`, or a mutation, `function(order, rng) -> order`."""

    def operator(order: Order, rows: Ints, *mates: Order, seed: int) -> None:
        rng = np.random.default_rng(seed)
        parent_orders = [orders.astype(int) for orders in (order[rows], *mates)]
        for row, *parents in zip(rows, *parent_orders, strict=True):
            child = _called(function, kind, *parents, rng)
            order[row] = _permutation(child, order.shape[1], kind)

    return operator


def batch_relocation(function: OwnFunction, kind: str) -> OwnFunction:
    """Wrap `function(routes, distances, rng) -> routes`, where the last of the routes is the unvisited stations."""

    def relocation(batch: PlanBatch, rows: Ints, costs: MoveCosts, seed: int) -> None:
        rng = np.random.default_rng(seed)
        for row in rows:
            order = batch.order[row]
            lengths = batch.lengths[row]
            routes = _called(function, kind, batch.places(row), costs.distances, rng)
            if routes is None or len(routes) != len(lengths):
                lists = f"{len(lengths)} lists, each truck's and then the unvisited"
                raise InputError(f"Your relocation should return {lists}, but returned {routes!r:.80}.")
            order[:] = _permutation([place - 1 for route in routes for place in route], len(order), kind)
            lengths[:] = [len(route) for route in routes]

    return relocation


def _called(function: OwnFunction, kind: str, *arguments: object) -> Any:
    try:
        return function(*arguments)
    except TypeError as error:
        if error.__traceback__ and error.__traceback__.tb_next:  # the function began, so its own traceback helps more
            raise
        raise InputError(f"Your {kind} should take ({_ARGUMENTS[kind]}), but {error}.") from None


def _permutation(result: ArrayLike, count: int, kind: str) -> Array:
    # The kernels do not check their indices, so nothing else may reach them.
    order = np.asarray(result)
    if order.shape != (count,) or not np.array_equal(np.sort(order), np.arange(count)):
        stations = f"each of the {count} stations once"
        raise InputError(f"Your {kind} should return {stations}, but returned {_described(order, result)}.")
    return order


def _described(order: Array, result: object) -> str:
    if order.ndim == 1 and order.dtype.kind in "iu":
        return f"{len(order)} stations, of which {len(np.unique(order))} are different"
    return f"{result!r:.80}"
