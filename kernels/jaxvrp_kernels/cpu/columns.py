"""From rows of plans to a block, and from a block's totals to columns of results."""

from __future__ import annotations

from typing import Any

import numpy as np

from jaxvrp_kernels.cpu.blocks import BLOCK, STRETCH, indices_at, side_by_side
from jaxvrp_kernels.cpu.compiled import inlined, int64, unsigned
from jaxvrp_kernels.cpu.lanes import LANES, load, not_zero, repeat
from jaxvrp_kernels.cpu.vectors import choose, store


@inlined
def in_whole_vectors(size: int) -> int:
    return size + -size % LANES


@inlined
def clear(array: Any, count: int) -> None:
    for index in range(count):
        array[unsigned(index)] = 0


@inlined
def place_of(position: int, lane: int) -> int:
    return unsigned((position + 1) * BLOCK + lane)


@inlined
def fill_block(rows: Any, picked: Any, block: Any) -> None:
    """Lay the picked rows side by side between two positions of depots."""
    length, indices = rows.shape[1], indices_at(picked, 0)[0]
    if length >= STRETCH:
        for position in range(0, length, STRETCH):
            start = min(position, length - STRETCH)
            store(block, (start + 1) * BLOCK, side_by_side(rows, indices, start))
    else:
        for place in range(length * BLOCK):
            row = picked[unsigned(place % BLOCK)]
            block[unsigned(place + BLOCK)] = rows[unsigned(row), unsigned(place // BLOCK)]


@inlined
def check_block(block: Any, nodes: int) -> int:
    """Empty each plan that has a number out of range. Return a position where all have ended."""
    end, highest = np.int32(0), np.uint32(0)
    for place in range(len(block)):
        node = np.uint32(block[unsigned(place)])
        end, highest = max(end, np.int32(place * (node > 0))), max(highest, node)
    for place in range(len(block) if highest >= nodes else 0):
        if np.uint32(block[unsigned(place)]) >= nodes:
            for other in range(place % BLOCK, len(block), BLOCK):
                block[unsigned(other)] = 0
    return int64(end) // BLOCK + 1


@inlined
def write_counts(column: Any, first: int, entries: Any, sums: Any) -> None:
    """Count each plan's entries that are not 0, in a flat array [..., BLOCK]."""
    counts = repeat(0)
    for start in range(0, len(entries), LANES):
        counts = counts + choose(not_zero(load(entries, start)), repeat(1), repeat(0))
    store(sums, 0, counts)
    for lane in range(BLOCK):
        count = 0
        for position in range(STRETCH):
            count += sums[unsigned(position * BLOCK + lane)]
        if first + lane < len(column):
            column[unsigned(first + lane)] = count


@inlined
def write_totals(columns: Any, first: int, totals: Any, lanes: Any) -> None:
    for field in range(len(totals)):
        column = columns[field]
        store(lanes, 0, totals[field])
        for lane in range(BLOCK):  # a fixed count, or LLVM would make a long loop of it
            if first + lane < len(column):
                column[unsigned(first + lane)] = lanes[unsigned(lane)]
