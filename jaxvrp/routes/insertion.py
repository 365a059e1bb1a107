"""Finding where a customer fits. A place is the node to insert after; 0 means nowhere."""

from __future__ import annotations

from typing import Any

import numpy as np

from jaxvrp.routes.data import ProblemData
from jaxvrp.routes.linked import (
    Routes,
    empty_route,
    insert,
    link,
    reschedule,
    site,
    slack_after,
)
from jaxvrp.routes.rules import (
    Slack,
    Tolls,
    added_overload,
    added_warp,
    admits,
    charge,
    has_room,
    visit_of,
)
from jaxvrp.support import vectors
from jaxvrp.support.compiled import inlined, int64, step

NODE_BITS = 0xFFFF  # holds every node of the largest instance
LARGEST = np.iinfo(np.int64).max
WORD = 64  # blocks whose marks share an integer
NOWHERE = int(np.float64(np.inf).view(np.int64))  # the rank of node 0 at an infinite cost


@inlined
def detour(data: ProblemData, routes: Routes, after: int, customer: int) -> float:
    there = data.distance_into[customer, site(data, after)]
    return there + data.distance[customer, routes.next[after]] - routes.leg[after]


@inlined
def fits(data: ProblemData, routes: Routes, after: int, customer: int) -> bool:
    there = data.travel_into[customer, site(data, after)]
    onward = data.travel[customer, routes.next[after]]
    return admits(slack_after(routes, after), visit_of(data, customer), there, onward)


@inlined
def warp_at(data: ProblemData, routes: Routes, after: int, customer: int) -> float:
    if not data.leeway:
        return 0.0
    there = data.travel_into[customer, site(data, after)]
    onward, direct = data.travel[customer, routes.next[after]], routes.travel[after]
    slack, visit = slack_after(routes, after), visit_of(data, customer)
    return added_warp(data, slack, visit, there, onward, direct)


@inlined
def tolled_detour(
    data: ProblemData, routes: Routes, after: int, customer: int, tolls: Tolls
) -> float:
    overload = added_overload(data, routes.room[after], data.demand[customer])
    toll = charge(tolls, overload, warp_at(data, routes, after, customer))
    return detour(data, routes, after, customer) + toll


@inlined
def splice(data: ProblemData, routes: Routes, after: int, customer: int) -> None:
    """Like `insert`, where the customer fits: quicker on a long route, but its sums may drift."""
    head = routes.route[after]
    routes.length[head] += detour(data, routes, after, customer)
    routes.warp[head] += warp_at(data, routes, after, customer)
    link(data, routes, after, customer)
    reschedule(data, routes, customer)


@inlined
def slacks_from(routes: Routes, first: int) -> Slack:
    return Slack(
        vectors.load(routes.departure, first),
        vectors.load(routes.latest, first),
        vectors.load(routes.room, first),
    )


@inlined
def lower_ranks(
    data: ProblemData,
    routes: Routes,
    customer: int,
    first: int,
    ways: tuple[Any, Any],
    valid: Any,
    tolls: Tolls | None,
    best: Any,
) -> Any:
    """Rank the block of places from `first` on, and keep the lower of each valid rank and `best`.

    `ways` are the distances and times from the places to the customer. A rank packs the added
    cost and its node into an integer that sorts like the cost.
    """
    length = vectors.gather(data.distance[customer], routes.next, first)
    cost, there = ways[0] + length, ways[1]
    slack, visit = slacks_from(routes, first), visit_of(data, customer)
    if data.timed:
        onward = (
            vectors.gather(data.travel[customer], routes.next, first)
            if data.timed_apart
            else length
        )
        cost = vectors.choose(valid & admits(slack, visit, there, onward), cost, np.inf)
        if tolls is not None and data.leeway:
            direct = vectors.load(routes.travel, first)
            cost = cost + tolls.warp * added_warp(data, slack, visit, there, onward, direct)
    else:
        cost = vectors.choose(valid & has_room(slack.room, visit.demand), cost, np.inf)
    if tolls is not None and data.margin:
        cost = cost + tolls.overload * added_overload(data, slack.room, visit.demand)
    bits = vectors.bits_of(cost - vectors.load(routes.leg, first))
    ranks = ((bits ^ (bits >> 63 & LARGEST)) & ~NODE_BITS) | vectors.counting_from(first)
    return vectors.choose((cost < np.inf) & (ranks < best), ranks, best)


