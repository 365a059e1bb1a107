"""Where a customer adds least to a lane's price: in a route, or in a vehicle of its own."""

from __future__ import annotations

import numpy as np

from jaxvrp.algorithms.memetic.fleet.aim import (
    LOAD_TOLL,
    Aim,
    price_of,
    price_of_visits,
    walk_route,
)
from jaxvrp.algorithms.memetic.fleet.task import Buffers, Task
from jaxvrp.routes.fleet.data import FleetData, Records
from jaxvrp.routes.fleet.insertion import detour, overload_with, tally_with
from jaxvrp.routes.fleet.linked import (
    FleetRoutes,
    count_routes,
    is_free,
)
from jaxvrp.routes.fleet.rules import alone
from jaxvrp.routes.linked import heads
from jaxvrp.support.arrays import Floats, Ints, Keys
from jaxvrp.support.chance import uniform
from jaxvrp.support.compiled import inlined, int64

COMPANIONS = 20  # beside which an insertion is tried; those that are left out do not count


@inlined
def list_places(
    data: FleetData, routes: FleetRoutes, buffers: Buffers, task: Task, customer: int, wide: bool
) -> int:
    """List the places beside a customer's companions and at the ends of the changed routes.

    If `wide`, add the ends of every route. Return how many there are.
    """
    places, near, count = buffers.places, task.companions[customer], 0
    for index in range(1, len(near)):
        other = np.uint32(near[index])
        head = routes.route[other]
        places[count], places[count + 1] = other, routes.previous[other]
        count += 2 * ((head > 0) & data.skilled[customer, routes.kind[head]])
        if count >= 2 * COMPANIONS:
            break
    for index in range(buffers.counts[0]):
        head = buffers.saved[index].head
        places[count], places[count + 1] = head, routes.previous[head]
        count += 2 * (routes.size[head] > 0)
    if wide:
        for head in heads(data, routes):
            places[count], places[count + 1] = head, routes.previous[head]
            count += 2 * (routes.size[head] > 0)
    return count


@inlined
def make_offer(
    data: FleetData,
    aim: Aim,
    tolls: Floats,
    routes: FleetRoutes,
    twins: Ints,
    head: int,
    customer: int,
    offer: Records,
) -> None:
    """Note the least that a route asks for a customer beside the detour, and with which kind.

    Where the load would pass the capacity, that may be a larger twin.
    """
    own, tally = int64(routes.kind[head]), routes.tallies[head]
    offer.kind, offer.least, offer.rate = own, np.inf, aim.rates[own].distance
    if not data.skilled[customer, own]:
        return
    offer.overload = (
        tally.overload if data.collects else overload_with(data, routes, head, customer, own)
    )
    offer.least = tolls[LOAD_TOLL] * (offer.overload - tally.overload)
    now = aim.rates[own].fixed + offer.rate * tally.length + tolls[LOAD_TOLL] * tally.overload
    for index in range(twins.shape[1] * (offer.overload > 0 and not data.collects)):
        kind = int64(twins[own, index])
        if kind < 0:
            break
        rates = aim.rates[kind]
        least = rates.fixed + rates.distance * tally.length - now
        if least < offer.least and is_free(data, routes, kind):
            excess = overload_with(data, routes, head, customer, kind)
            least += tolls[LOAD_TOLL] * excess
            if least < offer.least:
                offer.kind, offer.least, offer.rate, offer.overload = (
                    kind,
                    least,
                    rates.distance,
                    excess,
                )
    if not aim.steady or tally.length > data.far:
        offer.least = -np.inf


@inlined
def cheapest_place(
    data: FleetData,
    aim: Aim,
    tolls: Floats,
    routes: FleetRoutes,
    buffers: Buffers,
    rng: Keys,
    task: Task,
    customer: int,
    count: int,
    least: float,
    blink: float,
) -> tuple[int, float]:
    """Return the listed place that adds least, and what; or 0 if none adds less than `least`."""
    place, turn = int64(0), buffers.counts[1]
    for index in range(count):
        node = int64(buffers.places[index])
        head = int64(routes.route[node])
        offer = buffers.offers[head]
        if offer.turn != turn:
            offer.turn = turn
            make_offer(data, aim, tolls, routes, task.twins, head, customer, offer)
        if offer.least >= least:
            continue
        added = detour(data, routes, node, customer)
        if offer.least + offer.rate * added >= least:
            continue
        excess = (
            overload_with(data, routes, node, customer, offer.kind)
            if data.collects
            else offer.overload
        )
        tally, account = (
            tally_with(data, routes, node, customer, added, excess),
            buffers.accounts[head],
        )
        rise = price_of(data, aim, tolls, offer.kind, tally) - account.price
        if aim.walks or aim.noise.active:
            # An insertion may lower what is owed for soft windows, or bring two old arcs back.
            soft = aim.visits.deviation + aim.visits.missed > 0
            if rise + min(account.walked + 2 * aim.visits.kept, 0 if soft else np.inf) >= least:
                continue
            rise += price_of_visits(
                aim, walk_route(data, aim, routes, node, customer, tally.departure)
            )
        if rise < least and uniform(rng) >= blink:
            place, least = node, rise
    return place, least


@inlined
def cheapest_vehicle(
    data: FleetData,
    aim: Aim,
    tolls: Floats,
    routes: FleetRoutes,
    customer: int,
    least: float,
    only: int,
) -> tuple[int, float]:
    """Return the free kind that serves a customer alone for least, and that; or -1.

    `only` names the one kind to try, unless it is -1.
    """
    chosen = int64(-1)
    for kind in range(len(data.kinds) * (count_routes(routes) < aim.cap)):
        vehicle, rates = data.kinds[kind], aim.rates[kind]
        price = rates.fixed + rates.distance * data.distance_into[customer, vehicle.start]
        usable = (only < 0 or kind == only) and is_free(data, routes, kind)
        if price < least and usable and data.skilled[customer, kind]:
            price = price_of(data, aim, tolls, kind, alone(data, kind, customer))
            if price < least:
                chosen, least = kind, price
    return chosen, least
