"""One step of the search: remove strings of customers, then insert them again greedily."""

from __future__ import annotations

import numpy as np

from jaxvrp.algorithms.memetic.costs import DISTANCE, ROUTES, CostData
from jaxvrp.algorithms.memetic.placing import cost_at, shortest_place, weighted_place
from jaxvrp.algorithms.memetic.ruin import cross_nearby, order, remove_strings
from jaxvrp.algorithms.memetic.task import Buffers, Lane, Task
from jaxvrp.routes.data import ProblemData
from jaxvrp.routes.exchanges import exchange_tails
from jaxvrp.routes.insertion import detour, fits
from jaxvrp.routes.journal import growth, note, overload_growth, vacant_route
from jaxvrp.routes.linked import Routes, link, schedule
from jaxvrp.routes.scratch import Scratch
from jaxvrp.support.arrays import Ints, Keys
from jaxvrp.support.chance import below, uniform
from jaxvrp.support.compiled import inlined, int64

TAIL_CHANCE = 0.15  # that a step begins by exchanging two routes' tails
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
    return remove_strings(
        data, routes, journal, rng, near, strings, longest, buffers.pending, absent
    )


@inlined
def price(task: Task, lane: Lane, customer: int) -> float:
    return task.penalty * (1 + lane.absences[customer] * task.rise)


@inlined
def recreate(
    data: ProblemData,
    cost_data: CostData,
    neighbours: Ints,
    scratch: Scratch,
    buffers: Buffers,
    task: Task,
    lane: Lane,
    count: int,
    budget: float,
    toll: float,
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
        buffers.accepted_figures[DISTANCE] + added + toll * overload_growth(data, journal, routes)
        if task.plain
        else -np.inf
    )
    for index in range(count):
        customer = int64(buffers.pending[index])
        opens, near = vacant > 0 and fits(data, routes, vacant, customer), neighbours[customer]
        if opens and forced and index == 0:
            place = vacant
        elif task.plain:
            place = shortest_place(data, routes, rng, buffers, customer, budget - cost, toll)
            if opens and (
                not place
                or detour(data, routes, vacant, customer)
                < cost_at(data, routes, place, customer, toll)
            ):
                place = vacant
        else:
            place = weighted_place(
                data, cost_data, routes, rng, buffers, lane, near, customer, vacant
            )
        cost += (
            cost_at(data, routes, place, customer, toll) if place else price(task, lane, customer)
        )
        if cost > budget:
            return -1
        if place:
            head = int64(routes.route[place])
            link(data, routes, place, customer)
            schedule(data, routes, head)
            note(journal, head)
        else:
            buffers.pending[left] = customer
            left += 1
        if place and place == vacant:
            free -= 1
            vacant = vacant_route(data, routes, journal) if free else 0
    return left
