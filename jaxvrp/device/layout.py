"""Rows for the device, and tours from the marks that it returns for a split.

Marks are an eighth of a tour's bytes, so the host lays the tours out.
"""

from __future__ import annotations

import math

import numpy as np

from jaxvrp.model.plan import tour_length
from jaxvrp.support.arrays import Bools, Ints, aligned_zeros
from jaxvrp.support.compiled import entry, unsigned
from jaxvrp.support.workers import Workers

GRAIN = 200_000  # visits that are worth handing to another thread


def as_rows(array: Ints) -> Ints:
    return array.reshape(math.prod(array.shape[:-1]), array.shape[-1])


@entry
def most_starts(starts: Bools) -> int:
    most = 0
    for row in range(len(starts)):
        count = 0
        for position in range(starts.shape[1]):
            count += starts[row, unsigned(position)]
        most = max(most, count)
    return most


@entry
def write_routes(permutations: Ints, starts: Bools, tours: Ints) -> None:
    for row in range(len(tours)):
        place = 0
        for position in range(permutations.shape[1]):
            place += starts[row, unsigned(position)] & (position > 0)
            tours[row, unsigned(place)] = permutations[row, unsigned(position)]
            place += 1


def lay_out(permutations: Ints, starts: Bools, workers: Workers) -> Ints:
    """Return the tours [R, L] of permutations [R, N] with marks [R, N or more] on their starts."""
    count, customers = permutations.shape
    tours = aligned_zeros(
        (count, tour_length(customers, customers + most_starts(starts))), np.int32
    )

    def work(first: int, last: int) -> None:
        rows = np.require(permutations[first:last], np.int32, ["C", "W"])
        write_routes(rows, starts[first:last], tours[first:last])

    workers.ranges(work, count, GRAIN // customers)
    return tours
