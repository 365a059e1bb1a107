"""Scoring and splitting for a real fleet, a route at a time."""

from __future__ import annotations

from typing import Any

import numpy as np

from jaxvrp_kernels import fleet_rules as rules
from jaxvrp_kernels.cpu.compiled import index_at, inlined, int64, register_rules, unsigned
from jaxvrp_kernels.fleet_rules import Coverage, FleetData, Load, RouteTotals, Trip, VisitTotals
from jaxvrp_kernels.scalar import cell

register_rules()


@inlined
def arrive(data: FleetData, kind: int, served: Trip, previous: int, customer: int) -> Trip:
    if previous:
        return rules.join(served, rules.leg_between(data, previous, customer))
    return rules.join(served, rules.leg_out(data, kind, customer))


@inlined
def overload_of(data: FleetData, kind: int, route: Any) -> float:
    total = 0.0
    for load in range(data.loads):
        carried = Load(0.0, 0.0, 0.0)
        for position in range(len(route)):
            carried = rules.join_loads(carried, rules.load_of(data, int64(route[position]), load))
        total += rules.overload(data, kind, carried, load)
    return total


@inlined
def add_route(
    data: FleetData, visits: VisitTotals, routes: RouteTotals, kind: int, route: Any, ways: Any
) -> tuple[VisitTotals, RouteTotals]:
    """Arrivals depend on the departure, and that on the whole route, so this takes two passes."""
    trip, previous = rules.depart(data, kind), int64(0)
    for position in range(len(route)):
        customer = int64(route[position])
        trip = arrive(data, kind, trip, previous, customer)
        ways[position, 0], ways[position, 1] = trip.busy, trip.clock
        trip, previous = rules.join(trip, rules.visit(data, customer)), customer
    trip, previous = rules.finish(data, kind, trip, previous), int64(0)
    leaves = rules.departure(data, kind, trip)
    for position in range(len(route)):
        customer, arrival = (
            int64(route[position]),
            max(leaves + ways[position, 0], ways[position, 1]),
        )
        visits, previous = (
            rules.add_visit(data, visits, kind, previous, customer, arrival),
            customer,
        )
    return visits, rules.add_route(data, routes, kind, trip, overload_of(data, kind, route))


@inlined
def coverage(data: FleetData, customers: int, visits: Any, used: Any) -> Coverage:
    missing = unserved = prizes = repeated = extra = 0.0
    for customer in range(1, customers + 1):
        repeated += max(visits[customer] - 1, 0)
        if not visits[customer]:
            optional = cell(data.node_rows, customer, rules.OPTIONAL)
            missing, unserved = missing + (1 - optional), unserved + optional
            prizes += cell(data.node_rows, customer, rules.PRIZE)
    for kind in range(data.kinds):
        extra += max(used[kind] - rules.of_kind(data, kind, rules.COUNT), 0.0)
    return Coverage(missing, unserved, prizes, repeated, extra)


@inlined
def in_range(data: FleetData, tour: Any, kinds: Any) -> bool:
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
    ways = np.empty((tours.shape[1], 2))
    for row in range(len(tours)):
        tour, visits, routes, start = tours[row], rules.no_visits(), rules.no_routes(), 0
        seen[:], used[:] = 0, 0
        for end in range((len(tour) + 1) * in_range(data, tour, kinds[row])):
            if end < len(tour) and tour[end]:
                seen[unsigned(tour[end])] += 1
                continue
            if start < end:
                kind = int64(kinds[row, start])
                visits, routes = add_route(data, visits, routes, kind, tour[start:end], ways)
                used[kind] += 1
            start = end + 1
        filled = write(routes, figures[row], write(visits, figures[row], 0))
        write(coverage(data, customers, seen, used), figures[row], filled)
    return 1


@inlined
def relax(
    data: FleetData, order: Any, first: int, reach: int, kind: int, loads: Any, best: Any, last: Any
) -> None:
    """Offer each route of a kind that starts at a position to the prefix that it would end."""
    trip, previous = rules.depart(data, kind), int64(0)
    loads[:] = 0
    for position in range(first, min(first + reach, len(order))):
        customer, overload = index_at(order, position, data.base.nodes - 1), 0.0
        trip = arrive(data, kind, trip, previous, customer)
        visits = rules.add_visit(data, rules.no_visits(), kind, previous, customer, trip.clock)
        trip, previous = rules.join(trip, rules.visit(data, customer)), customer
        for load in range(data.loads):
            carried = Load(loads[load, 0], loads[load, 1], loads[load, 2])
            carried = rules.join_loads(carried, rules.load_of(data, customer, load))
            write(carried, loads[load], 0)
            overload += rules.overload(data, kind, carried, load)
        if rules.visit_faults(visits) + overload > 0:
            return
        back = rules.finish(data, kind, trip, customer)
        route = rules.add_route(data, rules.no_routes(), kind, back, 0.0)
        cost, end, size = best[first] + route.cost, position + 1, position + 1 - first
        better = cost < best[end] or (cost == best[end] and size < last[end, 0])
        if better and rules.route_faults(route) == 0:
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
                if best[first] < np.inf and rules.of_kind(data, kind, rules.COUNT) > 0:
                    relax(data, permutations[row], first, reach, kind, loads, best, last)
        starts[row], kinds[row], end, routes = False, 0, size, 0
        while end:
            end -= last[end, 0]
            starts[row, end] = True
        for end in range(1, size + 1):
            if end == size or starts[row, end]:
                kinds[row, routes], routes = last[end, 1], routes + 1
    return 1
