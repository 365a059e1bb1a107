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
from jaxvrp.support.arrays import Ints
from jaxvrp.support.compiled import inlined, int64, step, unsigned

NODE_BITS = 0xFFFF  # holds every node of the largest instance
LARGEST = np.iinfo(np.int64).max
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
    """Rank the eight places from `first` on, and keep the lower of each valid rank and `best`.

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
        valid = valid & admits(slack, visit, there, onward)
        if tolls is not None and data.leeway:
            direct = vectors.load(routes.travel, first)
            cost = cost + tolls.warp * added_warp(data, slack, visit, there, onward, direct)
    else:
        valid = valid & has_room(slack.room, visit.demand)
    if tolls is not None and data.margin:
        cost = cost + tolls.overload * added_overload(data, slack.room, visit.demand)
    bits = vectors.bits_of(cost - vectors.load(routes.leg, first))
    ranks = ((bits ^ (bits >> 63 & LARGEST)) & ~NODE_BITS) | vectors.counting_from(first)
    return vectors.choose(valid & (ranks < best), ranks, best)


@inlined
def rank_block(
    data: ProblemData, routes: Routes, customer: int, first: int, tolls: Tolls | None, best: Any
) -> Any:
    into, time_into = data.distance_into[customer], data.travel_into[customer]
    ways = vectors.load(into, first), vectors.load(time_into, first)
    valid = vectors.counting_from(first) < data.customers + 1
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
def cheapest_insertion(data: ProblemData, routes: Routes, customer: int) -> int:
    """Return the feasible place of least added distance in any route that is not empty."""
    best, last = (
        rank_heads(data, routes, customer, None),
        max(data.customers + 1 - vectors.WIDTH, 0),
    )
    for first in range(1, data.customers + 1, vectors.WIDTH):
        best = rank_block(data, routes, customer, min(first, last), None, best)
    return vectors.least(best) & NODE_BITS


@inlined
def cheapest_below(
    data: ProblemData, routes: Routes, customer: int, bound: float, tolls: Tolls, blocks: Ints
) -> int:
    """Like `cheapest_insertion` with tolls, but pass over places that look too dear.

    By the triangle inequality, a detour is at least twice what the way there exceeds the leg by.
    That and the way there's time need no gather, and rule out most blocks of eight places.
    """
    into, time_into = data.distance_into[customer], data.travel_into[customer]
    visit, last, count = visit_of(data, customer), max(data.customers + 1 - vectors.WIDTH, 0), 0
    for start in range(1, data.customers + 1, vectors.WIDTH):
        first = min(start, last)
        slack = slacks_from(routes, first)
        likely = vectors.load(into, first) - vectors.load(routes.leg, first) <= bound / 2
        if data.timed:
            likely = likely & admits(slack, visit, vectors.load(time_into, first), 0.0)
        blocks[unsigned(count)] = first
        count += vectors.as_bits(likely & has_room(slack.room, visit.demand)) > 0
    best = rank_heads(data, routes, customer, tolls)
    for index in range(count):
        best = rank_block(data, routes, customer, int64(blocks[unsigned(index)]), tolls, best)
    return vectors.least(best) & NODE_BITS


@step
def insert_or_open(data: ProblemData, routes: Routes, place: int, customer: int) -> None:
    insert(data, routes, place if place else empty_route(data, routes), customer)
