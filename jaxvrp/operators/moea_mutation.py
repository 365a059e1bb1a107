"""The MOEA's mutation: reallocate or exchange, then reposition."""

from __future__ import annotations

from jaxvrp.routes.data import Network
from jaxvrp.routes.insertion import (
    cheapest_in_route,
    first_other_route,
    insert_cheapest,
    insert_or_open,
)
from jaxvrp.routes.linked import (
    Routes,
    heads,
    insert,
    is_feasible,
    load,
    node_at,
    remove_string,
    store,
)
from jaxvrp.routes.scratch import Scratch
from jaxvrp.support.arrays import Bools, Ints, Keys
from jaxvrp.support.chance import uniform
from jaxvrp.support.compiled import entry, step, wide

FLOOR = 1e-300  # a weight that keeps the wheel turning when all stops are at one spot


@step
def select_route(network: Network, routes: Routes, rng: Keys) -> int:
    """Draw a route in proportion to its distance per customer."""
    chosen, total = 0, 0.0
    for head in heads(network, routes):
        if routes.size[head]:
            weight = routes.length[head] / routes.size[head] + FLOOR
            total += weight
            if uniform(rng) * total <= weight:
                chosen = head
    return chosen


@step
def select_position(routes: Routes, rng: Keys, head: int) -> int:
    """Draw a customer in proportion to the mean length of its arcs to other customers."""
    chosen, total, size = 0, 0.0, wide(routes.size[head])
    node = head
    for position in range(size):
        inbound, node = routes.leg[node], wide(routes.next[node])
        outbound = routes.leg[node]
        weight = outbound if position == 0 else inbound
        if 0 < position < size - 1:
            weight = (inbound + outbound) / 2
        total += weight + FLOOR
        if uniform(rng) * total <= weight + FLOOR:
            chosen = position
    return chosen


@step
def remove_segment(network: Network, scratch: Scratch, head: int, free: Ints) -> int:
    """Remove the customers between two drawn ones into the start of `free`, and count them."""
    a = select_position(scratch.routes, scratch.rng, head)
    b = select_position(scratch.routes, scratch.rng, head)
    segment = free[: abs(a - b) + 1]
    remove_string(network, scratch.routes, node_at(scratch.routes, head, min(a, b)), segment)
    return len(segment)


@step
def reallocate(network: Network, routes: Routes, own: int, segment: Ints, first_fit: bool) -> None:
    """Place those customers of a segment that are still left out."""
    for index in range(len(segment)):
        customer = wide(segment[index])
        if routes.route[customer]:
            continue
        if first_fit:
            place = first_other_route(network, routes, own, customer)
            place = place if place else cheapest_in_route(network, routes, own, customer)
            insert_or_open(network, routes, place, customer)
        else:
            insert_cheapest(network, routes, segment[index : index + 1], False)


@step
def move_into(network: Network, routes: Routes, head: int, segment: Ints) -> int:
    """Insert those customers that fit into one route, and count the others."""
    failed = 0
    for index in range(len(segment)):
        place = cheapest_in_route(network, routes, head, wide(segment[index]))
        if place:
            insert(network, routes, place, wide(segment[index]))
        failed += place == 0
    return failed


@step
def reposition(network: Network, scratch: Scratch) -> None:
    routes = scratch.routes
    head = select_route(network, routes, scratch.rng)
    customer = node_at(routes, head, select_position(routes, scratch.rng, head))
    before = wide(routes.previous[customer])
    remove_string(network, routes, customer, scratch.waiting[:1])
    place = cheapest_in_route(network, routes, head, customer)
    insert(network, routes, place if place else before, customer)


@entry
def mutate_moea(
    network: Network, scratch: Scratch, keys: Keys, mutated: Bools, children: Ints, first_fit: bool
) -> None:
    routes = scratch.routes
    for index in range(len(children)):
        if not mutated[index]:
            continue
        scratch.rng[0] = keys[index]
        load(network, routes, children[index])
        one = select_route(network, routes, scratch.rng)
        other = select_route(network, routes, scratch.rng)
        segment = scratch.waiting[: remove_segment(network, scratch, one, scratch.waiting)]
        if one != other:
            free = scratch.waiting[len(segment) :]
            exchanged = free[: remove_segment(network, scratch, other, free)]
            move_into(network, routes, other, segment)
            move_into(network, routes, one, exchanged)
            reallocate(network, routes, other, exchanged, first_fit)
        reallocate(network, routes, one, segment, first_fit)
        reposition(network, scratch)
        if is_feasible(network, routes):
            store(network, routes, children[index])
