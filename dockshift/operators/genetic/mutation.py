"""Mutations of the visiting order. Each changes the given `rows` of `order` in place."""

from dockshift.compiled.jit import inline, kernel
from dockshift.compiled.streams import below, seeded_stream, span
from dockshift.model.arrays import Array, Ints, Lengths, Order
from dockshift.operators.encoding import reverse


@inline
def _rotate(values: Array, count: int) -> None:
    """Move the first `count` values to the end, in place."""
    reverse(values[:count])
    reverse(values[count:])
    reverse(values)


@kernel
def inversion(order: Order | Lengths, rows: Ints, seed: int) -> None:
    """IM: reverse the stations from one position to another."""
    stream = seeded_stream(seed)
    count = order.shape[1]
    if count < 2:
        return
    for row in rows:
        first, last = span(stream, count - 1)
        reverse(order[row, first : last + 1])


@kernel
def block_move(order: Order, rows: Ints, seed: int) -> None:
    """BMM: move a block of stations to another position, which is to exchange it with the block that it passes."""
    stream = seeded_stream(seed)
    count = order.shape[1]
    if count < 2:
        return
    for row in rows:
        first, last = span(stream, count - 1)
        _rotate(order[row, first : last + 1], 1 + below(stream, last - first))


def block_swap(order: Order, rows: Ints, seed: int) -> None:
    """BSM: exchange two separate blocks of one random size."""
    _swap_blocks(order, rows, seed, order.shape[1] // 2)


def swap(order: Order, rows: Ints, seed: int) -> None:
    """SM: exchange two stations."""
    _swap_blocks(order, rows, seed, 1)


@kernel
def _swap_blocks(order: Order, rows: Ints, seed: int, largest: int) -> None:
    stream = seeded_stream(seed)
    count = order.shape[1]
    if count < 2:
        return
    for row in rows:
        size = 1 + below(stream, largest)
        first, second = span(stream, count - 2 * size + 1)
        for here in range(first, first + size):
            there = here - first + second + size - 1
            order[row, here], order[row, there] = order[row, there], order[row, here]


MUTATIONS = {"inversion": inversion, "block-move": block_move, "block-swap": block_swap, "swap": swap}
