"""Scoring reversals, each made in its lane of a block."""

from __future__ import annotations

from typing import Any

from jaxvrp_kernels.cpu.blocks import BLOCK
from jaxvrp_kernels.cpu.columns import check_block, fill_block, place_of, write_totals
from jaxvrp_kernels.cpu.compiled import Loop, index_at, inlined
from jaxvrp_kernels.cpu.scoring import score_permutation_block, workspace_for
from jaxvrp_kernels.rules import data_of


@inlined
def reverse_stretch(block: Any, lane: int, first: int, last: int) -> None:
    for offset in range((last - first + 1) // 2):
        low, high = place_of(first + offset, lane), place_of(last - offset, lane)
        block[low], block[high] = block[high], block[low]


def score_reversals(soft: int) -> Loop:
    def loop(call: Any) -> int:
        _, shared, (index, firsts, lasts), columns = call[0]
        data, permutations = data_of(soft > 0, shared[1:]), shared[0]
        work, highest = workspace_for(data, permutations), permutations.shape[1] - 1
        for start in range(0, len(index), BLOCK):
            count = min(BLOCK, len(index) - start)
            for lane in range(count):
                work.picked[lane] = index_at(index, start + lane, len(permutations) - 1)
            fill_block(permutations, work.picked, work.block)
            for lane in range(count):
                at = start + lane
                stretch = index_at(firsts, at, highest), index_at(lasts, at, highest)
                reverse_stretch(work.block, lane, *stretch)
            last = check_block(work.block, data.nodes)
            visits, routes = score_permutation_block(data, work, last, None)
            write_totals(columns[0], start, visits, work.lanes)
            write_totals(columns[1], start, routes, work.lanes)
        return 1

    return loop
