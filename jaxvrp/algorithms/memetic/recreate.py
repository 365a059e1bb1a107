"""One step of the search: remove strings of customers, then insert them again greedily."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from jaxvrp.algorithms.memetic import costs
from jaxvrp.algorithms.memetic.costs import CostData
from jaxvrp.algorithms.memetic.ruin import cross_nearby, exchange_tails, order, remove_strings
from jaxvrp.routes.data import ProblemData
from jaxvrp.routes.insertion import cheapest_insertion, detour, fits
from jaxvrp.routes.linked import (
    Routes,
    count_routes,
    empty_route,
    heads,
    link,
    new_routes,
    schedule,
)
from jaxvrp.routes.scratch import Scratch
from jaxvrp.support.arrays import Floats, Ints, Keys
from jaxvrp.support.chance import below, uniform
from jaxvrp.support.compiled import inlined, int64

BLINK = 0.02  # chance of overlooking the cheapest place
TAIL_CHANCE = 0.15  # that a step begins by exchanging two routes' tails
NEW_ROUTE_CHANCE = 0.2  # of opening a route that the cap allows, though no one customer gains by it
PRICE_RISE = 0.002  # of a customer's penalty, for each step that it was left out


class Task(NamedTuple):
    steps: int
    cap: int  # on routes
    floor: int  # if below the cap, squeeze routes out down to this many
    plain: bool  # distance is all that counts
    first_temperature: float
    last_temperature: float
    penalty: float  # for leaving a customer out
    removed: float  # customers in a step, on average
    longest: float  # string


class Lane(NamedTuple):
    """One annealing chain's own arrays."""

    weights: Floats  # by objective
    absences: Ints  # [N + 1]
    tour: Ints  # [2N]; where it stands, perhaps with customers left out
    best: Ints  # [2N]; the best whole plan of this call, if any


class Buffers(NamedTuple):
    """Working memory beyond `Scratch`."""

    accepted: Routes
    absent: Ints  # [N]; left out of the accepted plan
    pending: Ints  # [2N + 1]
    keys: Floats  # [N]
    figures: Floats  # of the candidate
    accepted_figures: Floats


def new_buffers(customers: int) -> Buffers:
    absent, pending = (np.zeros(size, np.int32) for size in (customers + 1, 2 * customers + 1))
    figures, accepted = np.zeros((2, costs.FIGURES))
    return Buffers(new_routes(customers), absent, pending, np.zeros(customers), figures, accepted)


@inlined
def total_length(data: ProblemData, routes: Routes) -> float:
    total = 0.0
    for head in heads(data, routes):
        total += routes.length[head]
    return total


@inlined
def blinking_insertion(data: ProblemData, routes: Routes, rng: Keys, customer: int) -> int:
    place, room = 0, 0.0
    while True:
        found = cheapest_insertion(data, routes, customer)
        if place:
            routes.room[place] = room
            return found if found else place
        if not found or uniform(rng) >= BLINK:
            return found
        place, room = found, routes.room[found]
        routes.room[place] = -np.inf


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
    centre = 1 + below(rng, data.customers)
    if absent and uniform(rng) < 0.5:
        centre = int64(buffers.absent[below(rng, absent)])
    used = count_routes(data, routes)
    if routes.route[centre] and uniform(rng) < TAIL_CHANCE:
        if used < task.cap and uniform(rng) < NEW_ROUTE_CHANCE:
            exchange_tails(data, routes, centre, empty_route(data, routes))
        else:
            cross_nearby(data, routes, rng, neighbours[centre])
    longest = min(task.longest, data.customers / max(used, 1))
    strings = 1 + int64(uniform(rng) * max(4 * task.removed / (1 + longest) - 1, 1.0))
    return remove_strings(
        data, routes, rng, neighbours[centre], strings, longest, buffers.pending, absent
    )


@inlined
def price(task: Task, lane: Lane, customer: int) -> float:
    return task.penalty * (1 + lane.absences[customer] * PRICE_RISE)


@inlined
def recreate(
    data: ProblemData,
    cost_data: CostData,
    scratch: Scratch,
    buffers: Buffers,
    task: Task,
    lane: Lane,
    count: int,
    budget: float,
) -> int:
    """Insert the pending customers; count those left at the list's start, or give -1 on giving up.

    It gives up once the plan costs more than `budget`, since inserting seldom makes it cheaper.
    """
    routes, rng, left = scratch.routes, scratch.rng, 0
    order(data, rng, buffers.pending[:count], buffers.keys)
    free = task.cap - count_routes(data, routes)
    vacant = empty_route(data, routes) if free > 0 else 0
    forced = uniform(rng) < NEW_ROUTE_CHANCE
    cost = total_length(data, routes) if task.plain else -np.inf
    for index in range(count):
        customer = int64(buffers.pending[index])
        opens = vacant > 0 and fits(data, routes, vacant, customer)
        if opens and forced and index == 0:
            place = vacant
        elif task.plain:
            place = blinking_insertion(data, routes, rng, customer)
            if opens and (
                not place
                or detour(data, routes, vacant, customer) < detour(data, routes, place, customer)
            ):
                place = vacant
        else:
            figures = buffers.accepted_figures
            place = costs.best_insertion(
                data, cost_data, lane.weights, figures, routes, rng, customer, vacant
            )
        cost += detour(data, routes, place, customer) if place else price(task, lane, customer)
        if cost > budget:
            return -1
        if place:
            link(data, routes, place, customer)
            schedule(data, routes, int64(routes.route[place]))
        else:
            buffers.pending[left] = customer
            left += 1
        if place and place == vacant:
            free -= 1
            vacant = empty_route(data, routes) if free else 0
    return left
