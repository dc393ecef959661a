"""Vector values for kernels: 32 scenarios side by side, one in each lane.

`Lanes` is a generic LLVM vector, which runs on any CPU. The instructions here work only inside kernels.
"""

import math
import operator
from collections.abc import Callable, Sequence
from typing import Protocol, TypeAlias

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.base import BaseContext
from numba.core.datamodel import DataModelManager
from numba.core.types import Type
from numba.core.typing import Signature
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable
from numpy.typing import DTypeLike

from dockshift.model.arrays import Array

WIDTH = 32
_CACHE_LINE = 64

LaneArray: TypeAlias = Array  # [row, block, lane]
Values: TypeAlias = Sequence[ir.Value]
Definition: TypeAlias = tuple[Signature, Callable[..., ir.Value | None]] | None  # None if the types do not fit


class Lanes(Protocol):
    """A value in a kernel that holds a number in each lane."""

    def __add__(self, other: "Lanes") -> "Lanes": ...
    def __sub__(self, other: "Lanes") -> "Lanes": ...
    def __mul__(self, other: "Lanes") -> "Lanes": ...
    def __or__(self, other: "Lanes") -> "Lanes": ...


def zeros(shape: tuple[int, ...], dtype: DTypeLike) -> LaneArray:
    """Return an array of lanes, [*shape, WIDTH], aligned so that no load straddles two cache lines."""
    size = math.prod(shape) * WIDTH * np.dtype(dtype).itemsize
    memory = np.zeros(size + _CACHE_LINE, np.uint8)
    start = -memory.ctypes.data % _CACHE_LINE
    return memory[start : start + size].view(dtype).reshape(*shape, WIDTH)


