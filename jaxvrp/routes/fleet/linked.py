"""Linked routes that know their vehicle, times and loads, so that testing an insertion is O(1).

Nodes and heads are numbered as in `routes/linked.py`, and the fields that both have mean the same.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from jaxvrp.model.plan import CUSTOMER_BITS, NOBODY, TAG_SHIFT
from jaxvrp.routes.fleet.data import FleetData, Records
from jaxvrp.routes.fleet.rules import (
    Tally,
    Timing,
    at_customer,
    at_end,
    at_start,
    cost_of,
    holds,
    join,
    larger,
    overload,
)
from jaxvrp.routes.linked import heads
from jaxvrp.support.arrays import Floats, Ints
from jaxvrp.support.compiled import inlined, int64, step

TIMING = np.dtype([(name, np.float64) for name in Timing._fields])
TALLY = np.dtype([(name, np.float64) for name in Tally._fields])
ARC = np.dtype([("origin", np.uint32), ("target", np.uint32), ("travel", np.float64)])
PEAKS = np.dtype([("before", np.float64), ("after", np.float64)])
SPARE_HEADS = 4


class FleetRoutes(NamedTuple):
    next: Ints
    previous: Ints
    route: Ints
    size: Ints
    end: Ints
    kind: Ints  # of a head
    used: Ints  # [K + 1]; routes that are not empty, by kind and in all
    leg: Floats
    length: Floats
    arcs: Records  # of `ARC`: the sites and the time of the arc that leaves a node
    before: Records  # of `TIMING`: from the start to the end of a node's service
    after: Records  # from the next node to the end
    peaks: Records  # [nodes, D] of `PEAKS`: the greatest load up to a node's arc, and from it on
    tallies: Records  # of `TALLY`, by head


def new_routes(data: FleetData) -> FleetRoutes:
    nodes = 2 * data.customers + 1 + SPARE_HEADS
    routes = FleetRoutes(
        *np.zeros((6, nodes), np.uint32),
        np.zeros(len(data.kinds) + 1, np.int64),  # type: ignore[call-arg]
        *np.zeros((2, nodes)),
        np.zeros(nodes, ARC),
        *np.zeros((2, nodes), TIMING),
        np.zeros((nodes, len(data.shares)), PEAKS),
        np.zeros(nodes, TALLY),
    )
    routes.arcs["origin"] = np.arange(nodes)
    return routes


@inlined
def timing_in(record: Records) -> Timing:
    return Timing(record.duration, record.warp, record.earliest, record.latest)


@inlined
def set_timing(record: Records, timing: Timing) -> None:
    record.duration, record.warp, record.earliest, record.latest = timing


@inlined
def tally_of(routes: FleetRoutes, head: int) -> Tally:
    own = routes.tallies[head]
    return Tally(
        own.length, own.stops, own.overload, own.duration, own.busy, own.warp, own.departure
    )


@inlined
def connect(data: FleetData, routes: FleetRoutes, head: int, node: int, following: int) -> None:
    arc, target = routes.arcs[node], following if following else data.kinds[routes.kind[head]].end
    routes.next[node], arc.target = following, target
    routes.previous[following if following else head] = node
    routes.leg[node] = data.distance[arc.origin, arc.target]
    if data.timed:
        arc.travel = data.travel[arc.origin, arc.target]


@inlined
def resize(routes: FleetRoutes, head: int, size: int) -> None:
    change = int64(size > 0) - int64(routes.size[head] > 0)
    routes.used[routes.kind[head]] += change
    routes.used[len(routes.used) - 1] += change
    routes.size[head] = size


@inlined
def link(data: FleetData, routes: FleetRoutes, after: int, customer: int) -> None:
    """Put a customer after a node. The route is stale until `schedule`."""
    head = int64(routes.route[after])
    connect(data, routes, head, customer, int64(routes.next[after]))
    connect(data, routes, head, after, customer)
    routes.route[customer] = head
    resize(routes, head, int64(routes.size[head]) + 1)


@inlined
def unlink(data: FleetData, routes: FleetRoutes, customer: int) -> None:
    """Leave a customer out. The route is stale until `schedule`."""
    head = int64(routes.route[customer])
    connect(data, routes, head, int64(routes.previous[customer]), int64(routes.next[customer]))
    routes.route[customer] = 0
    resize(routes, head, int64(routes.size[head]) - 1)


@inlined
def lay(data: FleetData, routes: FleetRoutes, head: int, kind: int, customers: Ints) -> None:
    """Give a head a kind and customers in place of its own. It is stale until `schedule`."""
    resize(routes, head, int64(0))
    routes.kind[head], routes.arcs[head].origin, node = kind, data.kinds[kind].start, head
    for index in range(len(customers) + 1):
        following = int64(customers[index] & CUSTOMER_BITS) if index < len(customers) else int64(0)
        routes.route[node] = head
        connect(data, routes, head, node, following)
        node = following
    resize(routes, head, len(customers))


@inlined
def list_tail(routes: FleetRoutes, node: int, into: Ints, filled: int) -> int:
    """Append the customers after a node to `into[:filled]`, and return its new length."""
    while routes.next[node]:
        into[filled] = node = int64(routes.next[node])
        filled += 1
    return filled


@inlined
def weigh(data: FleetData, routes: FleetRoutes, head: int, load: int) -> float:
    """Update one load's peaks and return the route's. Without pickups only the head keeps one."""
    on_board, node = 0.0, routes.next[head]
    while node:
        on_board, node = on_board + data.delivery[node, load], routes.next[node]
    peak = routes.peaks[head, load].before = on_board
    if data.collects:
        for _ in range(routes.size[head]):
            node = routes.next[node if node else head]
            on_board += data.pickup[node, load] - data.delivery[node, load]
            routes.peaks[node, load].before = peak = larger(peak, on_board)
        highest = on_board
        for _ in range(routes.size[head]):
            routes.peaks[node, load].after = highest
            on_board -= data.pickup[node, load] - data.delivery[node, load]
            highest, node = larger(highest, on_board), routes.previous[node]
    routes.peaks[head, load].after = peak
    return peak


@inlined
def schedule(data: FleetData, routes: FleetRoutes, head: int) -> None:
    """Update a route's times, loads and tally, walking from both ends at once."""
    kind, own = int64(routes.kind[head]), routes.tallies[head]
    ahead, behind, length = np.uint32(head), routes.previous[head], routes.leg[head]
    if data.timed:
        before, after, busy = at_start(data, kind), at_end(data, kind), routes.arcs[head].travel
        set_timing(routes.before[ahead], before)
        set_timing(routes.after[behind], after)
        for _ in range(routes.size[head]):
            travel, ahead = routes.arcs[ahead].travel, routes.next[ahead]
            before = join(before, travel, at_customer(data, int64(ahead)))
            set_timing(routes.before[ahead], before)
            length += routes.leg[ahead]
            busy += data.sites[ahead].service + routes.arcs[ahead].travel
            after = join(at_customer(data, int64(behind)), routes.arcs[behind].travel, after)
            behind = routes.previous[behind]
            set_timing(routes.after[behind], after)
        whole = join(at_start(data, kind), routes.arcs[head].travel, after)
        own.duration, own.warp, own.departure, own.busy = (
            whole.duration,
            whole.warp,
            whole.earliest,
            busy,
        )
    else:
        own.duration = own.warp = own.departure = own.busy = 0.0
        for _ in range(routes.size[head]):
            ahead = routes.next[ahead]
            length += routes.leg[ahead]
    routes.length[head] = own.length = length
    own.stops, own.overload = routes.size[head], 0.0
    for load in range(len(data.shares)):
        own.overload += overload(data, kind, load, weigh(data, routes, head, load))


