"""Scoring a block of plans in step, with their state in registers and no branch on their data."""

from __future__ import annotations

from typing import Any

import numpy as np

from jaxvrp_kernels.cpu.blocks import BLOCK, indices_at, reals_at
from jaxvrp_kernels.cpu.compiled import Loop, inlined, int64, unsigned
from jaxvrp_kernels.cpu.lanes import LANES, load, repeat, total
from jaxvrp_kernels.cpu.vectors import as_bits, choose, store
from jaxvrp_kernels.rules import (
    Data,
    RouteTotals,
    Segment,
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
RETURN = 4  # numbers that describe a vehicle back at the depot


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
def note_returns(returns: Any, count: int, ends: Any, back: Segment) -> int:
    """List the vehicles at a position, and count it if a route ends there in any plan."""
    for field, values in enumerate((choose(ends, 1.0, 0.0), back.clock, back.load, back.length)):
        store(returns, (RETURN * count + field) * BLOCK, values)
    return count + (as_bits(ends) > 0)


@inlined
def add_routes(data: Data, block: Any, returns: Any, count: int) -> RouteTotals:
    """In a pass of its own this skips positions, and leaves the registers to the visits."""
    routes = in_every_lane(block, NO_ROUTES)
    for at in range(0, RETURN * count, RETURN):
        clock, load = reals_at(returns, at + 1), reals_at(returns, at + 2)
        back = Segment(-np.inf, clock, load, reals_at(returns, at + 3))
        routes = choose(reals_at(returns, at) > 0.0, add_route(data, routes, back), routes)
    return routes


@inlined
def score_tour_block(
    data: Data, block: Any, last: int, returns: Any
) -> tuple[VisitTotals, RouteTotals]:
    visits, count = in_every_lane(block, NO_VISITS), 0
    vehicle = fresh = in_every_lane(block, depart(data))
    arcs = block[len(block) // 2 :]
    find_arcs(data, block, last, arcs)
    for position in range(last):
        on_route, (node, present) = indices_at(block, position)[1], indices_at(block, position + 1)
        arrived = drive(data, vehicle, indices_at(arcs, position)[0])
        count = note_returns(returns, count, on_route & (present ^ True), arrived)
        visits = choose(present, add_visit(data, visits, node, arrived.clock), visits)
        vehicle = choose(present, serve(data, arrived, node), fresh)
    return visits, add_routes(data, block, returns, count)


@inlined
def score_permutation_block(
    data: Data, block: Any, last: int, returns: Any, starts: Any
) -> tuple[VisitTotals, RouteTotals]:
    """Give `starts` a word for each position, with a bit for each plan that starts a route."""
    visits, count = in_every_lane(block, NO_VISITS), 0
    vehicle = back = fresh = in_every_lane(block, depart(data))
    arcs = block[len(block) // 2 :]
    find_arcs(data, block, last, arcs)
    for position in range(last):
        on_route, (node, present) = indices_at(block, position)[1], indices_at(block, position + 1)
        arrived = drive(data, vehicle, indices_at(arcs, position)[0])
        onward = serve(data, arrived, node)
        fits = on_route & present & may_serve(data, node, arrived, onward)
        fits = fits & may_end(data, drive_home(data, onward, node))
        count = note_returns(returns, count, on_route ^ fits, back)
        arrived = choose(fits, arrived, drive_out(data, fresh, node))
        visits = choose(present, add_visit(data, visits, node, arrived.clock), visits)
        vehicle = serve(data, arrived, node)
        back = drive_home(data, vehicle, node)
        starts[unsigned(position)] = as_bits(present ^ fits)
    return visits, add_routes(data, block, returns, count)


@inlined
def memory_needed(data: Data, rows: Any) -> tuple[int, int, int]:
    """Return the sizes of a block (half is for arcs), the marks on customers, and the returns."""
    places = (rows.shape[1] + 2) * BLOCK
    return 2 * places, data.nodes + -data.nodes % LANES, RETURN * places


def score_tours(soft: int) -> Loop:
    def loop(call: Any) -> int:
        _, tables, (tours,), columns = call[0]
        data, lanes = data_of(soft > 0, tables), np.empty(BLOCK)
        places, marks, numbers = memory_needed(data, tours)
        block, seen = np.zeros(places, np.int32), np.zeros(marks, np.int32)
        returns = np.empty(numbers)
        for first in range(0, len(tours), BLOCK):
            last = fill_block(tours, first, data.nodes, block, seen, columns)
            visits, routes = score_tour_block(data, block, last, returns)
            write_totals(columns[0], first, visits, lanes)
            write_totals(columns[1], first, routes, lanes)
            block[: last * BLOCK] = 0
        return 1

    return loop


def score_permutations(soft: int) -> Loop:
    def loop(call: Any) -> int:
        _, tables, (permutations,), (columns, starts) = call[0]
        data, lanes = data_of(soft > 0, tables), np.empty(BLOCK)
        places, marks, numbers = memory_needed(data, permutations)
        block, seen = np.zeros(places, np.int32), np.zeros(marks, np.int32)
        returns, bits = np.empty(numbers), np.zeros(places // BLOCK, np.int32)
        for first in range(0, len(permutations), BLOCK):
            last = fill_block(permutations, first, data.nodes, block, seen, columns)
            visits, routes = score_permutation_block(data, block, last, returns, bits)
            write_totals(columns[0], first, visits, lanes)
            write_totals(columns[1], first, routes, lanes)
            for lane in range(min(BLOCK, len(starts) - first)):
                row, bit = starts[first + lane], np.int32(1 << lane)
                for position in range(len(row)):
                    row[unsigned(position)] = np.int32(bits[unsigned(position)] & bit) != 0
            block[: last * BLOCK], bits[:last] = 0, 0
        return 1

    return loop
