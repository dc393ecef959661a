"""Passing a named tuple by its address.

Numba passes a tuple as all its parts, and an array as seven or more numbers. For the search's data that is some 200
arguments a call, which is slow both to compile and to run.
"""

from collections.abc import Callable
from typing import Protocol, TypeVar, cast

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.base import BaseContext
from numba.core.datamodel import DataModelManager
from numba.core.typing import Signature
from numba.core.typing.templates import AttributeTemplate
from numba.extending import infer_getattr, intrinsic, lower_getattr_generic, models, register_model

Bundle = TypeVar("Bundle")


class _Identity(Protocol):
    def __call__(self, bundle: Bundle, /) -> Bundle: ...


class _Reference(types.Type):  # type: ignore[misc]
    def __init__(self, target: types.BaseNamedTuple) -> None:
        self.target = target
        super().__init__(f"Reference({target})")

    @property
    def mangling_args(self) -> tuple[str, tuple[()]]:
        return f"ref{self._code}", ()  # spares LLVM names of thousands of letters; no kernel exports them

    def field(self, name: str) -> tuple[int, types.Type]:
        """Return a field's position and type. A named tuple inside is passed by address, too."""
        position = self.target.fields.index(name)
        inner = self.target[position]
        return position, _Reference(inner) if isinstance(inner, types.BaseNamedTuple) else inner


@register_model(_Reference)
class _ReferenceModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: DataModelManager, reference: _Reference) -> None:
        super().__init__(manager, reference, manager.lookup(reference.target).get_value_type().as_pointer())


@infer_getattr
class _Fields(AttributeTemplate):  # type: ignore[misc]
    key = _Reference

    def generic_resolve(self, reference: _Reference, name: str) -> types.Type | None:
        return reference.field(name)[1] if name in reference.target.fields else None


@lower_getattr_generic(_Reference)  # type: ignore[untyped-decorator]
def _get(_context: BaseContext, builder: ir.IRBuilder, reference: _Reference, address: ir.Value, name: str) -> ir.Value:
    position, field = reference.field(name)
    pointer = cgutils.gep_inbounds(builder, address, 0, position)
    return pointer if isinstance(field, _Reference) else _constant_load(builder, pointer)


def _constant_load(builder: ir.IRBuilder, pointer: ir.Value) -> ir.Value:
    """Load part by part, and tell LLVM that no store can change a tuple."""
    kind = pointer.type.pointee
    if not isinstance(kind, ir.Aggregate):
        value = builder.load(pointer)
        value.set_metadata("invariant.load", builder.module.add_metadata([]))
        return value
    value = kind(ir.Undefined)
    for part in range(len(kind)):
        value = builder.insert_value(
            value, _constant_load(builder, cgutils.gep_inbounds(builder, pointer, 0, part)), part
        )
    return value


@intrinsic  # type: ignore[untyped-decorator]
def _address_of(_typer: object, bundle: types.Type) -> tuple[Signature, Callable[..., ir.Value]] | None:
    def emit(_context: BaseContext, builder: ir.IRBuilder, _signature: Signature, values: list[ir.Value]) -> ir.Value:
        slot = cgutils.alloca_once_value(builder, values[0])
        # An empty instruction that LLVM cannot see through, so that no constant load moves above the store.
        return builder.asm(ir.FunctionType(slot.type, [slot.type]), "", "=r,0,~{memory}", [slot], True)

    def keep(_context: BaseContext, _builder: ir.IRBuilder, _signature: Signature, values: list[ir.Value]) -> ir.Value:
        return values[0]

    if isinstance(bundle, types.BaseNamedTuple):
        return _Reference(bundle)(bundle), emit
    return bundle(bundle), keep


# In a kernel: a stand-in for a named tuple among its arguments, with the same fields. Anything else stays as it is.
by_reference = cast(_Identity, _address_of)
