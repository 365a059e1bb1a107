"""The route-based crossover of Garcia-Najera and Bullinaria."""

from __future__ import annotations

from jaxvrp.model.plan import CUSTOMER_BITS, NOBODY
from jaxvrp.routes.data import ProblemData
from jaxvrp.routes.editing import insert_cheapest, is_feasible, load, store
from jaxvrp.routes.linked import copy_items
from jaxvrp.routes.scratch import Scratch
from jaxvrp.support.arrays import Bools, Ints, Keys
from jaxvrp.support.chance import below
from jaxvrp.support.compiled import entry, inlined, step, unsigned


@inlined
def copy_tour(source: Ints, target: Ints) -> None:
    shared = min(len(source), len(target))
    copy_items(source, target, shared)
    target[shared:] = 0


@inlined
def route_end(tour: Ints, start: int) -> int:
    while tour[unsigned(start)]:
        start += 1
    return start


@inlined
def routes_in(tour: Ints) -> int:
    count = 0
    for position in range(1, len(tour)):
        count += (tour[unsigned(position)] == 0) & (tour[unsigned(position - 1)] > 0)
    return count


@inlined
def copy_route(route: Ints, child: Ints, filled: int, served: Ints) -> int:
    for index in range(len(route)):
        child[unsigned(filled + index)] = customer = route[index]
        served[unsigned(customer & CUSTOMER_BITS)] = 1
    return filled + len(route) + 1


@step
def inherit_some_routes(scratch: Scratch, parent: Ints, child: Ints, adjacent: bool) -> int:
    """Copy between one and all of a parent's routes, and return the child's length so far."""
    total = routes_in(parent)
    wanted = 1 + below(scratch.rng, total)
    skipped = below(scratch.rng, total - wanted + 1)
    start = filled = 0
    for index in range(total):
        end = route_end(parent, start)
        if wanted and (
            index >= skipped if adjacent else below(scratch.rng, total - index) < wanted
        ):
            filled = copy_route(parent[start:end], child, filled, scratch.marks)
            wanted -= 1
        start = end + 1
    return filled


@step
def inherit_free_routes(scratch: Scratch, parent: Ints, child: Ints, filled: int) -> int:
    """Copy the routes that do not clash; list the others' unserved customers and count them."""
    start = waiting = 0
    while start < len(parent) and parent[start]:
        end, before = route_end(parent, start), waiting
        for position in range(start, end):
            scratch.waiting[unsigned(waiting)] = customer = (
                parent[unsigned(position)] & CUSTOMER_BITS
            )
            waiting += 1 - scratch.marks[unsigned(customer)]
        if waiting - before == end - start:
            filled, waiting = copy_route(parent[start:end], child, filled, scratch.marks), before
        start = end + 1
    return waiting


@entry
def cross_routes(
    data: ProblemData,
    scratch: Scratch,
    keys: Keys,
    parents: Ints,
    crossed: Bools,
    children: Ints,
    tours: Ints,
    adjacent: bool,
    opens_early: bool,
) -> None:
    """Fill children [C, 2N] from rows `parents` [C, 2] of tours; copy the first if not crossed."""
    for index in range(len(children)):
        first, second, child = tours[parents[index, 0]], tours[parents[index, 1]], children[index]
        if not crossed[index] or first[0] == NOBODY or second[0] == NOBODY:
            copy_tour(first, child)
            continue
        scratch.rng[0] = keys[index]
        scratch.marks[:] = 0
        child[:] = 0
        filled = inherit_some_routes(scratch, first, child, adjacent)
        waiting = inherit_free_routes(scratch, second, child, filled)
        if waiting:
            load(data, scratch.routes, child)
            insert_cheapest(data, scratch.routes, scratch.waiting[:waiting], opens_early)
            if is_feasible(data, scratch.routes):
                store(data, scratch.routes, child)
            else:  # a customer that cannot be served on its own
                copy_tour(first, child)
