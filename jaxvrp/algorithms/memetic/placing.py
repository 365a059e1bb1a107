"""Where a removed customer goes. Only the places that look promising are priced."""

from __future__ import annotations

import numpy as np

from jaxvrp.algorithms.memetic import costs
from jaxvrp.algorithms.memetic.costs import CostData
from jaxvrp.algorithms.memetic.task import Buffers, Lane
from jaxvrp.routes.data import ProblemData
from jaxvrp.routes.insertion import cheapest_below, fits, tolled_detour
from jaxvrp.routes.journal import add_route
from jaxvrp.routes.linked import Routes, heads
from jaxvrp.routes.rules import Tolls
from jaxvrp.support.arrays import Ints, Keys
from jaxvrp.support.chance import uniform
from jaxvrp.support.compiled import inlined, int64

BLINK = 0.02  # chance of overlooking the cheapest place
EXACT_UP_TO = 50  # customers; pruning assumes the triangle inequality, and would gain little
NEAR = 20  # neighbours whose routes are tried first for a weighted sum
NEAR_ROUTES_FROM = 150  # customers


@inlined
def shortest_place(
    data: ProblemData,
    routes: Routes,
    rng: Keys,
    customer: int,
    bound: float,
    tolls: Tolls,
) -> int:
    """Return the cheapest place, or now and then the next; perhaps none that exceeds `bound`.

    The place that the customer was taken from bounds the search too.
    """
    old = int64(routes.previous[customer])
    if old < routes.end[0] and routes.size[routes.route[old]] and fits(data, routes, old, customer):
        bound = min(bound, tolled_detour(data, routes, old, customer, tolls))
    else:
        old = 0
    bound, place, room = bound if data.customers > EXACT_UP_TO else np.inf, 0, 0.0
    while True:
        found = cheapest_below(data, routes, customer, bound, tolls)
        if place:
            routes.room[place] = room
            return found if found else place
        if not found or uniform(rng) >= BLINK:
            return found if found else old
        place, room, bound = found, routes.room[found], np.inf
        routes.room[place] = -np.inf


@inlined
def weighted_place(
    data: ProblemData,
    cost_data: CostData,
    routes: Routes,
    rng: Keys,
    buffers: Buffers,
    lane: Lane,
    near: Ints,
    customer: int,
    vacant: int,
) -> int:
    """Try the neighbours' routes, the changed ones and the vacant one; if none will do, all."""
    listed, place, journal = buffers.candidates, 0, buffers.journal
    for everywhere in range(data.customers < NEAR_ROUTES_FROM, 2):
        count = 0
        if everywhere:
            for head in heads(data, routes):
                listed[count] = head
                count += routes.size[head] > 0
        else:
            for index in range(1, NEAR + 1):
                count = add_route(listed, count, int64(routes.route[near[index]]))
            for index in range(journal.filled[0]):
                head = int64(journal.changed[index])
                count = add_route(listed, count, head if routes.size[head] else 0)
        count = add_route(listed, count, vacant)
        figures = buffers.accepted_figures
        place = costs.best_insertion(
            data, cost_data, lane.weights, figures, routes, rng, customer, listed[:count]
        )
        if place:
            break
    return place
