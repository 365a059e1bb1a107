"""Taking a plan apart around one customer: string removal (Christiaens and Vanden Berghe 2020)."""

from __future__ import annotations

import numpy as np

from jaxvrp.routes.data import ProblemData
from jaxvrp.routes.linked import Routes, connect, schedule, site, unlink
from jaxvrp.routes.rules import has_room, reaches
from jaxvrp.support.arrays import Floats, Ints, Keys
from jaxvrp.support.chance import below, uniform
from jaxvrp.support.compiled import inlined, int64, step

GAP_CHANCE = 0.5  # that a string leaves some customers in its middle, and that it leaves one more
TAIL_PARTNERS = 12  # neighbours tried for an exchange of tails


@inlined
def string_start(data: ProblemData, routes: Routes, rng: Keys, customer: int, size: int) -> int:
    """Return the first of `size` customers in a row, among which is the given one."""
    last, ahead = customer, 0
    for _ in range(below(rng, size)):
        if routes.next[last]:
            last, ahead = int64(routes.next[last]), ahead + 1
    first = customer
    for _ in range(size - 1 - ahead):
        if routes.previous[first] <= data.customers:
            first = int64(routes.previous[first])
    return first


@inlined
def remove_strings(
    data: ProblemData,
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
        head = int64(routes.route[near[index]])
        fresh = head > 0
        for other in range(ruined):
            fresh &= removed[len(removed) - 1 - other] != head
        if not fresh:
            continue
        size = int64(routes.size[head])
        taken, gap = min(size, 1 + int64(uniform(rng) * min(size, longest))), 0
        while taken > 1 and taken + gap < size and uniform(rng) < GAP_CHANCE:
            gap += 1
        before = 1 + below(rng, taken - 1)
        customer = string_start(data, routes, rng, int64(near[index]), taken + gap)
        for position in range(taken + gap):
            if not before <= position < before + gap:
                unlink(data, routes, customer)
                removed[count] = customer
                count += 1
            customer = int64(routes.next[customer])
        schedule(data, routes, head)
        removed[len(removed) - 1 - ruined] = head
        ruined += 1
        if ruined == strings:
            break
    return count


@inlined
def adopt(data: ProblemData, routes: Routes, head: int, node: int, tail: int) -> None:
    """Continue a route after `node` with a tail that was another route's."""
    connect(data, routes, head, node, tail)
    routes.size[head], routes.room[head], node = 0, data.capacity, head
    while routes.next[node]:
        node = int64(routes.next[node])
        routes.route[node] = head
        routes.size[head] += 1
        routes.room[head] -= data.demand[node]
    routes.previous[head] = node


@inlined
def tail_load(data: ProblemData, routes: Routes, node: int) -> float:
    load = 0.0
    while routes.next[node]:
        node = int64(routes.next[node])
        load += data.demand[node]
    return load


@inlined
def is_in_time(data: ProblemData, routes: Routes, node: int, other: int) -> bool:
    """Say whether the vehicle at a node is in time for the tail that follows another."""
    travel = data.travel[site(data, node), routes.next[other]]
    return reaches(routes.departure[node], travel, routes.latest[other])


@step
def exchange_tails(data: ProblemData, routes: Routes, a: int, b: int) -> bool:
    """Swap what follows two nodes of different routes (2-opt*), if that is feasible."""
    after_a, after_b = int64(routes.next[a]), int64(routes.next[b])
    head_a, head_b = int64(routes.route[a]), int64(routes.route[b])
    if head_a == head_b or not (is_in_time(data, routes, a, b) and is_in_time(data, routes, b, a)):
        return False
    gain = tail_load(data, routes, b) - tail_load(data, routes, a)
    if not (has_room(routes.room[a], gain) and has_room(routes.room[b], -gain)):
        return False
    adopt(data, routes, head_a, a, after_b)
    adopt(data, routes, head_b, b, after_a)
    schedule(data, routes, head_a)
    schedule(data, routes, head_b)
    return True


@step
def cross_nearby(data: ProblemData, routes: Routes, rng: Keys, near: Ints) -> None:
    """Send the vehicle at `near[0]` on to a neighbour in another route, and swap their tails."""
    tried, offset = min(TAIL_PARTNERS, len(near)), below(rng, TAIL_PARTNERS)
    for index in range(tried):
        partner = near[(index + offset) % tried]
        before = int64(routes.previous[partner])
        if routes.route[partner] and exchange_tails(data, routes, int64(near[0]), before):
            return


@inlined
def order(data: ProblemData, rng: Keys, customers: Ints, keys: Floats) -> None:
    """Sort customers for reinsertion, by a rule drawn at random."""
    rule = below(rng, 16)
    for index in range(len(customers)):
        customer = customers[index]
        key = uniform(rng)
        if 5 <= rule < 8:
            key = -data.demand[customer]
        elif 8 <= rule < 11:
            key = data.distance[0, customer] * (1 if rule == 10 else -1)
        elif rule >= 11 and data.due[customer] < np.inf:
            opens, closes = data.ready[customer], data.due[customer]
            key = closes - opens if rule < 14 else opens if rule == 14 else -closes
        place = index
        while place and keys[place - 1] > key:
            keys[place], customers[place] = keys[place - 1], customers[place - 1]
            place -= 1
        keys[place], customers[place] = key, customer
