"""From distances between routes to distances between plans.

SciPy's solver takes longer to call than these small assignments take to solve, and a generation
needs thousands of them.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from jaxvrp.support.arrays import Floats, Ints
from jaxvrp.support.compiled import entry, step

FAR = 1 << 40


class Matching(NamedTuple):
    """Working arrays [R + 1] of the Hungarian method, whose rows and columns count from 1."""

    rows: Ints  # the route in each row
    columns: Ints
    row_price: Ints
    column_price: Ints
    owner: Ints  # the row assigned to each column
    came_from: Ints
    slack: Ints
    reached: Ints


def new_matching(routes: int) -> Matching:
    return Matching(*np.zeros((len(Matching._fields), routes + 1), np.int64))


@step
def assign_row(cost: Ints, work: Matching, size: int, row: int) -> None:
    """Extend the assignment by one row, along a shortest augmenting path."""
    work.owner[0], column = row, 0
    work.slack[: size + 1] = FAR
    work.reached[: size + 1] = 0
    while work.owner[column]:
        work.reached[column] = 1
        current, least, nearest = work.owner[column], FAR, 0
        for other in range(1, size + 1):
            if not work.reached[other]:
                reduced = cost[work.rows[current], work.columns[other]]
                reduced -= work.row_price[current] + work.column_price[other]
                if reduced < work.slack[other]:
                    work.slack[other], work.came_from[other] = reduced, column
                if work.slack[other] < least:
                    least, nearest = work.slack[other], other
        for other in range(size + 1):
            if work.reached[other]:
                work.row_price[work.owner[other]] += least
                work.column_price[other] -= least
            else:
                work.slack[other] -= least
        column = nearest
    while column:
        work.owner[column] = work.owner[work.came_from[column]]
        column = work.came_from[column]


@step
def assignment_distance(cost: Ints, work: Matching, ours: Ints, theirs: Ints) -> int:
    """Match routes, 0 being the empty one. Edit distance is a metric, so equal routes pair off."""
    size = 0
    work.reached[:] = 0
    for route in ours:
        for place in range(len(theirs) + 1):
            if place == len(theirs):
                size += 1
                work.rows[size] = route
            elif not work.reached[place] and cost[route, theirs[place]] == 0:
                work.reached[place] = 1
                break
    size = 0
    for place in range(len(theirs)):
        if not work.reached[place]:
            size += 1
            work.columns[size] = theirs[place]
    work.row_price[:], work.column_price[:], work.owner[:] = 0, 0, 0
    for row in range(1, size + 1):
        assign_row(cost, work, size, row)
    total = 0
    for column in range(1, size + 1):
        total += cost[work.rows[work.owner[column]], work.columns[column]]
    return total


@step
def nearest_distance(cost: Ints, ours: Ints, theirs: Ints) -> float:
    total = routes = 0
    for route in ours:
        if route:
            least = FAR
            for other in theirs:
                if other:
                    least = min(least, cost[route, other])
            total, routes = total + least, routes + 1
    return total / routes


@entry
def plan_distances(
    cost: Ints, work: Matching, ours: Ints, theirs: Ints, pairs: Ints, out: Floats, nearest: bool
) -> None:
    """Measure pairs [K, 2] of plans, which are rows [.., R] of indices into `cost`."""
    for index in range(len(pairs)):
        first, second = ours[pairs[index, 0]], theirs[pairs[index, 1]]
        if nearest:
            out[index] = nearest_distance(cost, first, second)
        else:
            out[index] = assignment_distance(cost, work, first, second)
