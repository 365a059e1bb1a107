"""Scoring one plan after the other, with its state in registers."""

from __future__ import annotations

from typing import Any

import numpy as np

from jaxvrp_kernels.cpu.compiled import inlined, int64, unsigned
from jaxvrp_kernels.cpu.lanes import LANES, load, repeat, store, total
from jaxvrp_kernels.rules import (
    Data,
    RouteTotals,
    VisitTotals,
    add_route,
    add_visit,
    data_of,
    depart,
    drive,
    may_end,
    may_serve,
    serve,
)

NO_VISITS, NO_ROUTES = VisitTotals(), RouteTotals()


@inlined
def count_stops(tour: Any, nodes: int) -> int:
    """Count a tour's customers, in one vectorised pass; none if a number is out of range."""
    stops, highest = np.int32(0), np.uint32(0)
    for position in range(len(tour)):
        node = np.uint32(tour[unsigned(position)])
        stops, highest = np.int32(stops + (node > 0)), max(highest, node)
    return int64(stops) if highest < nodes else 0


@inlined
def write_row(columns: Any, row: int, totals: Any, stops: int, seen: Any) -> None:
    """Also clear the marks on the customers that the row visited."""
    visits, routes = totals
    for field in range(len(visits)):
        columns[0][field][unsigned(row)] = visits[field]
    for field in range(len(routes)):
        columns[1][field][unsigned(row)] = routes[field]
    served, seen[0] = repeat(0), 0
    for start in range(0, len(seen), LANES):
        served = served + load(seen, start)
        store(seen, start, repeat(0))
    columns[2][unsigned(row)], columns[3][unsigned(row)] = stops, total(served)


@inlined
def score_tour(data: Data, tour: Any, stops: int, seen: Any) -> tuple[VisitTotals, RouteTotals]:
    visits, routes, position, end = NO_VISITS, NO_ROUTES, 0, stops
    while position < end:
        vehicle, previous = depart(data), 0
        while position < end:
            node = int64(np.uint32(tour[unsigned(position)]))
            if not node:
                break
            vehicle = drive(data, vehicle, previous, node)
            visits = add_visit(data, visits, node, vehicle.clock)
            vehicle, seen[unsigned(node)] = serve(data, vehicle, node), 1
            previous, position = node, position + 1
        if previous:
            routes = add_route(data, routes, drive(data, vehicle, previous, 0))
        position, end = position + 1, min(end + 1, len(tour))
    return visits, routes


@inlined
def score_permutation(
    data: Data, permutation: Any, stops: int, seen: Any, starts: Any
) -> tuple[VisitTotals, RouteTotals]:
    visits, routes, position = NO_VISITS, NO_ROUTES, 0
    while position < stops:
        customer, starts[unsigned(position)] = int64(permutation[unsigned(position)]), True
        arrived = drive(data, depart(data), 0, customer)
        onward = serve(data, arrived, customer)
        while True:
            visits = add_visit(data, visits, customer, arrived.clock)
            vehicle, previous, seen[unsigned(customer)] = onward, customer, 1
            position += 1
            if position == stops:
                break
            customer = int64(np.uint32(permutation[unsigned(position)]))
            arrived = drive(data, vehicle, previous, customer)
            onward = serve(data, arrived, customer)
            if not may_serve(data, customer, arrived, onward):
                break
            if not may_end(data, drive(data, onward, customer, 0)):
                break
        routes = add_route(data, routes, drive(data, vehicle, previous, 0))
    return visits, routes


@inlined
def marks_needed(data: Data) -> int:
    return data.nodes + -data.nodes % LANES


# Each kind of windows gets code of its own, without a test for the kind at every visit.


def score_tours(call: Any) -> int:
    settings, tables, (tours,), columns = call[0]
    hard, soft = data_of(False, tables), data_of(True, tables)
    seen = np.zeros(marks_needed(hard), np.int32)
    for row in range(len(tours)):
        tour = tours[row]
        rest = (tour, count_stops(tour, hard.nodes), seen)
        totals = score_tour(soft, *rest) if settings[0] else score_tour(hard, *rest)
        write_row(columns, row, totals, rest[1], seen)
    return 1


def score_permutations(call: Any) -> int:
    settings, tables, (permutations,), (columns, starts) = call[0]
    hard, soft = data_of(False, tables), data_of(True, tables)
    seen = np.zeros(marks_needed(hard), np.int32)
    for row in range(len(permutations)):
        permutation, marks = permutations[row], starts[row]
        for position in range(len(marks)):
            marks[unsigned(position)] = False
        rest = (permutation, count_stops(permutation, hard.nodes), seen, marks)
        totals = score_permutation(soft, *rest) if settings[0] else score_permutation(hard, *rest)
        write_row(columns, row, totals, rest[1], seen)
    return 1