def pack(values: Array, dtype: DTypeLike) -> LaneArray:
    """Turn [row, scenario] into read-only [row, block, lane], padded with zeros."""
    rows, scenarios = values.shape
    packed = zeros((rows, -(-scenarios // WIDTH)), dtype)
    packed.reshape(rows, -1)[:, :scenarios] = values
    packed.flags.writeable = False
    return packed


def narrowest(largest: int) -> DTypeLike:
    """Return the narrowest lane type that holds `largest`."""
    return next(dtype for dtype in (np.int8, np.int16, np.int32) if largest <= np.iinfo(dtype).max)


class _Vector(Type):
    """Numba's type for `count` numbers of one `dtype`."""

    def __init__(self, dtype: types.Number, count: int = WIDTH) -> None:
        self.dtype = dtype
        self.count = count
        self.bits = np.dtype(dtype.name).itemsize * 8
        super().__init__(f"Lanes({dtype} x {count})")


@register_model(_Vector)
class _VectorModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: DataModelManager, lanes: _Vector) -> None:
        super().__init__(manager, lanes, ir.VectorType(manager.lookup(lanes.dtype).get_value_type(), lanes.count))


def _instruction(define: Callable[..., Definition]) -> Callable[..., Lanes]:
    """Register `define(typer, *argument types) -> (signature, emit)` as a function that kernels can call."""
    function: Callable[..., Lanes] = intrinsic(define)
    return function


def _reduction(define: Callable[..., Definition]) -> Callable[[Lanes], float]:
    """Likewise, for a function from lanes to one number."""
    function: Callable[[Lanes], float] = intrinsic(define)
    return function


def _pointer(context: BaseContext, builder: ir.IRBuilder, signature: Signature, values: Values) -> ir.Value:
    array_type = signature.args[0]
    array = context.make_array(array_type)(context, builder, values[0])
    row, column = (context.cast(builder, values[at], signature.args[at], types.intp) for at in (1, 2))
    item = cgutils.get_item_pointer(context, builder, array_type, array, [row, column, row.type(0)])
    return builder.bitcast(item, context.get_value_type(_Vector(array_type.dtype)).as_pointer())


def _pick(builder: ir.IRBuilder, vector: ir.Value, lanes: Sequence[int]) -> ir.Value:
    return builder.shuffle_vector(vector, vector, ir.Constant(ir.VectorType(ir.IntType(32), len(lanes)), list(lanes)))


@_instruction
def load(_typer: object, array: types.Array, row: Type, column: Type) -> Definition:
    """Return array[row, column, :]."""

    def emit(context: BaseContext, builder: ir.IRBuilder, signature: Signature, values: Values) -> ir.Value:
        vector = context.get_value_type(signature.return_type)
        return builder.load(_pointer(context, builder, signature, values), align=1, typ=vector)

    return _Vector(array.dtype)(array, row, column), emit


@_instruction
def store(_typer: object, array: types.Array, row: Type, column: Type, value: _Vector) -> Definition:
    """Set array[row, column, :]."""

    def emit(context: BaseContext, builder: ir.IRBuilder, signature: Signature, values: Values) -> None:
        builder.store(values[3], _pointer(context, builder, signature, values), align=1)

    return (types.void(array, row, column, value), emit) if value == _Vector(array.dtype) else None


@_instruction
def splat(_typer: object, like: types.Array, number: Type) -> Definition:
    """Return `number` in every lane, with the element type of the array `like`."""

    def emit(context: BaseContext, builder: ir.IRBuilder, signature: Signature, values: Values) -> ir.Value:
        empty = ir.Constant(context.get_value_type(signature.return_type), None)
        element = context.cast(builder, values[1], number, like.dtype)
        return _pick(builder, builder.insert_element(empty, element, ir.IntType(32)(0)), [0] * WIDTH)

    return _Vector(like.dtype)(like, number), emit


def _choice(comparison: str) -> Callable[..., Lanes]:
    def define(_typer: object, first: _Vector, second: _Vector) -> Definition:
        def emit(_context: BaseContext, builder: ir.IRBuilder, _signature: Signature, values: Values) -> ir.Value:
            return builder.select(builder.icmp_signed(comparison, *values), *values)

        return (first(first, second), emit) if first == second else None

    return _instruction(define)


minimum = _choice("<")
maximum = _choice(">")


@_reduction
def any_set(_typer: object, value: _Vector) -> Definition:
    """Tell whether any lane is not zero."""

    def emit(_context: BaseContext, builder: ir.IRBuilder, _signature: Signature, values: Values) -> ir.Value:
        bits = builder.bitcast(builder.icmp_signed("!=", values[0], values[0].type(None)), ir.IntType(value.count))
        return builder.icmp_unsigned("!=", bits, bits.type(0))

    return types.boolean(value), emit


@_instruction
def as_floats(_typer: object, value: _Vector) -> Definition:
    """Convert integer lanes to float64."""

    def emit(context: BaseContext, builder: ir.IRBuilder, signature: Signature, values: Values) -> ir.Value:
        return builder.sitofp(values[0], context.get_value_type(signature.return_type))

    return _Vector(types.float64, value.count)(value), emit


@_instruction
def widened(_typer: object, value: _Vector) -> Definition:
    """Convert integer lanes to a type that can sum those of any route."""

    def emit(context: BaseContext, builder: ir.IRBuilder, signature: Signature, values: Values) -> ir.Value:
        return builder.sext(values[0], context.get_value_type(signature.return_type))

    return _Vector(types.Integer.from_bitwidth(max(2 * value.bits, 32)))(value), emit


@_instruction
def products(_typer: object, first: _Vector, second: _Vector) -> Definition:
    """Multiply integer lanes without overflow and add neighbours: half the lanes, twice as wide."""
    wide = types.Integer.from_bitwidth(2 * max(first.bits, second.bits))

    def emit(context: BaseContext, builder: ir.IRBuilder, _signature: Signature, values: Values) -> ir.Value:
        product = builder.mul(*(builder.sext(value, context.get_value_type(_Vector(wide))) for value in values))
        return builder.add(*(_pick(builder, product, range(start, WIDTH, 2)) for start in (0, 1)))

    return _Vector(wide, WIDTH // 2)(first, second), emit


@_reduction
def total(_typer: object, value: _Vector) -> Definition:
    """Sum the lanes, always in the same order, so that every CPU gives the same bits."""

    def emit(_context: BaseContext, builder: ir.IRBuilder, _signature: Signature, values: Values) -> ir.Value:
        add = builder.fadd if isinstance(value.dtype, types.Float) else builder.add
        vector = values[0]
        count = value.count
        while count > 1:
            count //= 2
            vector = add(_pick(builder, vector, range(count)), _pick(builder, vector, range(count, 2 * count)))
        return builder.extract_element(vector, ir.IntType(32)(0))

    return value.dtype(value), emit


def _define_operator(function: Callable[..., object], instruction: str) -> None:
    def emit(_context: BaseContext, builder: ir.IRBuilder, signature: Signature, values: Values) -> ir.Value:
        prefix = "f" if isinstance(signature.return_type.dtype, types.Float) else ""
        return getattr(builder, prefix + instruction)(*values)

    def result_type(first: Type, second: Type) -> Type | None:
        return first if isinstance(first, _Vector) and first == second else None

    type_callable(function)(lambda _context: result_type)
    lower_builtin(function, _Vector, _Vector)(emit)


for _name in ("add", "sub", "mul", "or_"):
    _define_operator(getattr(operator, _name), _name)
    _define_operator(getattr(operator, f"i{_name.rstrip('_')}"), _name)
