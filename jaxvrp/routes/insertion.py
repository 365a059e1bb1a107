"""Finding where a customer fits. A place is the node to insert after; 0 means nowhere."""

from __future__ import annotations

import numpy as np

from jaxvrp.routes.data import Network
from jaxvrp.routes.linked import Routes, empty_route, heads, insert, site
from jaxvrp.support.arrays import Ints, Keys
from jaxvrp.support.chance import below
from jaxvrp.support.compiled import inlined, step, wide

NODE_BITS = 0xFFFF  # holds every node of the largest instance
LARGEST = np.iinfo(np.int64).max
NOWHERE = int(np.float64(np.inf).view(np.int64))  # the rank of node 0 at an infinite cost


@inlined
def detour(network: Network, routes: Routes, after: int, customer: int) -> float:
    there = network.distance_into[customer, site(network, after)]
    return there + network.distance[customer, routes.next[after]] - routes.leg[after]


@inlined
def fits(network: Network, routes: Routes, after: int, customer: int) -> bool:
    arrival = routes.departure[after] + network.travel_into[customer, site(network, after)]
    leaves = max(arrival, network.ready[customer]) + network.service[customer]
    return (
        (routes.room[after] >= network.demand[customer])
        & (arrival <= network.due[customer])
        & (leaves + network.travel[customer, routes.next[after]] <= routes.latest[after])
    )


@inlined
def ranked(cost: float, node: int) -> int:
    """Pack a cost and its node into an integer that sorts like the cost."""
    bits = np.float64(cost).view(np.int64)
    return ((bits ^ (bits >> 63 & LARGEST)) & ~NODE_BITS) | node  # type: ignore[return-value]


@inlined
def best_rank(network: Network, routes: Routes, customer: int, after_heads: bool) -> int:
    """Rank the places after customers, or after heads, by added distance.

    The loop has no branch, unsigned indices and an integer minimum, so that it vectorises.
    """
    into, onward = network.distance_into[customer], network.distance[customer]
    time_into, time_onward = network.travel_into[customer], network.travel[customer]
    demand, service = network.demand[customer], network.service[customer]
    ready, due = network.ready[customer], network.due[customer]
    first = network.customers + 1 if after_heads else 1
    best = NOWHERE
    for index in range(first, wide(routes.end[0]) if after_heads else network.customers + 1):
        node = np.uint64(index)
        origin, following = np.uint64(0) if after_heads else node, routes.next[node]
        length = onward[following]
        travel = time_onward[following] if network.timed_apart else length
        arrival = routes.departure[node] + time_into[origin]
        feasible = (routes.room[node] >= demand) & (arrival <= due)
        feasible &= max(arrival, ready) + service + travel <= routes.latest[node]
        if after_heads:
            feasible &= following > 0
        cost = into[origin] + length - routes.leg[node]
        best = min(best, ranked(cost + (0.0 if feasible else np.inf), index))
    return best


@inlined
def cheapest_insertion(network: Network, routes: Routes, customer: int) -> int:
    """Return the feasible place of least added distance in any route that is not empty."""
    best = min(
        best_rank(network, routes, customer, False), best_rank(network, routes, customer, True)
    )
    return best & NODE_BITS


@step
def cheapest_in_route(network: Network, routes: Routes, head: int, customer: int) -> int:
    place, least, node = 0, np.inf, head
    for _ in range(routes.size[head] + 1):
        cost = detour(network, routes, node, customer)
        if cost < least and fits(network, routes, node, customer):
            place, least = node, cost
        node = wide(routes.next[node])
    return place


@step
def first_other_route(network: Network, routes: Routes, own: int, customer: int) -> int:
    """Return the cheapest place in the first route, other than `own`, that has one."""
    for head in heads(network, routes):
        if head != own and routes.size[head] > 0:
            place = cheapest_in_route(network, routes, head, customer)
            if place:
                return place
    return 0


@step
def random_insertion(network: Network, routes: Routes, rng: Keys, customer: int) -> int:
    place = seen = 0
    for node in range(1, routes.end[0]):
        head = routes.route[node]
        if head and routes.size[head] and fits(network, routes, node, customer):
            seen += 1
            if below(rng, seen) == 0:
                place = node
    return place


@step
def insert_or_open(network: Network, routes: Routes, place: int, customer: int) -> None:
    insert(network, routes, place if place else empty_route(network, routes), customer)


@step
def insert_cheapest(network: Network, routes: Routes, customers: Ints, opens_early: bool) -> None:
    """Insert customers in order, each at its cheapest place or else in a new route.

    If `opens_early`, a detour longer than the way from the depot also opens a route.
    """
    for index in range(len(customers)):
        customer = wide(customers[index])
        place = cheapest_insertion(network, routes, customer)
        if (
            opens_early
            and place
            and detour(network, routes, place, customer) > network.distance[0, customer]
        ):
            place = 0
        insert_or_open(network, routes, place, customer)