@step
def rebuild(data: FleetData, routes: FleetRoutes, head: int, kind: int, customers: Ints) -> None:
    lay(data, routes, head, kind, customers)
    reschedule(data, routes, head)


@step
def reschedule(data: FleetData, routes: FleetRoutes, head: int) -> None:
    """`schedule` for code that is not worth its own copy."""
    schedule(data, routes, head)


@inlined
def set_kind(data: FleetData, routes: FleetRoutes, head: int, kind: int) -> None:
    """The route is stale until `schedule`."""
    size = int64(routes.size[head])
    resize(routes, head, int64(0))
    routes.kind[head], routes.arcs[head].origin = kind, data.kinds[kind].start
    resize(routes, head, size)
    for end in range(2):
        node = int64(routes.previous[head]) if end else head
        connect(data, routes, head, node, int64(routes.next[node]))


@inlined
def vacant_head(data: FleetData, routes: FleetRoutes) -> int:
    """Return the head of an empty route, which must be given a kind."""
    for head in heads(data, routes):
        if routes.size[head] == 0:
            return head
    head = int64(routes.end[0])
    routes.end[0] += 1
    routes.size[head] = routes.next[head] = routes.kind[head] = 0
    routes.route[head] = routes.previous[head] = head
    return head


@inlined
def is_free(data: FleetData, routes: FleetRoutes, kind: int) -> bool:
    return routes.used[kind] < data.kinds[kind].count


