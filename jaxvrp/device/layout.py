"""Rows for the device, and tours from the marks that it returns for a split.

Marks are an eighth of a tour's bytes, so the host lays the tours out.
"""

from __future__ import annotations

import math

import numpy as np

from jaxvrp.model.plan import tour_length
from jaxvrp.support.arrays import ALIGNMENT, Bools, Ints, aligned_zeros
from jaxvrp.support.compiled import entry, unsigned
from jaxvrp.support.workers import Workers

GRAIN = 200_000  # visits that are worth handing to another thread
EDGE = 16  # rows, after which their alignment repeats
LEAST_ALIGNED = 8192  # rows in a chunk whose copy costs more than the calls for two edges


def as_rows(array: Ints) -> Ints:
    return array.reshape(math.prod(array.shape[:-1]), array.shape[-1])


def aligned_spans(rows: Ints, size: int) -> list[slice]:
    """Cover rows with overlapping chunks that XLA on a CPU reads without a copy, and two edges.

    Returns none where that cannot be done, or would gain nothing.
    """
    address, stride, count = rows.ctypes.data, rows.strides[0], len(rows)
    first = next((row for row in range(EDGE) if (address + row * stride) % ALIGNMENT == 0), 0)
    repeated = -count % size
    worth = LEAST_ALIGNED <= size <= count // 2 and 10 * repeated < count
    if not (first and rows.flags.c_contiguous and worth):
        return []
    last = count - size - (count - size - first) % EDGE
    whole = [slice(start, start + size) for start in (*range(first, last, size), last)]
    # Left to the end, the edges would run while the other cores are idle.
    return [whole[0], slice(0, EDGE), slice(count - EDGE, count), *whole[1:]]


@entry
def write_routes(permutations: Ints, starts: Bools, tours: Ints) -> None:
    for row in range(len(tours)):
        permutation, marks, tour, place = permutations[row], starts[row], tours[row], -2
        for position in range(len(permutation)):
            place += 1 + marks[unsigned(position)]  # the first customer starts a route too
            tour[unsigned(place)] = permutation[unsigned(position)]


def lay_out(permutations: Ints, starts: Bools, routes: Ints, workers: Workers) -> Ints:
    """Return the tours [R, L] of permutations [R, N] with marks [R, N or more] on their starts."""
    count, customers = permutations.shape
    tours = aligned_zeros(
        (count, tour_length(customers, customers + int(routes.max(initial=0)))), np.int32
    )

    def work(first: int, last: int) -> None:
        rows = np.require(permutations[first:last], np.int32, ["C", "W"])
        write_routes(rows, starts[first:last], tours[first:last])

    workers.ranges(work, count, GRAIN // customers)
    return tours
