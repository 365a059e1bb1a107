"""A first plan for a large instance, by the savings of Clarke and Wright (1964)."""

from __future__ import annotations

import numpy as np

from jaxvrp.routes.data import ProblemData
from jaxvrp.routes.exchanges import exchange_tails, reverse_route
from jaxvrp.routes.linked import Routes, load, store
from jaxvrp.routes.scratch import new_scratch
from jaxvrp.support.arrays import Ints
from jaxvrp.support.compiled import entry, int64

PARTNERS = 100  # neighbours to which a customer may be joined


@entry
def join_routes(data: ProblemData, routes: Routes, arcs: Ints, tour: Ints) -> None:
    """Go through arcs [A, 2], and join two routes by each where that is feasible."""
    load(data, routes, tour)
    for index in range(len(arcs)):
        last, first = int64(arcs[index, 0]), int64(arcs[index, 1])
        ours, theirs = int64(routes.route[last]), int64(routes.route[first])
        if ours == theirs:
            continue
        if not data.timed and routes.next[last] and routes.next[ours] == last:
            reverse_route(data, routes, ours)
        if not data.timed and routes.next[theirs] != first and not routes.next[first]:
            reverse_route(data, routes, theirs)
        if not routes.next[last] and routes.next[theirs] == first:
            exchange_tails(data, routes, last, theirs)
    store(data, routes, tour)


def savings_tour(data: ProblemData, neighbours: Ints) -> Ints:
    """Return a tour [2N]. A customer that cannot be served on its own may leave it infeasible."""
    customers = np.arange(1, data.customers + 1, dtype=np.int32)
    arcs = np.stack(np.broadcast_arrays(customers[:, None], neighbours[1:, 1:PARTNERS]), axis=-1)
    arcs = arcs.reshape(-1, 2)
    (last, first), distance = arcs.T, data.distance
    saved = data.distance_into[0][last] + distance[0][first] - distance[last, first]
    tour = np.zeros(2 * data.customers, np.int32)
    tour[::2] = customers
    order = np.argsort(-saved, kind="stable")[: (saved >= 0).sum()]
    join_routes(data, new_scratch(data.customers).routes, arcs[order], tour)
    return tour
