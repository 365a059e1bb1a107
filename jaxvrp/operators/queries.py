"""Finding places in a plan, and checking it, as the papers' operators do."""

from __future__ import annotations

import numpy as np

from jaxvrp.routes.data import Data
from jaxvrp.routes.editing import fits, open_route, route_is_feasible
from jaxvrp.routes.labels import detour
from jaxvrp.routes.linked import Routes, heads, is_free
from jaxvrp.support.compiled import inlined, int64, step


@inlined
def node_at(routes: Routes, head: int, position: int) -> int:
    """Return a route's customer at a position counted from 0; -1 gives the head."""
    node = int64(head)
    for _ in range(position + 1):
        node = int64(routes.next[node])
    return node


@step
def is_feasible(data: Data, routes: Routes) -> bool:
    """Check the routes as they stand, but neither the kinds' counts nor who is left out.

    Without the triangle inequality, even a removal can break one.
    """
    feasible = True
    for head in heads(data, routes):
        feasible &= route_is_feasible(data, routes, head)
    return feasible


@inlined
def empty_route(data: Data, routes: Routes) -> int:
    """Open a route of the largest kind that is free, if any is."""
    chosen = int64(0)
    if data.fleet is not None:
        for kind in range(len(data.fleet.kinds)):
            larger = data.fleet.capacity[kind, 0] > data.fleet.capacity[chosen, 0]
            if is_free(data, routes, kind) and (larger or not is_free(data, routes, chosen)):
                chosen = kind
    return open_route(data, routes, chosen)


@step
def cheapest_in_route(data: Data, routes: Routes, head: int, customer: int) -> int:
    place, least, node = 0, np.inf, head
    for _ in range(routes.size[head] + 1):
        cost = detour(data, routes, node, customer)
        if cost < least and fits(data, routes, node, customer):
            place, least = node, cost
        node = int64(routes.next[node])
    return place


@step
def first_other_route(data: Data, routes: Routes, own: int, customer: int) -> int:
    """Return the cheapest place in the first route, other than `own`, that has one."""
    for head in heads(data, routes):
        if head != own and routes.size[head] > 0:
            place = cheapest_in_route(data, routes, head, customer)
            if place:
                return place
    return 0
