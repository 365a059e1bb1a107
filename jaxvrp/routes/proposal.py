"""What a fleet's route would be after an edit, and what it would break, in O(1) from its labels."""

from __future__ import annotations

from typing import NamedTuple

from jaxvrp.routes.data import TOLERANCE, Data
from jaxvrp.routes.linked import Routes
from jaxvrp.support.compiled import inlined, int64, unsigned
from jaxvrp_kernels.cpu.compiled import register_rules
from jaxvrp_kernels.cpu.tuples import above, read
from jaxvrp_kernels.resources import load, time, vehicle
from jaxvrp_kernels.resources.load import LoadSegment
from jaxvrp_kernels.resources.vehicle import Segment

register_rules()


class Proposal(NamedTuple):
    """A route up to one node, then a customer unless that is 0, then all that follows a node.

    The nodes are the same for an insertion. For a removal the second follows the first.
    """

    before: int
    customer: int
    after: int


class Violations(NamedTuple):
    """By how much a route breaks its rules; also a weight or a count for each of these."""

    load: float  # in typical orders
    time: float
    distance: float
    limit: float  # of those that a search sets itself, as a distance


class RouteStats(NamedTuple):
    length: float
    duration: float
    waiting: float
    departure: float
    violations: Violations


NO_VIOLATIONS = Violations(0.0, 0.0, 0.0, 0.0)
STATS = RouteStats(0.0, 0.0, 0.0, 0.0, NO_VIOLATIONS)
SEGMENT = vehicle.visit(0.0, 0.0, 0.0)
NO_LOAD = LoadSegment(0.0, 0.0, 0.0)
LOADS = NO_LOAD, NO_LOAD


@inlined
def holds(violations: Violations) -> bool:
    return violations.load + violations.time + violations.distance == 0


@inlined
def stats_at(routes: Routes, head: int) -> RouteStats:
    return read(routes.fleet.stats, head, STATS)


@inlined
def load_of(data: Data, customer: int, which: int) -> LoadSegment:
    return load.visit(data.fleet.delivery[customer, which], data.fleet.pickup[customer, which])


@inlined
def overload_of(data: Data, kind: int, which: int, peak: float) -> float:
    excess = load.overload(peak, data.fleet.capacity[unsigned(kind), unsigned(which)])
    return above(excess, TOLERANCE) * data.fleet.shares[unsigned(which)]


@inlined
def overload_with(data: Data, routes: Routes, proposal: Proposal, kind: int) -> float:
    (before, customer, after), loads = proposal, len(data.fleet.shares)
    total, rows, delivery = 0.0, routes.fleet.loads, data.fleet.delivery
    head, removed = int64(routes.route[unsigned(before)]), unsigned(after * (after != before))
    for which in range(loads):
        if data.fleet.collects:
            first = read(rows, before * loads + which, LOADS)[0]
            rest = read(rows, after * loads + which, LOADS)[1]
            peak = load.peak(load.join(load.join(first, load_of(data, customer, which)), rest))
        else:
            peak = read(rows, head * loads + which, LOADS)[1].delivered
            peak += delivery[unsigned(customer), which] - delivery[removed, which]
        total += overload_of(data, kind, which, peak)
    return total


@inlined
def segment_at(data: Data, customer: int) -> Segment:
    return vehicle.visit(data.ready[customer], data.due[customer], data.service[customer])


@inlined
def joined(first: Segment, travel: float, length: float, second: Segment) -> Segment:
    return vehicle.join_with_warp(vehicle.advance(first, travel, length), second)


@inlined
def by_way_of(
    data: Data, first: Segment, origin: int, customer: int, target: int, second: Segment
) -> Segment:
    """Join two segments, which end and begin at these sites, through a customer unless it is 0."""
    if customer:
        row = unsigned(customer)
        there = data.travel_into[row, origin], data.distance_into[row, origin]
        first, origin = joined(first, *there, segment_at(data, row)), row
    return joined(first, data.travel[origin, target], data.distance[origin, target], second)


@inlined
def stats_of(data: Data, kind: int, route: Segment, overload: float) -> RouteStats:
    own = data.fleet.kinds[unsigned(kind)]
    stops, overtime, overdistance = vehicle.by_unit(above(vehicle.excess(own, route), TOLERANCE))
    late = above(route.time.warp, TOLERANCE) + overtime
    return RouteStats(
        route.length,
        vehicle.duration(own, route),
        time.waiting(route.time, own.opens),
        time.departure(route.time, own.opens),
        Violations(overload + stops, late, overdistance, 0.0),
    )


@inlined
def evaluate(
    data: Data, routes: Routes, proposal: Proposal, kind: int, overload: float
) -> RouteStats:
    """Take the route's kind or a twin, and the `overload_with`, which is often known already."""
    (before, customer, after), labels = proposal, routes.fleet
    origin, target = labels.origin[unsigned(before)], routes.target[unsigned(after)]
    first, rest = read(labels.before, before, SEGMENT), read(labels.after, after, SEGMENT)
    route = by_way_of(data, first, unsigned(origin), customer, unsigned(target), rest)
    return stats_of(data, kind, route, overload)


@inlined
def alone(data: Data, kind: int, customer: int) -> RouteStats:
    """Evaluate a new route with one customer."""
    own, overload = data.fleet.kinds[kind], 0.0
    for which in range(len(data.fleet.shares)):
        overload += overload_of(data, kind, which, load.peak(load_of(data, customer, which)))
    origin, target = unsigned(own.start), unsigned(own.end)
    route = by_way_of(data, vehicle.start(own), origin, customer, target, vehicle.end(own))
    return stats_of(data, kind, route, overload)


@inlined
def cost_of(data: Data, kind: int, stats: RouteStats) -> float:
    return vehicle.cost(data.fleet.kinds[kind], stats.length, stats.duration)
