"""Finding where a customer fits. A place is the node to insert after; 0 means nowhere."""

from __future__ import annotations

import numpy as np

from jaxvrp.routes.data import ProblemData
from jaxvrp.routes.linked import Routes, empty_route, heads, insert, site, slack_after
from jaxvrp.routes.rules import admits, visit_of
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
def ranked(cost: float, node: int) -> int:
    """Pack a cost and its node into an integer that sorts like the cost."""
    bits = np.float64(cost).view(np.int64)
    return ((bits ^ (bits >> 63 & LARGEST)) & ~NODE_BITS) | node  # type: ignore[return-value]


@inlined
def best_rank(data: ProblemData, routes: Routes, customer: int, after_heads: bool) -> int:
    """Rank the places after customers, or after heads, by added distance.

    The loop has no branch, unsigned indices and an integer minimum, so that it vectorises.
    """
    into, onward = data.distance_into[customer], data.distance[customer]
    time_into, time_onward = data.travel_into[customer], data.travel[customer]
    visit = visit_of(data, customer)
    first = data.customers + 1 if after_heads else 1
    best = NOWHERE
    for index in range(first, int64(routes.end[0]) if after_heads else data.customers + 1):
        node = unsigned(index)
        origin, following = unsigned(0) if after_heads else node, routes.next[node]
        length = onward[following]
        travel = time_onward[following] if data.timed_apart else length
        feasible = admits(slack_after(routes, node), visit, time_into[origin], travel)
        if after_heads:
            feasible &= following > 0
        cost = into[origin] + length - routes.leg[node]
        best = min(best, ranked(cost + (0.0 if feasible else np.inf), index))
    return best


@inlined
def cheapest_insertion(data: ProblemData, routes: Routes, customer: int) -> int:
    """Return the feasible place of least added distance in any route that is not empty."""
    best = min(best_rank(data, routes, customer, False), best_rank(data, routes, customer, True))
    return best & NODE_BITS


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
