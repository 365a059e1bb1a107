"""32 words as one vector, for counting bits and marks.

Left to find such code by itself, LLVM spends more on testing for overlapping arrays than on the
work. Arrays are flat and hold 32-bit integers, or bytes that are read as such.
"""

from __future__ import annotations

from typing import Any

from numba import types
from numba.extending import intrinsic

from jaxvrp_kernels.cpu.vectors import Vector, address, call_llvm, spread

LANES = 32
WORDS = Vector(types.int32, LANES)


@intrinsic
def load(_: Any, array: Any, start: Any) -> Any:
    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        place = address(context, builder, array, values[0], values[1], LANES)
        found = builder.load(place, align=array.dtype.bitwidth // 8)
        return builder.zext(found, context.get_value_type(WORDS))

    return WORDS(array, types.int64), emit


@intrinsic
def repeat(_: Any, word: Any) -> Any:
    return WORDS(types.uint32), lambda _, builder, __, values: spread(builder, values[0], LANES)


@intrinsic
def count_bits(_: Any, words: Any) -> Any:
    def emit(_: Any, builder: Any, __: Any, values: Any) -> Any:
        return call_llvm(builder, "ctpop", values[0].type, values[0])

    return WORDS(WORDS), emit


@intrinsic
def count_ones(_: Any, word: Any) -> Any:
    return types.int32(types.uint32), lambda _, builder, __, values: builder.ctpop(values[0])


@intrinsic
def not_zero(_: Any, words: Any) -> Any:
    def emit(_: Any, builder: Any, __: Any, values: Any) -> Any:
        return builder.icmp_unsigned("!=", values[0], values[0].type(None))

    return Vector(types.boolean, LANES)(WORDS), emit
