"""`min` and `max` as instructions. Numba would compile a function of its own for each mix of argument types."""

import operator
from collections.abc import Callable, Sequence

from llvmlite.ir import IRBuilder, Value
from numba import types
from numba.core import cgutils, ir, typing
from numba.core.base import BaseContext
from numba.core.compiler import StateDict
from numba.core.compiler_machinery import FunctionPass, register_pass
from numba.cpython.builtins import do_minmax
from numba.extending import intrinsic


def _extreme(beats: Callable[..., object]) -> object:
    def emit(context: BaseContext, builder: IRBuilder, signature: typing.Signature, values: Sequence[Value]) -> Value:
        return do_minmax(context, builder, list(signature.args[0]), cgutils.unpack_tuple(builder, values[0]), beats)

    def define(typer: typing.Context, *numbers: types.Type) -> tuple[typing.Signature, Callable[..., Value]] | None:
        if not all(isinstance(number, types.Number) for number in numbers):
            return None
        return typer.unify_types(*numbers)(types.StarArgTuple.from_types(numbers)), emit

    return intrinsic(define)


_INSTRUCTIONS = ((min, _extreme(operator.lt)), (max, _extreme(operator.gt)))


@register_pass(mutates_CFG=False, analysis_only=False)
class UseInstructions(FunctionPass):  # type: ignore[misc]
    """Puts the instructions in the place of Python's `min` and `max`."""

    _name = "dockshift_extremes"

    def __init__(self) -> None:  # Numba makes this abstract
        super().__init__()

    def run_pass(self, state: StateDict) -> bool:
        """Change the function, and say so."""
        for block in state.func_ir.blocks.values():
            for statement in block.find_insts(ir.Assign):
                for builtin, instruction in _INSTRUCTIONS:
                    if isinstance(statement.value, ir.Global) and statement.value.value is builtin:
                        statement.value.value = instruction
        return True
