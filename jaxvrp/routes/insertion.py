"""Finding where a customer fits. A place is the node to insert after; 0 means nowhere."""

from __future__ import annotations

from typing import Any

import numpy as np

from jaxvrp.routes.data import ProblemData
from jaxvrp.routes.linked import Routes, empty_route, heads, insert, site, slack_after
from jaxvrp.routes.rules import Slack, added_overload, admits, has_room, visit_of
from jaxvrp.support import vectors
from jaxvrp.support.arrays import Ints, Keys
from jaxvrp.support.chance import below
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
def lower_ranks(
    data: ProblemData,
    routes: Routes,
    customer: int,
    first: int,
    after_heads: bool,
    toll: float,
    best: Any,
) -> Any:
    """Rank eight places at once, and keep the lower of each rank and `best`.

    A rank packs the added distance and its node into an integer that sorts like the distance.
    """
    into, time_into = data.distance_into[customer], data.travel_into[customer]
    length = vectors.gather(data.distance[customer], routes.next, first)
    travel = (
        vectors.gather(data.travel[customer], routes.next, first) if data.timed_apart else length
    )
    slack = Slack(
        vectors.load(routes.departure, first),
        vectors.load(routes.latest, first),
        vectors.load(routes.room, first),
    )
    nodes, visit = vectors.counting_from(first), visit_of(data, customer)
    if not (after_heads or data.timed):
        cost = vectors.load(into, first) + length
        feasible = has_room(slack.room, visit.demand) & (nodes < data.customers + 1)
    elif after_heads:
        cost, feasible = into[0] + length, admits(slack, visit, time_into[0], travel)
        feasible = (
            feasible & (nodes < int64(routes.end[0])) & (vectors.load(routes.next, first) > 0)
        )
    else:
        cost = vectors.load(into, first) + length
        feasible = admits(slack, visit, vectors.load(time_into, first), travel)
        feasible = feasible & (nodes < data.customers + 1)
    if toll:
        cost = cost + toll * added_overload(data, slack.room, visit.demand)
    bits = vectors.bits_of(cost - vectors.load(routes.leg, first))
    ranks = ((bits ^ (bits >> 63 & LARGEST)) & ~NODE_BITS) | nodes
    return vectors.choose(feasible & (ranks < best), ranks, best)


@inlined
def cheapest_insertion(data: ProblemData, routes: Routes, customer: int) -> int:
    """Return the feasible place of least added distance in any route that is not empty."""
    best, last = vectors.counting_from(NOWHERE), max(data.customers + 1 - vectors.WIDTH, 0)
    for first in range(1, data.customers + 1, vectors.WIDTH):
        best = lower_ranks(data, routes, customer, min(first, last), False, 0.0, best)
    for first in range(data.customers + 1, routes.end[0], vectors.WIDTH):
        best = lower_ranks(data, routes, customer, first, True, 0.0, best)
    return vectors.least(best) & NODE_BITS


@inlined
def cheapest_below(
    data: ProblemData, routes: Routes, customer: int, bound: float, toll: float, blocks: Ints
) -> int:
    """Like `cheapest_insertion` with a toll on overload, but pass over places that look too dear.

    By the triangle inequality, a detour is at least twice what the way there exceeds the leg by.
    That and the way there's time need no gather, and rule out most blocks of eight places.
    """
    into, time_into = data.distance_into[customer], data.travel_into[customer]
    visit, last, count = visit_of(data, customer), max(data.customers + 1 - vectors.WIDTH, 0), 0
    for start in range(1, data.customers + 1, vectors.WIDTH):
        first = min(start, last)
        room = vectors.load(routes.room, first)
        likely = vectors.load(into, first) - vectors.load(routes.leg, first) <= bound / 2
        if data.timed:
            slack = Slack(
                vectors.load(routes.departure, first), vectors.load(routes.latest, first), room
            )
            likely = likely & admits(slack, visit, vectors.load(time_into, first), 0.0)
        blocks[unsigned(count)] = first
        count += vectors.as_bits(likely & has_room(room, visit.demand)) > 0
    best = vectors.counting_from(NOWHERE)
    for index in range(count):
        best = lower_ranks(
            data, routes, customer, int64(blocks[unsigned(index)]), False, toll, best
        )
    for first in range(data.customers + 1, routes.end[0], vectors.WIDTH):
        best = lower_ranks(data, routes, customer, first, True, toll, best)
    return vectors.least(best) & NODE_BITS


@step
def cheapest_in_route(data: ProblemData, routes: Routes, head: int, customer: int) -> int:
    place, least, node = 0, np.inf, head
    for _ in range(routes.size[head] + 1):
        cost = detour(data, routes, node, customer)
        if cost < least and fits(data, routes, node, customer):
            place, least = node, cost
        node = int64(routes.next[node])
    return place


@step
def first_other_route(data: ProblemData, routes: Routes, own: int, customer: int) -> int:
    """Return the cheapest place in the first route, other than `own`, that has one."""
    for head in heads(data, routes):
        if head != own and routes.size[head] > 0:
            place = cheapest_in_route(data, routes, head, customer)
            if place:
                return place
    return 0


@step
def random_insertion(data: ProblemData, routes: Routes, rng: Keys, customer: int) -> int:
    place = seen = 0
    for node in range(1, routes.end[0]):
        head = routes.route[node]
        if head and routes.size[head] and fits(data, routes, node, customer):
            seen += 1
            if below(rng, seen) == 0:
                place = node
    return place


@step
def insert_or_open(data: ProblemData, routes: Routes, place: int, customer: int) -> None:
    insert(data, routes, place if place else empty_route(data, routes), customer)


@step
def insert_cheapest(data: ProblemData, routes: Routes, customers: Ints, opens_early: bool) -> None:
    """Insert customers in order, each at its cheapest place or else in a new route.

    If `opens_early`, a detour longer than the way from the depot also opens a route.
    """
    for index in range(len(customers)):
        customer = int64(customers[index])
        place = cheapest_insertion(data, routes, customer)
        if (
            opens_early
            and place
            and detour(data, routes, place, customer) > data.distance[0, customer]
        ):
            place = 0
        insert_or_open(data, routes, place, customer)
