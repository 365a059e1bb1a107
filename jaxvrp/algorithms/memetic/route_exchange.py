"""A crossover that keeps the number of routes: one region's routes come from the other parent."""

from __future__ import annotations

from jaxvrp.routes.data import ProblemData
from jaxvrp.routes.linked import Routes, count_routes, heads, load
from jaxvrp.routes.scratch import Scratch
from jaxvrp.support.arrays import Ints
from jaxvrp.support.chance import below
from jaxvrp.support.compiled import entry, inlined, int64


@inlined
def write_unmarked(routes: Routes, head: int, marks: Ints, child: Ints, filled: int) -> int:
    """Append a route's unmarked customers as a route and mark them; return the child's length."""
    node, start = routes.next[head], filled
    while node:
        if not marks[node]:
            child[filled], marks[node] = node, 1
            filled += 1
        node = routes.next[node]
    return filled + (filled > start)


@inlined
def most_marked(data: ProblemData, routes: Routes, marks: Ints) -> int:
    chosen, largest = 0, -1.0
    for head in heads(data, routes):
        marked, node = 0, routes.next[head]
        while node:
            marked, node = marked + marks[node], routes.next[node]
        if routes.next[head] and marked / routes.size[head] > largest:
            chosen, largest = head, marked / routes.size[head]
    return chosen


@entry
def exchange_routes(
    data: ProblemData, scratch: Scratch, neighbours: Ints, first: Ints, second: Ints, child: Ints
) -> None:
    """Take up to half of the second parent's routes, those nearest to a random customer.

    They replace as many of the first parent's, those that they overlap most. Customers that only
    the replaced routes served are left out of the child [2N].
    """
    routes, marks = scratch.routes, scratch.marks
    marks[:] = 0
    child[:] = 0
    load(data, routes, second)
    wanted, taken, filled = 1 + below(scratch.rng, count_routes(data, routes) // 2), 0, 0
    for customer in neighbours[1 + below(scratch.rng, data.customers)]:
        if taken < wanted and not marks[customer]:
            filled = write_unmarked(routes, int64(routes.route[customer]), marks, child, filled)
            taken += 1
    load(data, routes, first)
    for _ in range(min(taken, count_routes(data, routes))):
        routes.next[most_marked(data, routes, marks)] = 0
    for head in heads(data, routes):
        filled = write_unmarked(routes, head, marks, child, filled)
