"""A real fleet's rules on the host: a route's `Tally`, and what it breaks and costs.

Times join as the segments of Vidal, Crainic, Gendreau and Prins (2013). A vehicle that is late
goes back in time to the deadline (time warp), so that lateness does not spread along the route.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from jaxvrp.routes.data import TOLERANCE
from jaxvrp.routes.fleet.data import FleetData
from jaxvrp.support.compiled import inlined


class Timing(NamedTuple):
    """A stretch of a route, begun at the best time."""

    duration: float
    warp: float
    earliest: float  # beginning that gives that duration and warp
    latest: float


@inlined
def larger(a: float, b: float) -> float:
    """A maximum without the cost of passing NaN on."""
    return a if a > b else b


@inlined
def smaller(a: float, b: float) -> float:
    return a if a < b else b


@inlined
def join(first: Timing, travel: float, second: Timing) -> Timing:
    between = first.duration - first.warp + travel
    wait = larger(second.earliest - between - first.latest, 0.0)
    warp = larger(first.earliest + between - second.latest, 0.0)
    return Timing(
        first.duration + second.duration + travel + wait,
        first.warp + second.warp + warp,
        larger(second.earliest - between, first.earliest) - wait,
        smaller(second.latest - between, first.latest) + warp,
    )


@inlined
def on_time(first: Timing, travel: float, second: Timing) -> bool:
    return first.earliest + first.duration - first.warp + travel <= second.latest


@inlined
def at_start(data: FleetData, kind: int) -> Timing:
    return Timing(0.0, 0.0, data.kinds[kind].opens, data.kinds[kind].last_departure)


@inlined
def at_customer(data: FleetData, customer: int) -> Timing:
    site = data.sites[customer]
    return Timing(site.service, 0.0, site.ready, site.deadline)


@inlined
def at_end(data: FleetData, kind: int) -> Timing:
    return Timing(0.0, 0.0, -np.inf, data.kinds[kind].closes)


class Tally(NamedTuple):
    """A whole route."""

    length: float
    stops: float
    overload: float  # in typical orders
    duration: float
    busy: float  # driving and serving
    warp: float
    departure: float


class Faults(NamedTuple):
    """By how much a route breaks its rules, in three units."""

    load: float  # in typical orders
    time: float
    distance: float


@inlined
def beyond(excess: float) -> float:
    return excess if excess > TOLERANCE else 0.0


@inlined
def overload(data: FleetData, kind: int, load: int, peak: float) -> float:
    return beyond(peak - data.capacity[kind, load]) * data.shares[load]


@inlined
def faults_of(data: FleetData, kind: int, tally: Tally) -> Faults:
    vehicle = data.kinds[kind]
    return Faults(
        tally.overload + larger(tally.stops - vehicle.max_stops, 0.0),
        beyond(tally.warp) + beyond(tally.duration - vehicle.max_duration),
        beyond(tally.length - vehicle.max_distance),
    )


@inlined
def holds(data: FleetData, kind: int, tally: Tally) -> bool:
    faults = faults_of(data, kind, tally)
    return faults.load + faults.time + faults.distance == 0


@inlined
def cost_of(data: FleetData, kind: int, tally: Tally) -> float:
    vehicle = data.kinds[kind]
    time = vehicle.time_cost * tally.duration
    return vehicle.fixed_cost + vehicle.distance_cost * tally.length + time


@inlined
def alone(data: FleetData, kind: int, customer: int) -> Tally:
    """Return the tally of a route with one customer."""
    start, end, excess = data.kinds[kind].start, data.kinds[kind].end, 0.0
    for load in range(len(data.shares)):
        peak = larger(data.delivery[customer, load], data.pickup[customer, load])
        excess += overload(data, kind, load, peak)
    out, home = data.travel_into[customer, start], data.travel[customer, end]
    served = join(at_start(data, kind), out, at_customer(data, customer))
    whole, busy = join(served, home, at_end(data, kind)), out + data.sites[customer].service + home
    length = data.distance_into[customer, start] + data.distance[customer, end]
    return Tally(length, 1.0, excess, whole.duration, busy, whole.warp, whole.earliest)
