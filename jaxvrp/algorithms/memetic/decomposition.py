"""Cutting a plan into subproblems: groups of routes that lie together, as instances of their own.

A subproblem's matrices fit a processor's cache, and several threads can anneal one plan.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from jaxvrp.routes.data import ProblemData
from jaxvrp.support.arrays import Floats, Ints, pad_to

CUSTOMERS, ROUTES = 200, 12  # in a subproblem; about so many of whichever is more
POLES = 3  # customers drawn, of which the farthest from the first gives a cut's direction


@dataclass(frozen=True)
class Subproblem:
    nodes: Ints  # the depot, the customers on its routes, then any that are left out
    tour: Ints  # [2 customers], in its own numbers
    cap: int  # on routes


def count_subproblems(customers: int, routes: int) -> int:
    """Give one, or an even number. Long routes find their courses only among many others."""
    wanted = min(customers / CUSTOMERS, routes / ROUTES)
    return 1 if wanted < 1.5 else 2 * round(wanted / 2)


def bisect(
    distance: Floats, customers: Ints, route_of: Ints, parts: int, rng: np.random.Generator
) -> list[Ints]:
    """Return groups of routes with about equally many customers, by cuts in random directions.

    The difference of the squared distances to two poles projects a point on the line through
    them, so routes are ordered by their centres without the need for coordinates.
    """
    routes, index, sizes = np.unique(route_of, return_inverse=True, return_counts=True)
    if (parts := min(parts, len(routes))) < 2:
        return [routes]
    first, *others = rng.choice(customers, 1 + POLES)
    second = others[int(distance[first, others].argmax())]
    along = distance[first, customers] ** 2 - distance[second, customers] ** 2
    order = np.argsort(np.bincount(index, along) / sizes, kind="stable")
    few = parts // 2
    cut = abs(sizes[order].cumsum()[:-1] - len(customers) * few / parts).argmin() + 1
    near = np.isin(index, order[:cut])
    return [
        group
        for side, count in ((near, few), (~near, parts - few))
        for group in bisect(distance, customers[side], route_of[side], count, rng)
    ]


def decompose(
    data: ProblemData, tour: Ints, cap: int, rng: np.random.Generator
) -> list[Subproblem]:
    """Share out a tour's routes, the customers that it leaves out, and what a cap has to spare."""
    route_at = np.cumsum(tour == 0) - (tour == 0)
    customers, route_of = tour[tour > 0], route_at[tour > 0]
    if not len(customers):
        return [Subproblem(np.arange(data.customers + 1), tour.copy(), cap)]
    absent = np.setdiff1d(np.arange(1, data.customers + 1), customers, assume_unique=True)
    beside = route_of[[data.distance[each, customers].argmin() for each in absent]]
    parts = count_subproblems(data.customers, int(route_of[-1]) + 1)
    groups = bisect(data.distance, customers, route_of, parts, rng)
    spare, found = cap - sum(map(len, groups)), []
    turns, sizes = rng.permutation(len(groups)), np.bincount(route_of)
    if spare < 0:  # the smallest routes are the easiest to give up
        turns = np.argsort([sizes[group].min() for group in groups], kind="stable").argsort()
    for turn, group in zip(turns, groups, strict=True):
        own = tour[np.isin(route_at, group)]
        nodes = np.r_[0, own[own > 0], absent[np.isin(beside, group)]]
        local = pad_to(np.cumsum(own > 0, dtype=np.int32) * (own > 0), (2 * len(nodes) - 2,))
        routes = len(group) + (spare + turn) // len(groups)
        found.append(Subproblem(nodes, local, int(np.clip(routes, 0, len(nodes) - 1))))
    return found


def recompose(subproblems: list[Subproblem], tours: list[Ints], into: Ints) -> None:
    """Write the subproblems' tours end to end, in the whole instance's numbers."""
    pieces = [
        part.nodes[tour[: np.flatnonzero(tour)[-1] + 2]]
        for part, tour in zip(subproblems, tours, strict=True)
        if tour.any()
    ]
    into[:] = pad_to(np.concatenate([into[:0], *pieces]), into.shape)