@inlined
def are_near(data: ProblemData, routes: Routes, customer: int, first: int, bound: float) -> Any:
    """Mark the places of a block whose detour may be within `bound`.

    By the triangle inequality, a detour is at least twice what the way there exceeds the leg by.
    """
    there = vectors.load(data.distance_into[customer], first)
    return there - vectors.load(routes.leg, first) <= bound / 2


@inlined
def is_promising(
    data: ProblemData, routes: Routes, customer: int, first: int, bound: float
) -> bool:
    """Rule out most blocks by the way to the customer alone, which needs no gather."""
    slack, visit = slacks_from(routes, first), visit_of(data, customer)
    near = are_near(data, routes, customer, first, bound)
    if data.timed:
        there = vectors.load(data.travel_into[customer], first)
        return vectors.any_marked(near & admits(slack, visit, there, -0.0))  # adding it is free
    return vectors.any_marked(near & has_room(slack.room, visit.demand))


@inlined
def rank_block(
    data: ProblemData,
    routes: Routes,
    customer: int,
    first: int,
    bound: float,
    tolls: Tolls | None,
    best: Any,
) -> Any:
    into, time_into = data.distance_into[customer], data.travel_into[customer]
    ways = vectors.load(into, first), vectors.load(time_into, first)
    valid = are_near(data, routes, customer, first, bound)
    valid = valid & (vectors.counting_from(first) < data.customers + 1)
    return lower_ranks(data, routes, customer, first, ways, valid, tolls, best)


@inlined
def rank_heads(data: ProblemData, routes: Routes, customer: int, tolls: Tolls | None) -> Any:
    best, end = vectors.counting_from(NOWHERE), int64(routes.end[0])
    ways = data.distance_into[customer, 0], data.travel_into[customer, 0]
    for first in range(data.customers + 1, end, vectors.WIDTH):
        valid = (vectors.counting_from(first) < end) & (vectors.load(routes.next, first) > 0)
        best = lower_ranks(data, routes, customer, first, ways, valid, tolls, best)
    return best


@inlined
def cheapest_below(
    data: ProblemData, routes: Routes, customer: int, bound: float, tolls: Tolls | None
) -> int:
    """Like `cheapest_insertion` with tolls, but pass over places that look dearer than `bound`."""
    best = rank_heads(data, routes, customer, tolls)
    last = max(data.customers + 1 - vectors.WIDTH, 0)
    for start in range(1, data.customers + 1, WORD * vectors.WIDTH):
        marks = 0  # a branch for each block would be mispredicted
        for block in range(min((data.customers - start) // vectors.WIDTH, WORD - 1), -1, -1):
            first = min(start + block * vectors.WIDTH, last)
            marks = 2 * marks + is_promising(data, routes, customer, first, bound)
        while marks:
            first = min(start + vectors.lowest_bit(marks) * vectors.WIDTH, last)
            best = rank_block(data, routes, customer, first, bound, tolls, best)
            marks &= marks - 1
    return vectors.least(best) & NODE_BITS


@inlined
def cheapest_insertion(data: ProblemData, routes: Routes, customer: int) -> int:
    """Return the feasible place of least added distance in any route that is not empty."""
    return cheapest_below(data, routes, customer, np.inf, None)


@step
def insert_or_open(data: ProblemData, routes: Routes, place: int, customer: int) -> None:
    insert(data, routes, place if place else empty_route(data, routes), customer)
