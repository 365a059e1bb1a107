"""A block of plans that are scored side by side, one in each lane, and its lookups in tables.

Many processors' own gathers are slow. So indices stay in ordinary registers, and a table's rows are
read whole and transposed.
"""

from __future__ import annotations

from typing import Any

import numba
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.codegen import get_host_cpu_features
from numba.extending import intrinsic, models, register_model

from jaxvrp_kernels.cpu.lanes import LANES
from jaxvrp_kernels.cpu.vectors import LANE, Vector, address, call_llvm, shuffle
from jaxvrp_kernels.scalar import ROW

TARGET = numba.config.CPU_FEATURES  # type: ignore[attr-defined]
# Wider than the registers, a block's state would spill. The width changes no result.
BLOCK = 8 if "+avx512f" in (get_host_cpu_features() if TARGET is None else TARGET) else 4
STRETCH = LANES // BLOCK  # positions of a block in one vector of words
REALS, WORD = Vector(types.float64, BLOCK), ir.IntType(64)
DOUBLES, WORDS = ir.VectorType(ir.DoubleType(), BLOCK), ir.ArrayType(WORD, BLOCK)


class Indices(types.Type):
    def __init__(self) -> None:
        super().__init__("Indices")


INDICES = Indices()
register_model(Indices)(lambda manager, kind: models.PrimitiveModel(manager, kind, WORDS))


@intrinsic
def indices_at(_: Any, block: Any, position: Any) -> Any:
    """Return each plan's entry at a position of a flat block [L, BLOCK], and marks if above 0."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        where = (context, builder, block, values[0], builder.mul(values[1], WORD(BLOCK)))
        places = (builder.gep(address(*where), [LANE(lane)]) for lane in range(BLOCK))
        apart = cgutils.pack_array(builder, [builder.zext(builder.load(p), WORD) for p in places])
        # Marks from integers are narrower than the others, and slow to combine with them.
        # The fence keeps LLVM from comparing the integers after all.
        together = builder.sitofp(builder.load(address(*where, BLOCK), align=4), DOUBLES)
        together = call_llvm(builder, "arithmetic.fence", DOUBLES, together)
        marks = builder.fcmp_ordered(">", together, DOUBLES(None))
        return context.make_tuple(builder, signature.return_type, [apart, marks])

    return types.Tuple([INDICES, Vector(types.boolean, BLOCK)])(block, types.int64), emit


@intrinsic
def reals_at(_: Any, block: Any, position: Any) -> Any:
    """Return each plan's number at a position of a flat block [L, BLOCK] of float64."""

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        start = builder.mul(values[1], WORD(BLOCK))
        return builder.load(address(context, builder, block, values[0], start, BLOCK), align=8)

    return REALS(block, types.int64), emit


@intrinsic
def side_by_side(_: Any, rows: Any, indices: Any, position: Any) -> Any:
    """Return a stretch of each of some rows, transposed to [STRETCH, BLOCK]."""

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        shape = context.make_array(rows)(context, builder, values[0]).shape
        length, parts = builder.extract_value(shape, 1), []
        for index in cgutils.unpack_tuple(builder, values[1]):
            start = builder.add(builder.mul(index, length), values[2])
            place = address(context, builder, rows, values[0], start, STRETCH)
            parts.append(builder.load(place, align=4))
        while len(parts) > 2:
            both = list(range(2 * parts[0].type.count))
            parts = [
                shuffle(builder, parts[k], parts[k + 1], both) for k in range(0, len(parts), 2)
            ]
        order = [at % BLOCK * STRETCH + at // BLOCK for at in range(LANES)]
        return shuffle(builder, parts[0], parts[1], order)

    return Vector(types.int32, LANES)(rows, INDICES, types.int64), emit


@intrinsic
def mark(_: Any, table: Any, indices: Any) -> Any:
    """Write a 1 for each plan at its index of a flat table [..., BLOCK]."""

    def emit(context: Any, builder: Any, _: Any, values: Any) -> None:
        one = context.get_constant(table.dtype, 1)
        for lane, index in enumerate(cgutils.unpack_tuple(builder, values[1])):
            place = builder.add(builder.mul(index, WORD(BLOCK)), WORD(lane))
            builder.store(one, address(context, builder, table, values[0], place))

    return types.void(table, INDICES), emit


def widened(builder: Any, reals: Any) -> Any:
    return reals if reals.type == DOUBLES else builder.fpext(reals, DOUBLES)


@intrinsic
def gather(_: Any, table: Any, indices: Any) -> Any:
    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        found = ir.VectorType(context.get_data_type(table.dtype), BLOCK)(None)
        for lane, index in enumerate(cgutils.unpack_tuple(builder, values[1])):
            value = builder.load(address(context, builder, table, values[0], index))
            found = builder.insert_element(found, value, LANE(lane))
        return widened(builder, found)

    return REALS(table, INDICES), emit


@intrinsic
def gather_rows(_: Any, table: Any, indices: Any) -> Any:
    """Return the columns of some rows of a flat table [..., ROW]."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        starts = (
            builder.mul(index, WORD(ROW)) for index in cgutils.unpack_tuple(builder, values[1])
        )
        places = (address(context, builder, table, values[0], start, ROW) for start in starts)
        rows = [builder.load(place, align=4) for place in places]
        if len(rows) > ROW:
            rows = [
                shuffle(builder, rows[k], rows[k + ROW], list(range(BLOCK))) for k in range(ROW)
            ]
        for bit in (1, 2):  # swap the off-diagonal quarters of squares of two, then of four
            lanes = [lane + (BLOCK - bit) * bool(lane & bit) for lane in range(BLOCK)]
            rows = [
                shuffle(builder, rows[k & ~bit], rows[k | bit], [at + (k & bit) for at in lanes])
                for k in range(ROW)
            ]
        columns = [widened(builder, row) for row in rows]
        return context.make_tuple(builder, signature.return_type, columns)

    return types.UniTuple(REALS, ROW)(table, INDICES), emit
