"""Several numbers as one value in compiled code, with the arithmetic that rules use.

LLVM maps them to whatever vector registers a processor has. A plain number in an operation stands
for a copy of itself in each lane. Comparisons give vectors of marks.
"""

from __future__ import annotations

import operator
from functools import partial
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import intrinsic, lower_builtin, models, register_model

LANE = ir.IntType(32)
COMPARISONS = {operator.lt: "<", operator.le: "<=", operator.gt: ">", operator.ge: ">="}
INSTRUCTIONS = {operator.add: "add", operator.sub: "sub", operator.mul: "mul"}
INSTRUCTIONS |= {
    operator.rshift: "ashr",
    operator.and_: "and_",
    operator.or_: "or_",
    operator.xor: "xor",
}


class Vector(types.Type):
    def __init__(self, element: Any, width: int) -> None:
        self.element, self.width = element, width
        super().__init__(f"Vector({element}, {width})")


@register_model(Vector)
class VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Vector) -> None:
        element = manager.lookup(kind.element).get_value_type()
        super().__init__(manager, kind, ir.VectorType(element, kind.width))


def shuffle(builder: Any, first: Any, second: Any, lanes: list[int]) -> Any:
    return builder.shuffle_vector(first, second, ir.VectorType(LANE, len(lanes))(lanes))


def spread(builder: Any, value: Any, width: int) -> Any:
    if isinstance(value.type, ir.VectorType):
        return value
    first = builder.insert_element(ir.VectorType(value.type, width)(None), value, LANE(0))
    return shuffle(builder, first, first, [0] * width)


def address(context: Any, builder: Any, kind: Any, array: Any, index: Any, width: int = 0) -> Any:
    """Point at an array's entry, or at `width` of them."""
    entry = builder.gep(context.make_array(kind)(context, builder, array).data, [index])
    if not width:
        return entry
    element = context.get_data_type(kind.dtype)
    return builder.bitcast(entry, ir.VectorType(element, width).as_pointer())


def call_llvm(builder: Any, name: str, result: Any, vector: Any) -> Any:
    suffix = f"v{vector.type.count}{vector.type.element}"
    kind = ir.FunctionType(result, [vector.type])
    function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.{suffix}")
    return builder.call(function, [vector])


def emit_operation(operation: Any, _: Any, builder: Any, signature: Any, values: Any) -> Any:
    a, b = (spread(builder, value, signature.return_type.width) for value in values)
    real = a.type.element == ir.DoubleType()
    compare = builder.fcmp_ordered if real else builder.icmp_signed
    if operation in COMPARISONS:
        return compare(COMPARISONS[operation], a, b)
    if operation is max:
        return builder.select(compare(">", a, b), a, b)
    return getattr(builder, "f" * real + INSTRUCTIONS[operation])(a, b)


def define(operation: Any) -> None:
    def infer(_: Any, arguments: Any, __: Any) -> Any:
        kinds = {each for each in arguments if isinstance(each, Vector)}
        if len(kinds) != 1 or len(arguments) != 2:
            return None
        (kind,) = kinds
        result = Vector(types.boolean, kind.width) if operation in COMPARISONS else kind
        return result(*(each if each == kind else kind.element for each in arguments))

    template = {"key": operation, "generic": infer}
    infer_global(operation)(type("VectorOperation", (AbstractTemplate,), template))
    for other in (Vector, types.Number, types.Boolean):
        for pair in dict.fromkeys([(Vector, other), (other, Vector)]):
            lower_builtin(operation, *pair)(partial(emit_operation, operation))


for each in (*COMPARISONS, *INSTRUCTIONS, max):
    define(each)


@intrinsic
def choose(_: Any, marks: Any, chosen: Any, other: Any) -> Any:
    """Choose lane by lane between two values, or between two named tuples of reals."""
    kind = next((a for a in (chosen, other) if isinstance(a, Vector)), None)
    kind = kind or Vector(types.float64, marks.width)
    named = isinstance(chosen, types.BaseNamedTuple)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        def select(*pair: Any) -> Any:
            return builder.select(values[0], *(spread(builder, a, marks.width) for a in pair))

        if not named:
            return select(*values[1:])
        fields = (cgutils.unpack_tuple(builder, value) for value in values[1:])
        return context.make_tuple(builder, signature.return_type, list(map(select, *fields)))

    result = types.NamedUniTuple(kind, len(chosen), chosen.instance_class) if named else kind
    return result(marks, chosen, other), emit


@intrinsic
def store(_: Any, array: Any, start: Any, vector: Any) -> Any:
    def emit(context: Any, builder: Any, _: Any, values: Any) -> None:
        place = address(context, builder, array, values[0], values[1], vector.width)
        builder.store(values[2], place, align=4)

    return types.void(array, types.int64, vector), emit


@intrinsic
def as_bits(_: Any, marks: Any) -> Any:
    """Return a word with a bit for each lane."""

    def emit(_: Any, builder: Any, __: Any, values: Any) -> Any:
        return builder.zext(builder.bitcast(values[0], ir.IntType(marks.width)), LANE)

    return types.uint32(marks), emit


@intrinsic
def prefetch(_: Any, table: Any, index: Any) -> Any:
    """Ask for an entry that will soon be read, without waiting for it."""

    def emit(context: Any, builder: Any, _: Any, values: Any) -> None:
        place = builder.bitcast(address(context, builder, table, *values), cgutils.voidptr_t)
        kind = ir.FunctionType(ir.VoidType(), [place.type, LANE, LANE, LANE])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [place, LANE(0), LANE(3), LANE(1)])  # read; keep; data

    return types.void(table, types.int64), emit
