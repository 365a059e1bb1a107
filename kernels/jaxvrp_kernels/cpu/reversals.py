"""Scoring reversals, each written straight into its lane of a block."""

from __future__ import annotations

from typing import Any

from jaxvrp_kernels.cpu.blocks import BLOCK
from jaxvrp_kernels.cpu.columns import check_block, place_of, write_totals
from jaxvrp_kernels.cpu.compiled import Loop, index_at, inlined, unsigned
from jaxvrp_kernels.cpu.scoring import score_permutation_block, workspace_for
from jaxvrp_kernels.rules import data_of


@inlined
def fill_lane(block: Any, lane: int, row: Any, first: int, last: int) -> None:
    for position in range(len(row)):
        block[place_of(position, lane)] = row[unsigned(position)]
    for offset in range(last - first + 1 if last < len(row) else 0):
        block[place_of(first + offset, lane)] = row[unsigned(last - offset)]


def score_reversals(soft: int) -> Loop:
    def loop(call: Any) -> int:
        _, shared, (index, firsts, lasts), columns = call[0]
        data, permutations = data_of(soft > 0, shared[1:]), shared[0]
        work, size = workspace_for(data, permutations), permutations.shape[1]
        for start in range(0, len(index), BLOCK):
            for at in range(start, min(start + BLOCK, len(index))):
                row = permutations[index_at(index, at, len(permutations) - 1)]
                stretch = index_at(firsts, at, size), index_at(lasts, at, size)
                fill_lane(work.block, at - start, row, *stretch)
            last = check_block(work.block, data.nodes)
            visits, routes = score_permutation_block(data, work, last, None)
            write_totals(columns[0], start, visits, work.lanes)
            write_totals(columns[1], start, routes, work.lanes)
        return 1

    return loop
