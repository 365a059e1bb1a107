"""The MOEA's mutation: reallocate or exchange, then reposition."""

from __future__ import annotations

from jaxvrp.model.plan import NOBODY
from jaxvrp.operators.queries import cheapest_in_route, first_other_route, is_feasible, node_at
from jaxvrp.routes.data import Data
from jaxvrp.routes.editing import (
    insert,
    insert_cheapest,
    insert_or_open,
    remove_string,
)
from jaxvrp.routes.linked import Routes, heads
from jaxvrp.routes.scratch import Scratch
from jaxvrp.routes.tours import load, store
from jaxvrp.support.arrays import Bools, Ints, Keys
from jaxvrp.support.chance import uniform
from jaxvrp.support.compiled import entry, int64, step

FLOOR = 1e-300  # a weight that keeps the wheel turning when all stops are at one spot


@step
def select_route(data: Data, routes: Routes, rng: Keys) -> int:
    """Draw a route in proportion to its distance per customer."""
    chosen, total = 0, 0.0
    for head in heads(data, routes):
        if routes.size[head]:
            weight = routes.length[head] / routes.size[head] + FLOOR
            total += weight
            if uniform(rng) * total <= weight:
                chosen = head
    return chosen


@step
def select_position(routes: Routes, rng: Keys, head: int) -> int:
    """Draw a customer in proportion to the mean length of its arcs to other customers."""
    chosen, total, size = 0, 0.0, int64(routes.size[head])
    node = head
    for position in range(size):
        inbound, node = routes.leg[node], int64(routes.next[node])
        outbound = routes.leg[node]
        weight = outbound if position == 0 else inbound
        if 0 < position < size - 1:
            weight = (inbound + outbound) / 2
        total += weight + FLOOR
        if uniform(rng) * total <= weight + FLOOR:
            chosen = position
    return chosen


@step
def remove_segment(data: Data, scratch: Scratch, head: int, free: Ints) -> int:
    """Remove the customers between two drawn ones into the start of `free`, and count them."""
    a = select_position(scratch.routes, scratch.rng, head)
    b = select_position(scratch.routes, scratch.rng, head)
    segment = free[: abs(a - b) + 1]
    remove_string(data, scratch.routes, node_at(scratch.routes, head, min(a, b)), segment)
    return len(segment)


@step
def reallocate(data: Data, routes: Routes, own: int, segment: Ints, first_fit: bool) -> None:
    """Place those customers of a segment that are still left out."""
    for index in range(len(segment)):
        customer = int64(segment[index])
        if routes.route[customer]:
            continue
        if first_fit:
            place = first_other_route(data, routes, own, customer)
            place = place if place else cheapest_in_route(data, routes, own, customer)
            insert_or_open(data, routes, place, customer)
        else:
            insert_cheapest(data, routes, segment[index : index + 1], False)


@step
def move_into(data: Data, routes: Routes, head: int, segment: Ints) -> int:
    """Insert those customers that fit into one route, and count the others."""
    failed = 0
    for index in range(len(segment)):
        place = cheapest_in_route(data, routes, head, int64(segment[index]))
        if place:
            insert(data, routes, place, int64(segment[index]))
        failed += place == 0
    return failed


@step
def reposition(data: Data, scratch: Scratch) -> None:
    routes = scratch.routes
    head = select_route(data, routes, scratch.rng)
    if not head:  # a fleet's plan may serve nobody
        return
    customer = node_at(routes, head, select_position(routes, scratch.rng, head))
    before = int64(routes.previous[customer])
    remove_string(data, routes, customer, scratch.waiting[:1])
    place = cheapest_in_route(data, routes, head, customer)
    insert(data, routes, place if place else before, customer)


@entry
def mutate_moea(
    data: Data, scratch: Scratch, keys: Keys, mutated: Bools, children: Ints, first_fit: bool
) -> None:
    routes = scratch.routes
    for index in range(len(children)):
        if not mutated[index] or children[index, 0] == NOBODY:
            continue
        scratch.rng[0] = keys[index]
        load(data, routes, children[index])
        one = select_route(data, routes, scratch.rng)
        other = select_route(data, routes, scratch.rng)
        segment = scratch.waiting[: remove_segment(data, scratch, one, scratch.waiting)]
        if one != other:
            free = scratch.waiting[len(segment) :]
            exchanged = free[: remove_segment(data, scratch, other, free)]
            move_into(data, routes, other, segment)
            move_into(data, routes, one, exchanged)
            reallocate(data, routes, other, exchanged, first_fit)
        reallocate(data, routes, one, segment, first_fit)
        reposition(data, scratch)
        if is_feasible(data, routes):
            store(data, routes, children[index])
