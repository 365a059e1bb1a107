"""Scoring one plan after the other, with its state in registers."""

from __future__ import annotations

from typing import Any

import numpy as np

from jaxvrp_kernels.cpu.compiled import inlined, node_at, unsigned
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
def write_row(columns: Any, row: int, visits: Any, routes: Any, seen: Any) -> None:
    """Write a row's totals, and clear the marks on the customers that it visited."""
    for field in range(len(visits)):
        columns[0][field][unsigned(row)] = visits[field]
    for field in range(len(routes)):
        columns[1][field][unsigned(row)] = routes[field]
    served = repeat(0)
    for start in range(0, len(seen), LANES):
        served = served + load(seen, start)
        store(seen, start, repeat(0))
    columns[2][unsigned(row)] = total(served)


@inlined
def score_tour(data: Data, tour: Any, seen: Any) -> tuple[VisitTotals, RouteTotals]:
    visits, routes, vehicle, previous = NO_VISITS, NO_ROUTES, depart(data), 0
    for position in range(len(tour)):
        node = node_at(tour, position, data.nodes - 1)
        if node:
            vehicle = drive(data, vehicle, previous, node)
            visits = add_visit(data, visits, node, vehicle.clock)
            vehicle, seen[unsigned(node)] = serve(data, vehicle, node), 1
        elif previous:
            routes = add_route(data, routes, drive(data, vehicle, previous, 0))
            vehicle = depart(data)
        previous = node
    if previous:
        routes = add_route(data, routes, drive(data, vehicle, previous, 0))
    return visits, routes


@inlined
def score_permutation(
    data: Data, permutation: Any, seen: Any, starts: Any
) -> tuple[VisitTotals, RouteTotals]:
    visits, routes, vehicle, previous = NO_VISITS, NO_ROUTES, depart(data), 0
    for position in range(len(starts)):
        starts[unsigned(position)] = False
    for position in range(len(permutation)):
        customer = node_at(permutation, position, data.nodes - 1)
        if not customer:
            break
        arrived = drive(data, vehicle, previous, customer)
        onward = serve(data, arrived, customer)
        if not (
            previous
            and may_serve(data, customer, arrived, onward)
            and may_end(data, drive(data, onward, customer, 0))
        ):
            if previous:
                routes = add_route(data, routes, drive(data, vehicle, previous, 0))
            arrived = drive(data, depart(data), 0, customer)
            onward, starts[unsigned(position)] = serve(data, arrived, customer), True
        visits = add_visit(data, visits, customer, arrived.clock)
        vehicle, previous, seen[unsigned(customer)] = onward, customer, 1
    if previous:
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
        visits, routes = (
            score_tour(soft, tour, seen) if settings[0] else score_tour(hard, tour, seen)
        )
        write_row(columns, row, visits, routes, seen)
    return 1


def score_permutations(call: Any) -> int:
    settings, tables, (permutations,), (columns, starts) = call[0]
    hard, soft = data_of(False, tables), data_of(True, tables)
    seen = np.zeros(marks_needed(hard), np.int32)
    for row in range(len(permutations)):
        if settings[0]:
            visits, routes = score_permutation(soft, permutations[row], seen, starts[row])
        else:
            visits, routes = score_permutation(hard, permutations[row], seen, starts[row])
        write_row(columns, row, visits, routes, seen)
    return 1
