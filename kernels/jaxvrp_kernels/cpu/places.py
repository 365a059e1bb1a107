"""Several places at once in the host's compiled code, with the arithmetic of the kernels' loops."""

from __future__ import annotations

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from jaxvrp_kernels.cpu.blocks import BLOCK
from jaxvrp_kernels.cpu.vectors import LANE, Vector, address, call_llvm, choose, spread, store

__all__ = ["choose", "store"]

WIDTH = BLOCK  # places in a block; it changes no result
WORDS = ir.VectorType(ir.IntType(64), WIDTH)
REALS, INTEGERS = Vector(types.float64, WIDTH), Vector(types.int64, WIDTH)


@intrinsic
def load(_: Any, array: Any, start: Any) -> Any:
    """Read float64 or uint32 numbers, all of which must be inside the array."""

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        found = builder.load(address(context, builder, array, values[0], values[1], WIDTH), align=4)
        return found if array.dtype == types.float64 else builder.zext(found, WORDS)

    return (REALS if array.dtype == types.float64 else INTEGERS)(array, types.int64), emit


@intrinsic
def gather(_: Any, table: Any, indices: Any, start: Any) -> Any:
    """Look up `indices[start:]` one by one; many processors' own gathers are slower."""

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        found = context.get_value_type(REALS)(None)
        first = address(context, builder, indices, *values[1:])
        for lane in map(LANE, range(WIDTH)):
            index = builder.zext(builder.load(builder.gep(first, [lane])), WORDS.element)
            value = builder.load(address(context, builder, table, values[0], index))
            found = builder.insert_element(found, value, lane)
        return found

    return REALS(table, indices, types.int64), emit


@intrinsic
def rank_of(_: Any, real: Any) -> Any:
    """Return integers that sort as the given real or reals do."""
    kind = INTEGERS if real == REALS else types.int64

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        bits = builder.bitcast(values[0], context.get_value_type(kind))
        flips = builder.lshr(builder.ashr(bits, bits.type(63)), bits.type(1))
        return builder.xor(bits, flips)

    return kind(real), emit


@intrinsic
def counting_from(_: Any, first: Any) -> Any:
    def emit(_: Any, builder: Any, __: Any, values: Any) -> Any:
        return builder.add(spread(builder, values[0], WIDTH), WORDS(list(range(WIDTH))))

    return INTEGERS(types.int64), emit


@intrinsic
def least(_: Any, integers: Any) -> Any:
    def emit(_: Any, builder: Any, __: Any, values: Any) -> Any:
        return call_llvm(builder, "vector.reduce.smin", WORDS.element, *values)

    return types.int64(INTEGERS), emit


@intrinsic
def any_marked(_: Any, marks: Any) -> Any:
    def emit(_: Any, builder: Any, __: Any, values: Any) -> Any:
        return call_llvm(builder, "vector.reduce.or", ir.IntType(1), *values)

    return types.boolean(marks), emit


@intrinsic
def lowest_bit(_: Any, word: Any) -> Any:
    """Return the position of the lowest bit that is set, in a word that has one."""

    def emit(_: Any, builder: Any, __: Any, values: Any) -> Any:
        return builder.cttz(values[0], ir.IntType(1)(1))

    return types.int64(types.int64), emit
