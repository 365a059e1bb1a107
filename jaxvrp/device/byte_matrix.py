"""A CPU's Jaccard matrix of small plans, whose customers and counts of arcs each fit a byte.

One instruction then looks for an arc in dozens of plans, and shares are written where they stay.
That is far quicker than bit planes, whose tiles also have to be copied out of XLA.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from jaxvrp.support.arrays import AnyArray, Floats, Ints, aligned_zeros
from jaxvrp.support.compiled import entry, int64, unsigned
from jaxvrp.support.workers import Workers
from jaxvrp_kernels.cpu.byte_lines import BLOCK, LINE, count_found, turn_down

MOST = 254  # customers, and arcs in a plan


class Arcs(NamedTuple):
    """One population's arcs. A block's table has three lines for each customer, with a byte for
    each plan: its successor, its predecessor, and whether it is next to the depot.
    """

    tables: AnyArray  # [blocks, 3 (N + 1) BLOCK]
    lines: AnyArray  # [P, 2N + 1]; where each plan's arcs are looked for
    values: AnyArray  # [P, 2N + 1]; and what is found there
    counts: AnyArray  # [P]; of those
    sizes: AnyArray  # [P]; its arcs


@entry
def list_arcs(tours: Ints, directed: bool, arcs: Arcs) -> bool:
    """Tours end in 0. Also say whether each serves every customer once, in few enough arcs."""
    for plan in range(len(tours)):
        table, tour = arcs.tables[plan // BLOCK, plan % BLOCK :], tours[plan]
        lines, values, count, size, served, before = arcs.lines[plan], arcs.values[plan], 0, 0, 0, 0
        for position in range(len(tour) - 1):
            node, after = int64(tour[unsigned(position)]), int64(tour[unsigned(position + 1)])
            line, at_depot = 3 * BLOCK * node, before == 0
            if node:
                if table[unsigned(line)]:
                    return False
                table[unsigned(line)] = values[unsigned(count)] = after + 1
                lines[unsigned(count)], served = line, served + 1
                if directed:
                    count, size = count + 1, size + 1
                elif after:
                    values[unsigned(count + 1)], lines[unsigned(count + 1)] = (
                        after + 1,
                        line + BLOCK,
                    )
                    count, size = count + 2, size + 1
                    table[unsigned(3 * BLOCK * after + BLOCK)] = node + 1
                else:
                    at_depot = True
                if at_depot:
                    table[unsigned(line + 2 * BLOCK)] = values[unsigned(count)] = 1
                    lines[unsigned(count)], count, size = line + 2 * BLOCK, count + 1, size + 1
            before = node
        if 3 * BLOCK * (served + 1) < arcs.tables.shape[1] or size > MOST:
            return False
        arcs.counts[plan], arcs.sizes[plan] = count, size
    return True


@entry
def write_tile(
    ours: Arcs, theirs: Arcs, corner: tuple[int, int, bool], shared: AnyArray, flat: Floats
) -> None:
    (top, left, mirrored), width = corner, len(theirs.sizes)
    table, sizes = theirs.tables[left // BLOCK], theirs.sizes[left : left + BLOCK]
    for row in range(top, min(top + BLOCK, len(ours.sizes))):
        count_found(table, ours.lines[row], ours.values[row], ours.counts[row], shared)
        shares, own, first = flat[row * width + left :], ours.sizes[row], row + 1 - LINE
        for plan in range(len(sizes)):
            both = np.int32(shared[unsigned(plan)])
            shares[unsigned(plan)] = both / np.int32(own + sizes[unsigned(plan)] - both)
        if mirrored and first % LINE == 0:
            for column in range(left, left + len(sizes)):
                turn_down(flat, first * width + column, width, column * width + first)


def arcs_of(tours: Ints, customers: int, directed: bool) -> Arcs | None:
    shape, rows = (len(tours), 2 * customers + 1), np.require(tours, np.int32, ["C", "W"])
    tables = aligned_zeros((-(-len(tours) // BLOCK), 3 * (customers + 1) * BLOCK), np.uint8)
    counts = np.empty((2, len(tours)), np.int32)
    arcs = Arcs(tables, np.empty(shape, np.int32), np.empty(shape, np.uint8), *counts)
    closed = np.pad(rows, ((0, 0), (0, 1))) if rows[:, -1].any() else rows
    return arcs if list_arcs(closed, directed, arcs) else None


def arcs_and_pages(
    sides: list[Ints], customers: int, directed: bool, matrix: Floats, workers: Workers
) -> tuple[Arcs | None, Arcs | None]:
    """List the arcs of the rows and the columns, while a helper claims a large matrix's pages."""
    listed: list[Arcs | None] = []
    jobs: list[Callable[[], object]] = [
        lambda: listed.extend(arcs_of(tours, customers, directed) for tours in sides),
        partial(matrix[:, 0].fill, 0),
    ]
    workers.each(lambda job: job(), jobs if len(matrix) > BLOCK else jobs[:1])
    return listed[0], listed[-1]


def fill_tile(ours: Arcs, theirs: Arcs, matrix: Floats, corner: tuple[int, int, bool]) -> None:
    write_tile(ours, theirs, corner, np.empty(BLOCK, np.uint8), matrix.reshape(-1))


def byte_matrix(
    first: Ints, second: Ints, customers: int, directed: bool, workers: Workers
) -> Floats | None:
    """Return the similarities [S, P, Q] of tours [S, P, L] and [S, Q, L] of known customers.

    Returns None unless all are small and whole.
    """
    matrix, mirrored = aligned_zeros((*first.shape[:2], second.shape[1]), float), first is second
    tiles = [
        (top, left, mirrored and top < left)
        for left in range(0, second.shape[1], BLOCK)
        for top in range(0, left + 1 if mirrored else first.shape[1], BLOCK)
    ]
    # Threads that meet on a fresh page wait for each other, so they begin at opposite ends.
    tiles = [tiles[~(turn // 2) if turn % 2 else turn // 2] for turn in range(len(tiles))]
    for seed, shares in enumerate(matrix):
        sides = [first[seed]] if mirrored else [first[seed], second[seed]]
        ours, theirs = arcs_and_pages(sides, customers, directed, shares, workers)
        if not (ours and theirs):
            return None
        workers.each(partial(fill_tile, ours, theirs, shares), tiles)
    return matrix
