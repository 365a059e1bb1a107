"""Scoring reversals, each written straight into its lane of a block."""

from __future__ import annotations

from typing import Any

import numpy as np

from jaxvrp_kernels.cpu.blocks import BLOCK
from jaxvrp_kernels.cpu.compiled import Loop, index_at, inlined, unsigned
from jaxvrp_kernels.cpu.scoring import (
    count_stops,
    memory_needed,
    place_of,
    score_permutation_block,
    write_totals,
)
from jaxvrp_kernels.rules import data_of


@inlined
def fill_lane(block: Any, lane: int, row: Any, end: int, first: int, last: int) -> None:
    for position in range(end):
        block[place_of(position, lane)] = row[unsigned(position)]
    for offset in range(last - first + 1 if last < end else 0):
        block[place_of(first + offset, lane)] = row[unsigned(last - offset)]


def score_reversals(soft: int) -> Loop:
    def loop(call: Any) -> int:
        _, shared, (index, firsts, lasts), columns = call[0]
        data, permutations, lanes = data_of(soft > 0, shared[1:]), shared[0], np.empty(BLOCK)
        places, _, numbers = memory_needed(data, permutations)
        returns, size = np.empty(numbers), permutations.shape[1]
        block, bits = np.zeros(places, np.int32), np.zeros(places // BLOCK, np.int32)
        for start in range(0, len(index), BLOCK):
            last = 1
            for at in range(start, min(start + BLOCK, len(index))):
                row = permutations[index_at(index, at, len(permutations) - 1)]
                end = count_stops(row, data.nodes)[1]
                stretch = index_at(firsts, at, size), index_at(lasts, at, size)
                fill_lane(block, at - start, row, end, *stretch)
                last = max(last, end + 1)
            visits, routes = score_permutation_block(data, block, last, returns, bits)
            write_totals(columns[0], start, visits, lanes)
            write_totals(columns[1], start, routes, lanes)
            block[: last * BLOCK] = 0
        return 1

    return loop
