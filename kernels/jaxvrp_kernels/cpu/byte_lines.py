"""Vector instructions for a Jaccard matrix by bytes, in which a line has a byte for each plan."""

from __future__ import annotations

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from jaxvrp_kernels.cpu.vectors import address, spread

BLOCK = 256  # plans that are compared at once
LINE = 8  # similarities in a cache line


@intrinsic
def count_found(_: Any, table: Any, lines: Any, values: Any, count: Any, found: Any) -> Any:
    """Set `found` [BLOCK] to how many of the first `count` values each plan has in their lines."""

    def emit(context: Any, builder: Any, _: Any, given: Any) -> None:
        kind = ir.VectorType(ir.IntType(8), BLOCK)
        total = cgutils.alloca_once_value(builder, kind(None))
        with cgutils.for_range(builder, given[3]) as loop:
            start = builder.load(address(context, builder, lines, given[1], loop.index))
            value = builder.load(address(context, builder, values, given[2], loop.index))
            line = builder.load(address(context, builder, table, given[0], start, BLOCK), align=1)
            same = builder.icmp_unsigned("==", line, spread(builder, value, BLOCK))
            builder.store(builder.sub(builder.load(total), builder.sext(same, kind)), total)
        target = address(context, builder, found, given[4], ir.IntType(64)(0), BLOCK)
        builder.store(builder.load(total), target, align=1)

    return types.void(table, lines, values, types.int64, found), emit


@intrinsic
def turn_down(_: Any, flat: Any, source: Any, stride: Any, target: Any) -> Any:
    """Copy `LINE` entries of a column into a row, unrolled as no loop of ours is."""

    def emit(context: Any, builder: Any, _: Any, given: Any) -> None:
        for step in map(ir.IntType(64), range(LINE)):
            indices = (
                builder.add(given[1], builder.mul(step, given[2])),
                builder.add(given[3], step),
            )
            old, new = (address(context, builder, flat, given[0], index) for index in indices)
            builder.store(builder.load(old), new)

    return types.void(flat, types.int64, types.int64, types.int64), emit
