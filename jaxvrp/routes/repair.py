"""Making a given plan whole and feasible, with few changes."""

from __future__ import annotations

from jaxvrp.routes.data import ProblemData
from jaxvrp.routes.editing import insert_cheapest, insert_or_open, random_insertion
from jaxvrp.routes.linked import Routes, heads, load, remove_string, route_is_feasible, store
from jaxvrp.routes.rules import in_window, visit_of
from jaxvrp.routes.scratch import Scratch
from jaxvrp.support.arrays import Ints, Keys
from jaxvrp.support.chance import shuffle
from jaxvrp.support.compiled import entry, int64, step


@step
def first_late(data: ProblemData, routes: Routes, head: int) -> int:
    """Return a route's first customer that is reached late, or else its last."""
    node = head
    for _ in range(routes.size[head]):
        arrival, node = routes.departure[node] + routes.travel[node], int64(routes.next[node])
        if not in_window(visit_of(data, node), arrival):
            break
    return node


@step
def shed(data: ProblemData, scratch: Scratch) -> None:
    """Leave customers out until every route is feasible."""
    routes = scratch.routes
    for head in heads(data, routes):
        while routes.size[head] and not route_is_feasible(routes, head):
            remove_string(data, routes, first_late(data, routes, head), scratch.waiting[:1])


@step
def left_out(data: ProblemData, routes: Routes, into: Ints) -> int:
    """List the customers that are left out, and count them."""
    count = 0
    for customer in range(1, data.customers + 1):
        into[count] = customer
        count += routes.route[customer] == 0
    return count


@entry
def repair(data: ProblemData, scratch: Scratch, keys: Keys, tours: Ints, at_random: bool) -> None:
    """Insert missing customers in random order, at the cheapest or at a random feasible place."""
    routes = scratch.routes
    for index in range(len(tours)):
        scratch.rng[0] = keys[index]
        load(data, routes, tours[index])
        shed(data, scratch)
        waiting = scratch.waiting[: left_out(data, routes, scratch.waiting)]
        shuffle(scratch.rng, waiting)
        if at_random:
            for customer in waiting:
                place = random_insertion(data, routes, scratch.rng, int64(customer))
                insert_or_open(data, routes, place, int64(customer))
        else:
            insert_cheapest(data, routes, waiting, False)
        store(data, routes, tours[index])
