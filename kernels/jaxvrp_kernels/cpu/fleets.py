"""Scoring and splitting for a real fleet, a route at a time."""

from __future__ import annotations

from typing import Any

import numpy as np

from jaxvrp_kernels import fleet_rules as rules
from jaxvrp_kernels.cpu.compiled import index_at, inlined, int64, unsigned
from jaxvrp_kernels.fleet_rules import (
    Coverage,
    FleetRouteTotals,
    FleetTables,
    FleetVisitTotals,
    Way,
)
from jaxvrp_kernels.resources import load, time, vehicle
from jaxvrp_kernels.resources.load import LoadSegment
from jaxvrp_kernels.resources.time import DurationSegment
from jaxvrp_kernels.rules import add_excess
from jaxvrp_kernels.scalar import cell

LIMITS = len(vehicle.Excess._fields)


@inlined
def way_to(data: FleetTables, kind: int, previous: int, customer: int) -> Way:
    if previous:
        return rules.way_between(data, previous, customer)
    return rules.way_out(data, kind, customer)


@inlined
def overload_of(data: FleetTables, kind: int, route: Any) -> float:
    total = 0.0
    for which in range(data.loads):
        carried = LoadSegment(0.0, 0.0, 0.0)
        for position in range(len(route)):
            carried = load.join(carried, rules.load_of(data, int64(route[position]), which))
        total += rules.overload(data, kind, carried, which)
    return total


@inlined
def add_route(
    data: FleetTables,
    visits: FleetVisitTotals,
    routes: FleetRouteTotals,
    kind: int,
    route: Any,
    trail: Any,
    over: Any,
) -> tuple[FleetVisitTotals, FleetRouteTotals]:
    """Also add to the excesses in `over`.

    Arrivals depend on the departure, and that on the whole route, so this takes two passes.
    """
    own = rules.vehicle_of(data, kind)
    served, previous = vehicle.start(own), int64(0)
    for position in range(len(route)):
        customer = int64(route[position])
        way = way_to(data, kind, previous, customer)
        arrived = rules.drive(served, way)
        trail[position, 0], trail[position, 1] = arrived.time.busy, arrived.time.clock
        trail[position, 2] = way.forbidden
        served, previous = vehicle.join(arrived, rules.visit(data, customer)), customer
    home, previous = rules.way_home(data, kind, previous), int64(0)
    back = rules.finish(own, served, home)
    leaves, excess = time.departure(back.time, own.opens), vehicle.excess(own, back)
    for position in range(len(route)):
        customer, forbidden = int64(route[position]), trail[position, 2]
        arrival = time.end_of(DurationSegment(trail[position, 0], trail[position, 1], 0, 0), leaves)
        visits = rules.add_visit(data, visits, kind, previous, customer, forbidden, arrival)
        previous = customer
    for limit in range(LIMITS):
        over[limit] = add_excess(over[limit], excess[limit])
    return visits, rules.add_route(routes, own, back, home, overload_of(data, kind, route))


@inlined
def coverage(data: FleetTables, customers: int, visits: Any, used: Any) -> Coverage:
    missing = unserved = prizes = repeated = extra = 0.0
    for customer in range(1, customers + 1):
        repeated += max(visits[customer] - 1, 0)
        if not visits[customer]:
            optional = cell(data.node_rows, customer, rules.OPTIONAL)
            missing, unserved = missing + (1 - optional), unserved + optional
            prizes += cell(data.node_rows, customer, rules.PRIZE)
    for kind in range(data.kinds):
        extra += max(used[kind] - rules.vehicle_of(data, kind).count, 0.0)
    return Coverage(missing, unserved, prizes, repeated, extra)


@inlined
def in_range(data: FleetTables, tour: Any, kinds: Any) -> bool:
    valid = True
    for position in range(len(tour)):
        known = (0 <= kinds[position] < data.kinds) | (tour[position] == 0)
        valid &= known & (0 <= tour[position] < data.base.nodes)
    return valid


