"""Making a given plan whole and feasible, with few changes."""

from __future__ import annotations

from jaxvrp.routes.data import Network
from jaxvrp.routes.insertion import insert_cheapest, insert_or_open, random_insertion
from jaxvrp.routes.linked import Routes, heads, load, on_time, remove_string, store
from jaxvrp.routes.scratch import Scratch
from jaxvrp.support.arrays import Ints, Keys
from jaxvrp.support.chance import shuffle
from jaxvrp.support.compiled import entry, step, wide


@step
def first_late(network: Network, routes: Routes, head: int) -> int:
    """Return a route's first customer that is reached late, or else its last."""
    node = head
    for _ in range(routes.size[head]):
        arrival, node = routes.departure[node] + routes.travel[node], wide(routes.next[node])
        if arrival > network.due[node]:
            break
    return node


@step
def shed(network: Network, scratch: Scratch) -> None:
    """Leave customers out until every route is feasible."""
    routes = scratch.routes
    for head in heads(network, routes):
        while routes.size[head] and (routes.room[head] < 0 or not on_time(routes, head)):
            remove_string(network, routes, first_late(network, routes, head), scratch.waiting[:1])


@step
def left_out(network: Network, routes: Routes, into: Ints) -> int:
    """List the customers that are left out, and count them."""
    count = 0
    for customer in range(1, network.customers + 1):
        into[count] = customer
        count += routes.route[customer] == 0
    return count


@entry
def repair(network: Network, scratch: Scratch, keys: Keys, tours: Ints, at_random: bool) -> None:
    """Insert missing customers in random order, at the cheapest or at a random feasible place."""
    routes = scratch.routes
    for index in range(len(tours)):
        scratch.rng[0] = keys[index]
        load(network, routes, tours[index])
        shed(network, scratch)
        waiting = scratch.waiting[: left_out(network, routes, scratch.waiting)]
        shuffle(scratch.rng, waiting)
        if at_random:
            for customer in waiting:
                place = random_insertion(network, routes, scratch.rng, wide(customer))
                insert_or_open(network, routes, place, wide(customer))
        else:
            insert_cheapest(network, routes, waiting, False)
        store(network, routes, tours[index])
