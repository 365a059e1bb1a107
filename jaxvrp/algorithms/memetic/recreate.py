"""One step of the search: remove strings of customers, then insert them again greedily."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from jaxvrp.algorithms.memetic import costs as aims
from jaxvrp.algorithms.memetic.costs import Wishes
from jaxvrp.algorithms.memetic.ruin import cross_nearby, exchange_tails, order, remove_strings
from jaxvrp.routes.data import Network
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
from jaxvrp.support.compiled import inlined, wide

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


class Spare(NamedTuple):
    """Working memory beyond `Scratch`."""

    accepted: Routes
    absent: Ints  # [N]; left out of the accepted plan
    pending: Ints  # [2N + 1]
    keys: Floats  # [N]
    figures: Floats  # of the candidate
    accepted_figures: Floats


def new_spare(customers: int) -> Spare:
    lists = (np.zeros(size, np.int32) for size in (customers + 1, 2 * customers + 1))
    return Spare(new_routes(customers), *lists, np.zeros(customers), *np.zeros((2, aims.FIGURES)))  # type: ignore[call-arg,arg-type]


@inlined
def total_length(network: Network, routes: Routes) -> float:
    total = 0.0
    for head in heads(network, routes):
        total += routes.length[head]
    return total


@inlined
def blinking_insertion(network: Network, routes: Routes, rng: Keys, customer: int) -> int:
    place, room = 0, 0.0
    while True:
        found = cheapest_insertion(network, routes, customer)
        if place:
            routes.room[place] = room
            return found if found else place
        if not found or uniform(rng) >= BLINK:
            return found
        place, room = found, routes.room[found]
        routes.room[place] = -np.inf


@inlined
def ruin(
    network: Network,
    routes: Routes,
    rng: Keys,
    neighbours: Ints,
    spare: Spare,
    task: Task,
    absent: int,
) -> int:
    """List the absent customers and newly removed ones in `spare.pending`, and count them."""
    for index in range(absent):
        spare.pending[index] = spare.absent[index]
    centre = 1 + below(rng, network.customers)
    if absent and uniform(rng) < 0.5:
        centre = wide(spare.absent[below(rng, absent)])
    used = count_routes(network, routes)
    if routes.route[centre] and uniform(rng) < TAIL_CHANCE:
        if used < task.cap and uniform(rng) < NEW_ROUTE_CHANCE:
            exchange_tails(network, routes, centre, empty_route(network, routes))
        else:
            cross_nearby(network, routes, rng, neighbours[centre])
    longest = min(task.longest, network.customers / max(used, 1))
    strings = 1 + wide(uniform(rng) * max(4 * task.removed / (1 + longest) - 1, 1.0))
    return remove_strings(
        network, routes, rng, neighbours[centre], strings, longest, spare.pending, absent
    )


@inlined
def price(task: Task, lane: Lane, customer: int) -> float:
    return task.penalty * (1 + lane.absences[customer] * PRICE_RISE)


@inlined
def recreate(
    network: Network,
    wishes: Wishes,
    scratch: Scratch,
    spare: Spare,
    task: Task,
    lane: Lane,
    count: int,
    budget: float,
) -> int:
    """Insert the pending customers; count those left at the list's start, or give -1 on giving up.

    It gives up once the plan costs more than `budget`, since inserting seldom makes it cheaper.
    """
    routes, rng, left = scratch.routes, scratch.rng, 0
    order(network, rng, spare.pending[:count], spare.keys)
    free = task.cap - count_routes(network, routes)
    vacant = empty_route(network, routes) if free > 0 else 0
    forced = uniform(rng) < NEW_ROUTE_CHANCE
    cost = total_length(network, routes) if task.plain else -np.inf
    for index in range(count):
        customer = wide(spare.pending[index])
        opens = vacant > 0 and fits(network, routes, vacant, customer)
        if opens and forced and index == 0:
            place = vacant
        elif task.plain:
            place = blinking_insertion(network, routes, rng, customer)
            if opens and (
                not place
                or detour(network, routes, vacant, customer)
                < detour(network, routes, place, customer)
            ):
                place = vacant
        else:
            figures = spare.accepted_figures
            place = aims.best_insertion(
                network, wishes, lane.weights, figures, routes, rng, customer, vacant
            )
        cost += detour(network, routes, place, customer) if place else price(task, lane, customer)
        if cost > budget:
            return -1
        if place:
            link(network, routes, place, customer)
            schedule(network, routes, wide(routes.route[place]))
        else:
            spare.pending[left] = customer
            left += 1
        if place and place == vacant:
            free -= 1
            vacant = empty_route(network, routes) if free else 0
    return left
