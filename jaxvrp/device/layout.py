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
