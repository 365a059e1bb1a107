"""Taking a plan apart around one customer: string removal (Christiaens and Vanden Berghe 2020)."""

from __future__ import annotations

import numpy as np

from jaxvrp.routes.data import Network
from jaxvrp.routes.linked import Routes, connect, schedule, site, unlink
from jaxvrp.support.arrays import Floats, Ints, Keys
from jaxvrp.support.chance import below, uniform
from jaxvrp.support.compiled import inlined, step, wide

GAP_CHANCE = 0.5  # that a string leaves some customers in its middle, and that it leaves one more
TAIL_PARTNERS = 12  # neighbours tried for an exchange of tails


@inlined
def string_start(network: Network, routes: Routes, rng: Keys, customer: int, size: int) -> int:
    """Return the first of `size` customers in a row, among which is the given one."""
    last, ahead = customer, 0
    for _ in range(below(rng, size)):
        if routes.next[last]:
            last, ahead = wide(routes.next[last]), ahead + 1
    first = customer
    for _ in range(size - 1 - ahead):
        if routes.previous[first] <= network.customers:
            first = wide(routes.previous[first])
    return first


@inlined
def remove_strings(
    network: Network,
    routes: Routes,
    rng: Keys,
    near: Ints,
    strings: int,
    longest: float,
    removed: Ints,
    count: int,
) -> int:
    """Cut a string from each of the first routes met in `near`; extend `removed[:count]`."""
    ruined = 0  # their heads are kept at the far end of `removed`
    for index in range(len(near)):
        head = wide(routes.route[near[index]])
        fresh = head > 0
        for other in range(ruined):
            fresh &= removed[len(removed) - 1 - other] != head
        if not fresh:
            continue
        size = wide(routes.size[head])
        taken, gap = min(size, 1 + wide(uniform(rng) * min(size, longest))), 0
        while taken > 1 and taken + gap < size and uniform(rng) < GAP_CHANCE:
            gap += 1
        before = 1 + below(rng, taken - 1)
        customer = string_start(network, routes, rng, wide(near[index]), taken + gap)
        for position in range(taken + gap):
            if not before <= position < before + gap:
                unlink(network, routes, customer)
                removed[count] = customer
                count += 1
            customer = wide(routes.next[customer])
        schedule(network, routes, head)
        removed[len(removed) - 1 - ruined] = head
        ruined += 1
        if ruined == strings:
            break
    return count


@inlined
def adopt(network: Network, routes: Routes, head: int, node: int, tail: int) -> None:
    """Continue a route after `node` with a tail that was another route's."""
    connect(network, routes, head, node, tail)
    routes.size[head], routes.room[head], node = 0, network.capacity, head
    while routes.next[node]:
        node = wide(routes.next[node])
        routes.route[node] = head
        routes.size[head] += 1
        routes.room[head] -= network.demand[node]
    routes.previous[head] = node


@inlined
def tail_load(network: Network, routes: Routes, node: int) -> float:
    load = 0.0
    while routes.next[node]:
        node = wide(routes.next[node])
        load += network.demand[node]
    return load


@step
def exchange_tails(network: Network, routes: Routes, a: int, b: int) -> bool:
    """Swap what follows two nodes of different routes (2-opt*), if that is feasible."""
    after_a, after_b = wide(routes.next[a]), wide(routes.next[b])
    head_a, head_b = wide(routes.route[a]), wide(routes.route[b])
    if (
        head_a == head_b
        or routes.departure[a] + network.travel[site(network, a), after_b] > routes.latest[b]
        or routes.departure[b] + network.travel[site(network, b), after_a] > routes.latest[a]
    ):
        return False
    gain = tail_load(network, routes, b) - tail_load(network, routes, a)
    if gain > routes.room[a] or -gain > routes.room[b]:
        return False
    adopt(network, routes, head_a, a, after_b)
    adopt(network, routes, head_b, b, after_a)
    schedule(network, routes, head_a)
    schedule(network, routes, head_b)
    return True


@step
def cross_nearby(network: Network, routes: Routes, rng: Keys, near: Ints) -> None:
    """Send the vehicle at `near[0]` on to a neighbour in another route, and swap their tails."""
    tried, offset = min(TAIL_PARTNERS, len(near)), below(rng, TAIL_PARTNERS)
    for index in range(tried):
        partner = near[(index + offset) % tried]
        before = wide(routes.previous[partner])
        if routes.route[partner] and exchange_tails(network, routes, wide(near[0]), before):
            return


@inlined
def order(network: Network, rng: Keys, customers: Ints, keys: Floats) -> None:
    """Sort customers for reinsertion, by a rule drawn at random."""
    rule = below(rng, 16)
    for index in range(len(customers)):
        customer = customers[index]
        key = uniform(rng)
        if 5 <= rule < 8:
            key = -network.demand[customer]
        elif 8 <= rule < 11:
            key = network.distance[0, customer] * (1 if rule == 10 else -1)
        elif rule >= 11 and network.due[customer] < np.inf:
            opens, closes = network.ready[customer], network.due[customer]
            key = closes - opens if rule < 14 else opens if rule == 14 else -closes
        place = index
        while place and keys[place - 1] > key:
            keys[place], customers[place] = keys[place - 1], customers[place - 1]
            place -= 1
        keys[place], customers[place] = key, customer