@inlined
def write(values: Any, row: Any, first: int) -> int:
    for index in range(len(values)):
        row[first + index] = values[index]
    return first + len(values)


def score_tours(call: Any) -> int:
    settings, tables, (tours, kinds), (figures,) = call[0]
    data = rules.data_of(settings[0] > 0, tables[1:])
    customers = min(int64(tables[0][0]), data.base.nodes - 1)
    seen, used = np.empty(data.base.nodes, np.int64), np.empty(data.kinds, np.int64)
    trail, over = np.empty((tours.shape[1], 3)), np.empty(LIMITS)
    for row in range(len(tours)):
        tour, visits, routes, start = tours[row], rules.no_visits(), rules.no_routes(), 0
        seen[:], used[:], over[:] = 0, 0, 0
        for end in range((len(tour) + 1) * in_range(data, tour, kinds[row])):
            if end < len(tour) and tour[end]:
                seen[unsigned(tour[end])] += 1
                continue
            if start < end:
                kind, route = int64(kinds[row, start]), tour[start:end]
                visits, routes = add_route(data, visits, routes, kind, route, trail, over)
                used[kind] += 1
            start = end + 1
        filled = write(routes, figures[row], write(visits, figures[row], 0))
        filled = write(over, figures[row], filled)
        write(coverage(data, customers, seen, used), figures[row], filled)
    return 1


@inlined
def relax(
    data: FleetTables,
    order: Any,
    first: int,
    reach: int,
    kind: int,
    loads: Any,
    best: Any,
    last: Any,
) -> None:
    """Offer each route of a kind that starts at a position to the prefix that it would end."""
    own = rules.vehicle_of(data, kind)
    served, previous = vehicle.start(own), int64(0)
    loads[:] = 0
    for position in range(first, min(first + reach, len(order))):
        customer, overload = index_at(order, position, data.base.nodes - 1), 0.0
        way = way_to(data, kind, previous, customer)
        arrived = rules.drive(served, way)
        visits = rules.add_visit(
            data, rules.no_visits(), kind, previous, customer, way.forbidden, arrived.time.clock
        )
        served, previous = vehicle.join(arrived, rules.visit(data, customer)), customer
        for which in range(data.loads):
            carried = LoadSegment(loads[which, 0], loads[which, 1], loads[which, 2])
            carried = load.join(carried, rules.load_of(data, customer, which))
            write(carried, loads[which], 0)
            overload += rules.overload(data, kind, carried, which)
        if rules.visit_faults(visits) + overload > 0:
            return
        home = rules.way_home(data, kind, customer)
        back = rules.finish(own, served, home)
        route = rules.add_route(rules.no_routes(), own, back, home, 0.0)
        cost, end, size = best[first] + route.cost, position + 1, position + 1 - first
        better = cost < best[end] or (cost == best[end] and size < last[end, 0])
        if better and rules.route_faults(route, vehicle.excess(own, back)) == 0:
            best[end], last[end, 0], last[end, 1] = cost, size, kind


def split_cheapest(call: Any) -> int:
    settings, tables, (permutations,), (starts, kinds) = call[0]
    data, reach = rules.data_of(settings[0] > 0, tables), int64(settings[1])
    size, loads = permutations.shape[1], np.empty((data.loads, 3))
    best, last = np.empty(size + 1), np.empty((size + 1, 2), np.int64)
    for row in range(len(permutations)):
        best[:], best[0], last[:, 0], last[:, 1] = np.inf, 0.0, 1, 0
        for first in range(size):
            for kind in range(data.kinds):
                if best[first] < np.inf and rules.vehicle_of(data, kind).count > 0:
                    relax(data, permutations[row], first, reach, kind, loads, best, last)
        starts[row], kinds[row], end, routes = False, 0, size, 0
        while end:
            end -= last[end, 0]
            starts[row, end] = True
        for end in range(1, size + 1):
            if end == size or starts[row, end]:
                kinds[row, routes], routes = last[end, 1], routes + 1
    return 1
