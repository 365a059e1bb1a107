"""Inserting the pending customers one by one, each where it adds least to the lane's price."""

from __future__ import annotations

import numpy as np

from jaxvrp.algorithms.memetic.fleet.aim import (
    Aim,
    appraise,
    price_of,
)
from jaxvrp.algorithms.memetic.fleet.placing import (
    cheapest_place,
    cheapest_vehicle,
    list_places,
)
from jaxvrp.algorithms.memetic.fleet.ruin import open_route
from jaxvrp.algorithms.memetic.fleet.task import Buffers, Task, save
from jaxvrp.routes.fleet.data import FleetData
from jaxvrp.routes.fleet.linked import (
    FleetRoutes,
    count_routes,
    is_free,
    link,
    schedule,
    set_kind,
    tally_of,
)
from jaxvrp.routes.fleet.rules import Tally, overload
from jaxvrp.support.arrays import Floats, Ints, Keys
from jaxvrp.support.chance import below, uniform
from jaxvrp.support.compiled import inlined, int64

BLINK = 0.01  # chance of overlooking a place
WILD_BLINK = 0.5
WIDE_ROUTES = 3  # a step tries the ends of all routes with the chance of this many in all
OPEN_CHANCE = 0.2  # that its first customer opens a route, whatever that costs
EAGER_CHANCE = 0.3  # that it takes optional customers to be worth up to twice their price


@inlined
def order(data: FleetData, aim: Aim, rng: Keys, customers: Ints, keys: Floats) -> None:
    """Sort customers for reinsertion, by a rule drawn at random."""
    rule, depot = below(rng, 16), data.kinds[below(rng, len(data.kinds))].start
    for index in range(len(customers)):
        customer = customers[index]
        key, site = uniform(rng), data.sites[customer]
        if 5 <= rule < 8:
            key = -data.delivery[customer, below(rng, len(data.shares))]
        elif 8 <= rule < 11:
            key = data.distance[customer, depot] * (1 if rule == 10 else -1)
        elif rule == 11 and site.prize:
            key = -aim.prices[customer]
        elif rule >= 11 and site.deadline < np.inf:
            opens, closes = site.ready, site.deadline
            key = closes - opens if rule < 14 else opens if rule == 14 else -closes
        place = index
        while place and keys[place - 1] > key:
            keys[place], customers[place] = keys[place - 1], customers[place - 1]
            place -= 1
        keys[place], customers[place] = key, customer


@inlined
def choose_twin(
    data: FleetData, aim: Aim, tolls: Floats, routes: FleetRoutes, twins: Ints, head: int
) -> bool:
    """Give a scheduled route the free twin of its kind that is cheapest; say if that changed it."""
    own = chosen = int64(routes.kind[head])
    if twins[own, 0] < 0 or not routes.size[head]:
        return False
    length, stops, _, duration, busy, warp, departure = tally = tally_of(routes, head)
    least = price_of(data, aim, tolls, own, tally)
    for index in range(twins.shape[1]):
        kind, excess = int64(twins[own, index]), 0.0
        if kind < 0:
            break
        if is_free(data, routes, kind):
            for load in range(len(data.shares)):
                excess += overload(data, kind, load, routes.peaks[head, load].after)
            tally = Tally(length, stops, excess, duration, busy, warp, departure)
            price = price_of(data, aim, tolls, kind, tally)
            if price < least:
                chosen, least = kind, price
    if chosen != own:
        set_kind(data, routes, head, chosen)
    return chosen != own


@inlined
def settle(
    data: FleetData,
    aim: Aim,
    tolls: Floats,
    routes: FleetRoutes,
    buffers: Buffers,
    twins: Ints,
    stale: bool,
    refits: bool,
) -> float:
    """Bring the changed routes up to date, and return how much dearer they are than they were."""
    rise = 0.0
    for index in range(buffers.counts[0]):
        saved = buffers.saved[index]
        for turn in range(not stale, 1 + refits):
            if not turn or choose_twin(data, aim, tolls, routes, twins, saved.head):
                schedule(data, routes, saved.head)
                appraise(data, aim, tolls, routes, saved.head, buffers.accounts[saved.head])
        rise += buffers.accounts[saved.head].price - saved.price
    return rise


@inlined
def recreate(
    data: FleetData,
    aim: Aim,
    tolls: Floats,
    routes: FleetRoutes,
    buffers: Buffers,
    rng: Keys,
    task: Task,
    count: int,
    budget: float,
    wild: bool,
) -> int:
    """Insert the pending customers; count those left at the list's start, or give -1 on giving up.

    It gives up once it has spent the `budget`, since inserting seldom makes a plan cheaper.
    A `wild` step chooses half at random, and so meets plans that no weighted sum leads to.
    """
    order(data, aim, rng, buffers.pending[:count], buffers.keys)
    left, opens, wide = (
        0,
        uniform(rng) < OPEN_CHANCE,
        uniform(rng) * count_routes(routes) < WIDE_ROUTES,
    )
    eagerness = 1 + uniform(rng) if uniform(rng) < EAGER_CHANCE else 1.0
    for index in range(count):
        customer = int64(buffers.pending[index])
        most = np.inf if data.required[customer] else eagerness * aim.prices[customer]
        place, kind, least = int64(0), int64(-1), min(most, budget)
        if wild and not data.required[customer]:
            least = np.inf if uniform(rng) < 0.5 else -np.inf
        if (opens and index == 0) or (wild and uniform(rng) < OPEN_CHANCE):
            only = below(rng, len(data.kinds))
            kind = cheapest_vehicle(data, aim, tolls, routes, customer, np.inf, only)[0]
        for turn in range(2 * (kind < 0)):
            buffers.counts[1] += 1
            places = list_places(data, routes, buffers, task, customer, wide or turn > 0)
            place, least = cheapest_place(
                data,
                aim,
                tolls,
                routes,
                buffers,
                rng,
                task,
                customer,
                places,
                least,
                WILD_BLINK if wild else BLINK,
            )
            kind, least = cheapest_vehicle(data, aim, tolls, routes, customer, least, int64(-1))
            if least < np.inf:
                break
        if kind >= 0:
            place = open_route(data, routes, buffers, kind)
        if place:
            head = int64(routes.route[place])
            save(routes, buffers, head)
            if kind < 0 and buffers.offers[head].kind != routes.kind[head]:
                set_kind(data, routes, head, buffers.offers[head].kind)
            link(data, routes, place, customer)
            schedule(data, routes, head)
            budget += buffers.accounts[head].price
            appraise(data, aim, tolls, routes, head, buffers.accounts[head])
            budget -= buffers.accounts[head].price
        else:
            budget -= most / eagerness if budget < np.inf else 0.0
            buffers.pending[left], left = customer, left + 1
        if budget < 0:
            return -1
    return left
