"""Scoring a block of plans in step, with their state in registers and no branch on their data."""

from __future__ import annotations

from typing import Any

import numpy as np

from jaxvrp_kernels.cpu.blocks import BLOCK, indices_at
from jaxvrp_kernels.cpu.compiled import inlined, int64, unsigned
from jaxvrp_kernels.cpu.lanes import LANES, load, repeat, total
from jaxvrp_kernels.cpu.vectors import as_bits, choose, store
from jaxvrp_kernels.rules import (
    Data,
    RouteTotals,
    VisitTotals,
    add_route,
    add_visit,
    arc_between,
    data_of,
    depart,
    drive,
    drive_home,
    drive_out,
    may_end,
    may_serve,
    serve,
)

NO_VISITS, NO_ROUTES = VisitTotals(), RouteTotals()


@inlined
def count_stops(row: Any, nodes: int) -> tuple[int, int]:
    """Count a row's customers and the positions up to its last; none if one is out of range."""
    stops, end, highest = np.int32(0), np.int32(0), np.uint32(0)
    for position in range(len(row)):
        node = np.uint32(row[unsigned(position)])
        stops, highest = np.int32(stops + (node > 0)), max(highest, node)
        end = max(end, np.int32((position + 1) * (node > 0)))
    return (int64(stops), int64(end)) if highest < nodes else (0, 0)


@inlined
def place_of(position: int, lane: int) -> int:
    return unsigned((position + 1) * BLOCK + lane)


@inlined
def fill_block(rows: Any, first: int, nodes: int, block: Any, seen: Any, columns: Any) -> int:
    """Lay rows side by side between two positions of depots, and return the second's.

    Also write how many visits each row makes, and to how many different customers.
    """
    last = 1
    for lane in range(min(BLOCK, len(rows) - first)):
        row = rows[first + lane]
        stops, end = count_stops(row, nodes)
        for position in range(end):
            node = np.uint32(row[unsigned(position)])
            block[place_of(position, lane)], seen[node] = node, 1
        served, seen[0], last = repeat(0), 0, max(last, end + 1)
        for start in range(0, len(seen), LANES):
            served = served + load(seen, start)
            store(seen, start, repeat(0))
        columns[2][first + lane], columns[3][first + lane] = stops, total(served)
    return last


@inlined
def write_totals(columns: Any, first: int, totals: Any, lanes: Any) -> None:
    for field in range(len(totals)):
        column = columns[field]
        store(lanes, 0, totals[field])
        for lane in range(min(BLOCK, len(column) - first)):
            column[unsigned(first + lane)] = lanes[unsigned(lane)]


@inlined
def find_arcs(data: Data, block: Any, last: int, arcs: Any) -> None:
    """This is quicker in a pass of its own than lane by lane."""
    for place in range(last * BLOCK):
        origin, target = block[unsigned(place)], block[unsigned(place + BLOCK)]
        arcs[unsigned(place)] = arc_between(data, origin, target)


@inlined
def in_every_lane(block: Any, values: Any) -> Any:
    return choose(indices_at(block, 0)[1], values, values)


@inlined
def score_tour_block(data: Data, block: Any, last: int) -> tuple[VisitTotals, RouteTotals]:
    visits, routes = in_every_lane(block, NO_VISITS), in_every_lane(block, NO_ROUTES)
    vehicle = fresh = in_every_lane(block, depart(data))
    arcs = block[len(block) // 2 :]
    find_arcs(data, block, last, arcs)
    for position in range(last):
        on_route, (node, present) = indices_at(block, position)[1], indices_at(block, position + 1)
        arrived = drive(data, vehicle, indices_at(arcs, position)[0])
        routes = choose(on_route & (present ^ True), add_route(data, routes, arrived), routes)
        visits = choose(present, add_visit(data, visits, node, arrived.clock), visits)
        vehicle = choose(present, serve(data, arrived, node), fresh)
    return visits, routes


@inlined
def score_permutation_block(
    data: Data, block: Any, last: int, starts: Any
) -> tuple[VisitTotals, RouteTotals]:
    """Give `starts` a word for each position, with a bit for each plan that starts a route."""
    visits, routes = in_every_lane(block, NO_VISITS), in_every_lane(block, NO_ROUTES)
    vehicle = back = fresh = in_every_lane(block, depart(data))
    arcs = block[len(block) // 2 :]
    find_arcs(data, block, last, arcs)
    for position in range(last):
        on_route, (node, present) = indices_at(block, position)[1], indices_at(block, position + 1)
        arrived = drive(data, vehicle, indices_at(arcs, position)[0])
        onward = serve(data, arrived, node)
        fits = on_route & present & may_serve(data, node, arrived, onward)
        fits = fits & may_end(data, drive_home(data, onward, node))
        routes = choose(on_route ^ fits, add_route(data, routes, back), routes)
        arrived = choose(fits, arrived, drive_out(data, fresh, node))
        visits = choose(present, add_visit(data, visits, node, arrived.clock), visits)
        vehicle = serve(data, arrived, node)
        back = drive_home(data, vehicle, node)
        starts[unsigned(position)] = as_bits(present ^ fits)
    return visits, routes


@inlined
def memory_needed(data: Data, rows: Any) -> tuple[int, int]:
    """Return the sizes of a block, of which half is for arcs, and of the marks on customers."""
    return 2 * (rows.shape[1] + 2) * BLOCK, data.nodes + -data.nodes % LANES


def score_tours(call: Any) -> int:
    settings, tables, (tours,), columns = call[0]
    data, lanes = data_of(settings[0] > 0, tables), np.empty(BLOCK)
    places, marks = memory_needed(data, tours)
    block, seen = np.zeros(places, np.int32), np.zeros(marks, np.int32)
    for first in range(0, len(tours), BLOCK):
        last = fill_block(tours, first, data.nodes, block, seen, columns)
        visits, routes = score_tour_block(data, block, last)
        write_totals(columns[0], first, visits, lanes)
        write_totals(columns[1], first, routes, lanes)
        block[: last * BLOCK] = 0
    return 1


def score_permutations(call: Any) -> int:
    settings, tables, (permutations,), (columns, starts) = call[0]
    data, lanes = data_of(settings[0] > 0, tables), np.empty(BLOCK)
    places, marks = memory_needed(data, permutations)
    block, seen = np.zeros(places, np.int32), np.zeros(marks, np.int32)
    bits = np.zeros(places // BLOCK, np.int32)
    for first in range(0, len(permutations), BLOCK):
        last = fill_block(permutations, first, data.nodes, block, seen, columns)
        visits, routes = score_permutation_block(data, block, last, bits)
        write_totals(columns[0], first, visits, lanes)
        write_totals(columns[1], first, routes, lanes)
        for lane in range(min(BLOCK, len(starts) - first)):
            row, bit = starts[first + lane], np.int32(1 << lane)
            for position in range(len(row)):
                row[unsigned(position)] = np.int32(bits[unsigned(position)] & bit) != 0
        block[: last * BLOCK], bits[:last] = 0, 0
    return 1