@inlined
def count_routes(routes: FleetRoutes) -> int:
    return routes.used[len(routes.used) - 1]


@inlined
def is_skilled(data: FleetData, routes: FleetRoutes, head: int, kind: int) -> bool:
    node = routes.next[head]
    while node and data.skilled[node, kind]:
        node = routes.next[node]
    return node == 0


@inlined
def route_is_feasible(data: FleetData, routes: FleetRoutes, head: int) -> bool:
    kind = int64(routes.kind[head])
    sound = holds(data, kind, tally_of(routes, head)) and is_skilled(data, routes, head, kind)
    return sound or routes.size[head] == 0


@step
def is_feasible(data: FleetData, routes: FleetRoutes) -> bool:
    """Check the routes as they stand, but neither the kinds' counts nor who is left out."""
    feasible = True
    for head in heads(data, routes):
        feasible &= route_is_feasible(data, routes, head)
    return feasible


@step
def refit(data: FleetData, routes: FleetRoutes, head: int) -> bool:
    """Give a route the cheapest free kind that can drive it, and say whether there is one."""
    own = chosen = int64(routes.kind[head])
    least = np.inf
    for kind in range(len(data.kinds) + 1):
        set_kind(data, routes, head, kind if kind < len(data.kinds) else chosen)
        reschedule(data, routes, head)
        if kind < len(data.kinds) and routes.used[kind] <= data.kinds[kind].count:
            cost = cost_of(data, kind, tally_of(routes, head))
            better = cost < least or (cost == least and kind == own)
            if better and route_is_feasible(data, routes, head):
                chosen, least = kind, cost
    return least < np.inf


@step
def insert(data: FleetData, routes: FleetRoutes, after: int, customer: int) -> None:
    link(data, routes, after, customer)
    reschedule(data, routes, int64(routes.route[after]))


@step
def remove_string(data: FleetData, routes: FleetRoutes, first: int, removed: Ints) -> None:
    """Leave out `len(removed)` customers in a row from `first` on, and list them in `removed`."""
    head, customer = int64(routes.route[first]), first
    for index in range(len(removed)):
        removed[index] = customer
        unlink(data, routes, customer)
        customer = int64(routes.next[customer])
    reschedule(data, routes, head)


@step
def open_route(data: FleetData, routes: FleetRoutes, kind: int) -> int:
    head = vacant_head(data, routes)
    set_kind(data, routes, head, kind)
    reschedule(data, routes, head)
    return head


@step
def empty_route(data: FleetData, routes: FleetRoutes) -> int:
    """Return the head of an empty route of the largest kind that is free, if any is."""
    chosen = int64(0)
    for kind in range(len(data.kinds)):
        smaller = data.capacity[chosen, 0] < data.capacity[kind, 0]
        if is_free(data, routes, kind) and (smaller or not is_free(data, routes, chosen)):
            chosen = kind
    return open_route(data, routes, chosen)


@step
def load(data: FleetData, routes: FleetRoutes, tour: Ints) -> None:
    """Read a tour. Customers that it lacks are left out, and routes without a tag get a kind."""
    routes.route[: data.customers + 1] = 0
    routes.used[:] = 0
    routes.end[0], start = data.customers + 1, 0
    for position in range(len(tour) + 1):
        if position < len(tour) and tour[position] & CUSTOMER_BITS:
            continue
        if start < position:
            head, tag = int64(routes.end[0]), int64(tour[start] >> TAG_SHIFT)
            routes.end[0] += 1
            routes.size[head] = routes.kind[head] = 0
            rebuild(data, routes, head, max(tag - 1, 0), tour[start:position])
            if not tag and len(data.kinds) > 1:
                refit(data, routes, head)
        start = position + 1


@step
def store(data: FleetData, routes: FleetRoutes, tour: Ints) -> None:
    position = 0
    for head in heads(data, routes):
        node, tag = routes.next[head], (int64(routes.kind[head]) + 1) * (len(data.kinds) > 1)
        while node:
            tour[position], node = int64(node) | tag << TAG_SHIFT, routes.next[node]
            position += 1
        if routes.size[head]:
            tour[position] = 0
            position += 1
    tour[position:] = 0
    if not position:
        tour[0] = NOBODY
