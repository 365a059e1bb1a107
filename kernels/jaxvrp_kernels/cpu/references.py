"""Named tuples that compiled code takes by reference.

Numba passes a tuple of 30 arrays as some 200 numbers, which is slow to compile at every call.
Compiled code can read such a tuple's fields, but neither make one nor unpack it.
"""

from __future__ import annotations

from typing import Any, TypeVar

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.imputils import impl_ret_borrowed
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.core.typing.typeof import typeof_impl
from numba.extending import NativeValue, lower_getattr_generic, models, register_model, unbox

T = TypeVar("T", bound=type)


class Reference(types.Type):
    def __init__(self, target: Any) -> None:
        self.target = target
        super().__init__(f"&{target}")

    @property
    def key(self) -> Any:
        return self.target

    def field(self, name: str) -> Any:
        fields = self.target.fields
        return self.target[fields.index(name)] if name in fields else None


def by_reference(kind: T) -> T:
    as_tuple = typeof_impl.dispatch(tuple)
    typeof_impl.register(kind, lambda value, context: Reference(as_tuple(value, context)))
    return kind


@register_model(Reference)
class ReferenceModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Reference) -> None:
        super().__init__(manager, kind, cgutils.voidptr_t)


@unbox(Reference)
def put_on_stack(kind: Reference, given: Any, call: Any) -> NativeValue:
    """The address passes through empty assembly, so that no read can be moved before the write."""
    native, pointer = call.unbox(kind.target, given), cgutils.voidptr_t
    slot = call.builder.bitcast(cgutils.alloca_once_value(call.builder, native.value), pointer)
    hide = ir.FunctionType(pointer, [pointer])
    address = call.builder.asm(hide, "", "=r,0,~{memory}", [slot], side_effect=True)
    return NativeValue(address, native.is_error, native.cleanup)


@infer_getattr
class Fields(AttributeTemplate):
    key = Reference

    def generic_resolve(self, kind: Reference, name: str) -> Any:
        return kind.field(name)


@lower_getattr_generic(Reference)
def read_field(context: Any, builder: Any, kind: Reference, address: Any, name: str) -> Any:
    whole = builder.bitcast(address, context.get_value_type(kind.target).as_pointer())
    value = builder.load(cgutils.gep_inbounds(builder, whole, 0, kind.target.fields.index(name)))
    value.set_metadata("invariant.load", builder.module.add_metadata([]))
    return impl_ret_borrowed(context, builder, kind.field(name), value)
