"""What a route would be with one more customer, and where that customer fits."""

from __future__ import annotations

import numpy as np

from jaxvrp.routes.fleet.data import FleetData
from jaxvrp.routes.fleet.linked import (
    FleetRoutes,
    count_routes,
    insert,
    is_free,
    open_route,
    timing_in,
)
from jaxvrp.routes.fleet.rules import (
    Tally,
    alone,
    at_customer,
    cost_of,
    holds,
    join,
    larger,
    overload,
)
from jaxvrp.support.compiled import inlined, int64, step


@inlined
def detour(data: FleetData, routes: FleetRoutes, after: int, customer: int) -> float:
    arc = routes.arcs[after]
    there = data.distance_into[customer, arc.origin]
    return there + data.distance[customer, arc.target] - routes.leg[after]


@inlined
def overload_with(
    data: FleetData, routes: FleetRoutes, after: int, customer: int, kind: int
) -> float:
    """A delivery is on board up to the customer, and a pickup from there on."""
    total, node = 0.0, after if data.collects else int64(routes.route[after])
    for load in range(len(data.shares)):
        peak = routes.peaks[node, load].before + data.delivery[customer, load]
        if data.collects:
            peak = larger(peak, routes.peaks[node, load].after + data.pickup[customer, load])
        total += overload(data, kind, load, peak)
    return total


@inlined
def tally_with(
    data: FleetData, routes: FleetRoutes, after: int, customer: int, added: float, excess: float
) -> Tally:
    """Take the `detour` and the `overload_with`, which as a rule are known already."""
    own, arc = routes.tallies[routes.route[after]], routes.arcs[after]
    if not data.timed:
        return Tally(own.length + added, own.stops + 1, excess, 0.0, 0.0, 0.0, 0.0)
    there, onward = data.travel_into[customer, arc.origin], data.travel[customer, arc.target]
    served = join(timing_in(routes.before[after]), there, at_customer(data, customer))
    whole = join(served, onward, timing_in(routes.after[after]))
    busy = own.busy + there + data.sites[customer].service + onward - arc.travel
    return Tally(
        own.length + added, own.stops + 1, excess, whole.duration, busy, whole.warp, whole.earliest
    )


@inlined
def fits(data: FleetData, routes: FleetRoutes, after: int, customer: int) -> bool:
    kind = int64(routes.kind[routes.route[after]])
    added, excess = (
        detour(data, routes, after, customer),
        overload_with(data, routes, after, customer, kind),
    )
    tally = tally_with(data, routes, after, customer, added, excess)
    return data.skilled[customer, kind] and holds(data, kind, tally)


@step
def cheapest_insertion(data: FleetData, routes: FleetRoutes, customer: int) -> int:
    """Return the feasible place of least added distance in any route that is not empty."""
    place, least = int64(0), np.inf
    for node in range(1, routes.end[0]):
        if routes.route[node] and routes.size[routes.route[node]]:
            added = detour(data, routes, node, customer)
            if added < least and fits(data, routes, node, customer):
                place, least = node, added
    return place


@step
def insert_or_open(data: FleetData, routes: FleetRoutes, place: int, customer: int) -> None:
    """Without a place, take the cheapest free vehicle that can go; if none can, leave it out."""
    chosen, least = int64(0), np.inf
    for kind in range(len(data.kinds) * (not place and count_routes(routes) < data.vehicles)):
        if is_free(data, routes, kind) and data.skilled[customer, kind]:
            tally = alone(data, kind, customer)
            if holds(data, kind, tally) and cost_of(data, kind, tally) < least:
                chosen, least = kind, cost_of(data, kind, tally)
    if place or least < np.inf:
        insert(data, routes, place if place else open_route(data, routes, chosen), customer)
