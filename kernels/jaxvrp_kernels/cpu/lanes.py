"""32 words as one value, which LLVM spreads over whatever vector registers a processor has.

Left to find such code by itself, LLVM spends more on testing for overlapping arrays than on the
work. Arrays are flat and hold 32-bit integers.
"""

from __future__ import annotations

import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

LANES = 32
VECTOR = ir.VectorType(ir.IntType(32), LANES)
OPERATIONS = {operator.xor: "xor", operator.or_: "or_", operator.and_: "and_"}
OPERATIONS |= {operator.add: "add", operator.sub: "sub"}


class Lanes(types.Type):
    def __init__(self) -> None:
        super().__init__("Lanes")


LANES_TYPE = Lanes()
register_model(Lanes)(lambda manager, kind: models.PrimitiveModel(manager, kind, VECTOR))


def define(operation: Any, instruction: str) -> None:
    type_callable(operation)(lambda _: lambda a, b: a if a == b == LANES_TYPE else None)
    lower_builtin(operation, Lanes, Lanes)(
        lambda _, builder, __, values: getattr(builder, instruction)(*values)
    )


for pair in OPERATIONS.items():
    define(*pair)


def address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    array = context.make_array(signature.args[0])(context, builder, values[0])
    return builder.bitcast(builder.gep(array.data, [values[1]]), VECTOR.as_pointer())


def splat(builder: Any, word: Any) -> Any:
    first = builder.insert_element(VECTOR(None), word, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, VECTOR(None))


@intrinsic
def load(_: Any, array: Any, start: Any) -> Any:
    def emit(context: Any, builder: Any, *rest: Any) -> Any:
        return builder.load(address(context, builder, *rest), align=4)

    return LANES_TYPE(array, types.int64), emit


@intrinsic
def store(_: Any, array: Any, start: Any, lanes: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[2], address(context, builder, signature, values), align=4)

    return types.void(array, types.int64, LANES_TYPE), emit


@intrinsic
def repeat(_: Any, word: Any) -> Any:
    return LANES_TYPE(types.uint32), lambda _, builder, __, values: splat(builder, values[0])


def llvm_operation(name: str, result: Any) -> Any:
    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        kind = ir.FunctionType(context.get_value_type(result), [VECTOR])
        function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{LANES}i32")
        return builder.call(function, values)

    return intrinsic(lambda _, lanes: (result(LANES_TYPE), emit))


count_bits = llvm_operation("ctpop", LANES_TYPE)
total = llvm_operation("vector.reduce.add", types.int32)


@intrinsic
def count_ones(_: Any, word: Any) -> Any:
    return types.int32(types.uint32), lambda _, builder, __, values: builder.ctpop(values[0])


@intrinsic
def not_zero(_: Any, lanes: Any) -> Any:
    """Return a word with a bit for each lane."""

    def emit(_: Any, builder: Any, __: Any, values: Any) -> Any:
        return builder.bitcast(builder.icmp_unsigned("!=", values[0], VECTOR(None)), ir.IntType(32))

    return types.uint32(LANES_TYPE), emit
