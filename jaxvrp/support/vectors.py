"""Eight numbers as one value in compiled code, with the arithmetic that rules use.

LLVM maps them to whatever vector registers a processor has. A plain number in an operation stands
for eight copies of itself.
"""

from __future__ import annotations

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import intrinsic, lower_builtin, models, register_model

WIDTH = 8
INDEX, WORDS = ir.IntType(32), ir.VectorType(ir.IntType(64), WIDTH)


class Vector(types.Type):
    def __init__(self, element: Any) -> None:
        self.element = element
        super().__init__(f"Vector({element})")


@register_model(Vector)
class VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Vector) -> None:
        element = manager.lookup(kind.element).get_value_type()
        super().__init__(manager, kind, ir.VectorType(element, WIDTH))


REALS, INTEGERS, MARKS = Vector(types.float64), Vector(types.int64), Vector(types.boolean)


def spread(builder: Any, value: Any) -> Any:
    if isinstance(value.type, ir.VectorType):
        return value
    first = builder.insert_element(ir.VectorType(value.type, WIDTH)(None), value, INDEX(0))
    return builder.shuffle_vector(first, first, ir.VectorType(INDEX, WIDTH)(None))


def define(operation: Any, kind: Vector, result: Vector, emit: Callable[..., Any]) -> None:
    def infer(*arguments: Any) -> Any:
        plain = tuple(map(types.unliteral, arguments))
        return result(*plain) if plain in pairs else None

    pairs = {(kind, kind), (kind, kind.element), (kind.element, kind)}
    template = {"key": operation, "generic": lambda _, arguments, __: infer(*arguments)}
    infer_global(operation)(type("VectorOperation", (AbstractTemplate,), template))
    for pair in pairs:
        lower_builtin(operation, *pair)(
            lambda _, builder, __, values: emit(builder, *(spread(builder, v) for v in values))
        )


Builder = ir.IRBuilder
define(operator.add, REALS, REALS, Builder.fadd)
define(operator.sub, REALS, REALS, Builder.fsub)
define(operator.le, REALS, MARKS, lambda code, a, b: code.fcmp_ordered("<=", a, b))
define(operator.ge, REALS, MARKS, lambda code, a, b: code.fcmp_ordered(">=", a, b))
define(max, REALS, REALS, lambda code, a, b: code.select(code.fcmp_ordered(">", a, b), a, b))
define(operator.and_, MARKS, MARKS, Builder.and_)
define(operator.and_, INTEGERS, INTEGERS, Builder.and_)
define(operator.or_, INTEGERS, INTEGERS, Builder.or_)
define(operator.xor, INTEGERS, INTEGERS, Builder.xor)
define(operator.rshift, INTEGERS, INTEGERS, Builder.ashr)
define(operator.lt, INTEGERS, MARKS, lambda code, a, b: code.icmp_signed("<", a, b))
define(operator.gt, INTEGERS, MARKS, lambda code, a, b: code.icmp_signed(">", a, b))


def address(context: Any, builder: Any, kind: Any, array: Any, index: Any) -> Any:
    return builder.gep(context.make_array(kind)(context, builder, array).data, [index])


@intrinsic
def load(_: Any, array: Any, start: Any) -> Any:
    """Read float64 or uint32 numbers, all of which must be inside the array."""

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        vector = context.get_value_type(Vector(array.dtype)).as_pointer()
        found = builder.load(
            builder.bitcast(address(context, builder, array, *values), vector), align=4
        )
        return found if array.dtype == types.float64 else builder.zext(found, WORDS)

    return (REALS if array.dtype == types.float64 else INTEGERS)(array, types.int64), emit


@intrinsic
def gather(_: Any, table: Any, indices: Any, start: Any) -> Any:
    """Look up `indices[start:]` one by one; many processors' own gathers are slower."""

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        found = context.get_value_type(REALS)(None)
        first = address(context, builder, indices, *values[1:])
        for lane in map(INDEX, range(WIDTH)):
            index = builder.zext(builder.load(builder.gep(first, [lane])), WORDS.element)
            value = builder.load(address(context, builder, table, values[0], index))
            found = builder.insert_element(found, value, lane)
        return found

    return REALS(table, indices, types.int64), emit


@intrinsic
def counting_from(_: Any, first: Any) -> Any:
    def emit(_: Any, builder: Any, __: Any, values: Any) -> Any:
        return builder.add(spread(builder, values[0]), WORDS(list(range(WIDTH))))

    return INTEGERS(types.int64), emit


@intrinsic
def bits_of(_: Any, reals: Any) -> Any:
    return INTEGERS(REALS), lambda _, builder, __, values: builder.bitcast(values[0], WORDS)


@intrinsic
def choose(_: Any, marks: Any, chosen: Any, other: Any) -> Any:
    return chosen(MARKS, chosen, chosen), lambda _, builder, __, values: builder.select(*values)


@intrinsic
def least(_: Any, integers: Any) -> Any:
    def emit(_: Any, builder: Any, __: Any, values: Any) -> Any:
        kind, name = ir.FunctionType(WORDS.element, [WORDS]), f"llvm.vector.reduce.smin.v{WIDTH}i64"
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), values)

    return types.int64(INTEGERS), emit
