"""One step of the search: remove strings of customers, then insert them again greedily."""

from __future__ import annotations

import numpy as np

from jaxvrp.algorithms.memetic.costs import DISTANCE, ROUTES, CostData
from jaxvrp.algorithms.memetic.placing import shortest_place, weighted_place
from jaxvrp.algorithms.memetic.ruin import cross_at_cuts, cross_nearby, order, remove_strings
from jaxvrp.algorithms.memetic.task import Buffers, Lane, Task
from jaxvrp.routes.data import ProblemData
from jaxvrp.routes.exchanges import exchange_tails
from jaxvrp.routes.insertion import detour, fits, splice, tolled_detour
from jaxvrp.routes.journal import growth, note, toll_growth, vacant_route
from jaxvrp.routes.linked import Routes
from jaxvrp.routes.rules import Tolls
from jaxvrp.routes.scratch import Scratch
from jaxvrp.support.arrays import Ints, Keys
from jaxvrp.support.chance import below, uniform
from jaxvrp.support.compiled import inlined, int64

TAIL_CHANCE = 0.15  # that a step begins by exchanging two routes' tails
CUT_TAIL_CHANCE = 0.3  # that it exchanges them after removing strings
NEW_ROUTE_CHANCE = 0.2  # of opening a route that the cap allows, though no one customer gains by it


@inlined
def ruin(
    data: ProblemData,
    routes: Routes,
    rng: Keys,
    neighbours: Ints,
    buffers: Buffers,
    task: Task,
    absent: int,
) -> int:
    """List the absent customers and newly removed ones in `buffers.pending`, and count them."""
    for index in range(absent):
        buffers.pending[index] = buffers.absent[index]
    centre, journal = 1 + below(rng, data.customers), buffers.journal
    if absent and uniform(rng) < 0.5:
        centre = int64(buffers.absent[below(rng, absent)])
    used, near = buffers.accepted_figures[ROUTES], neighbours[centre]
    if routes.route[centre] and uniform(rng) < TAIL_CHANCE:
        if used < task.cap and uniform(rng) < NEW_ROUTE_CHANCE:
            vacant = vacant_route(data, routes, journal)
            note(journal, vacant)
            note(journal, int64(routes.route[centre]))
            exchange_tails(data, routes, centre, vacant)
        else:
            cross_nearby(data, routes, journal, rng, near, centre)
    longest = min(task.longest, data.customers / max(used, 1))
    strings = 1 + int64(uniform(rng) * max(4 * task.removed / (1 + longest) - 1, 1.0))
    crosses = uniform(rng) < CUT_TAIL_CHANCE
    strings = max(strings, 2 * crosses)
    count = remove_strings(
        data, routes, journal, rng, near, strings, longest, buffers.pending, absent
    )
    if crosses and count > absent + 1:
        cross_at_cuts(data, routes, rng, buffers.pending[absent:count])
    return count


@inlined
def price(task: Task, lane: Lane, customer: int) -> float:
    return task.penalty * (1 + lane.absences[customer] * task.rise)


@inlined
def recreate(
    data: ProblemData,
    cost_data: CostData | None,
    neighbours: Ints,
    scratch: Scratch,
    buffers: Buffers,
    task: Task,
    lane: Lane,
    count: int,
    budget: float,
    tolls: Tolls,
) -> int:
    """Insert the pending customers; count those left at the list's start, or give -1 on giving up.

    It gives up once the plan costs more than `budget`, since inserting seldom makes it cheaper.
    """
    routes, rng, journal, left = scratch.routes, scratch.rng, buffers.journal, 0
    order(data, rng, buffers.pending[:count], buffers.keys)
    opened, added = growth(journal, routes)
    free = task.cap - int64(buffers.accepted_figures[ROUTES]) - opened
    vacant = vacant_route(data, routes, journal) if free > 0 else 0
    forced = uniform(rng) < NEW_ROUTE_CHANCE
    cost = (
        buffers.accepted_figures[DISTANCE] + added + toll_growth(data, journal, routes, tolls)
        if cost_data is None
        else -np.inf
    )
    for index in range(count):
        customer = int64(buffers.pending[index])
        opens, near = vacant > 0 and fits(data, routes, vacant, customer), neighbours[customer]
        if opens and forced and index == 0:
            place = vacant
        elif cost_data is None:
            place = shortest_place(data, routes, rng, customer, budget - cost, tolls)
            if opens and (
                not place
                or detour(data, routes, vacant, customer)
                < tolled_detour(data, routes, place, customer, tolls)
            ):
                place = vacant
        else:
            place = weighted_place(
                data, cost_data, routes, rng, buffers, lane, near, customer, vacant
            )
        cost += (
            tolled_detour(data, routes, place, customer, tolls)
            if place
            else price(task, lane, customer)
        )
        if cost > budget:
            return -1
        if place:
            splice(data, routes, place, customer)
            note(journal, int64(routes.route[place]))
        else:
            buffers.pending[left] = customer
            left += 1
        if place and place == vacant:
            free -= 1
            vacant = vacant_route(data, routes, journal) if free else 0
    return left
