"""A plan under edit: linked routes that know their times, so that testing an insertion is O(1).

A node is a customer 1..N or a route's head, numbered from N + 1, which stands for the depot at the
route's start and names the route. A node's fields describe the arc that leaves it.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from jaxvrp.routes.data import ProblemData
from jaxvrp.routes.rules import (
    Slack,
    allows,
    departure_from,
    latest_arrival,
    visit_of,
    warp,
    warped_departure,
    warped_latest,
)
from jaxvrp.support.arrays import Floats, Ints
from jaxvrp.support.compiled import inlined, int64, step, unsigned
from jaxvrp.support.vectors import WIDTH


class Routes(NamedTuple):
    next: Ints  # a customer, or 0 for the depot
    previous: Ints  # a head's is the last node of its route
    route: Ints  # the head; 0 for a customer that is left out
    size: Ints  # of a head: its customers
    end: Ints  # [1]; one more than the highest head in use
    leg: Floats  # distance to the next node
    travel: Floats  # time to the next node
    departure: Floats
    latest: Floats  # arrival at the next node that keeps the rest of the route on time
    room: Floats  # capacity left on the route; -inf for a customer that is left out
    length: Floats  # of a head: its route's distance
    warp: Floats  # of a head: its route's time warp


def new_routes(customers: int) -> Routes:
    nodes = 2 * customers + 3 + WIDTH  # so that a vector may begin at any node
    return Routes(*np.zeros((5, nodes), np.uint32), *np.zeros((7, nodes)))


@inlined
def heads(data: Any, routes: Any) -> range:
    """Return all routes, emptied ones too; also a fleet's."""
    return range(data.customers + 1, routes.end[0])


@inlined
def site(data: ProblemData, node: int) -> int:
    return node if node <= data.customers else 0


@inlined
def count_routes(data: ProblemData, routes: Routes) -> int:
    count = 0
    for head in heads(data, routes):
        count += routes.size[head] > 0
    return count


@inlined
def node_at(routes: Routes, head: int, position: int) -> int:
    """Return a route's customer at a position counted from 0; -1 gives the head."""
    node = int64(head)
    for _ in range(position + 1):
        node = int64(routes.next[node])
    return node


@inlined
def connect(data: ProblemData, routes: Routes, head: int, node: int, following: int) -> None:
    at, origin, target = unsigned(node), unsigned(site(data, node)), unsigned(following)
    routes.next[at] = following
    routes.previous[unsigned(following if following else head)] = node
    routes.leg[at], routes.travel[at] = data.distance[origin, target], data.travel[origin, target]


@inlined
def link(data: ProblemData, routes: Routes, after: int, customer: int) -> None:
    """Put a customer after a node. Times are stale until `schedule`."""
    head = int64(routes.route[after])
    connect(data, routes, head, customer, int64(routes.next[after]))
    connect(data, routes, head, after, customer)
    routes.route[customer] = head
    routes.size[head] += 1
    routes.room[head] -= data.demand[customer]


@inlined
def unlink(data: ProblemData, routes: Routes, customer: int) -> None:
    """Leave a customer out. Times are stale until `schedule`."""
    head = int64(routes.route[customer])
    connect(data, routes, head, int64(routes.previous[customer]), int64(routes.next[customer]))
    routes.route[customer] = 0
    routes.room[customer] = -np.inf
    routes.size[head] -= 1
    routes.room[head] += data.demand[customer]


@inlined
def schedule(data: ProblemData, routes: Routes, head: int) -> None:
    """Update a route's times, walking from both ends at once."""
    ahead, behind = np.uint32(head), routes.previous[head]
    clock, latest, length = data.ready[0], data.due[0], routes.leg[head]
    room, warped = routes.room[head], 0.0
    routes.departure[ahead], routes.latest[behind] = clock, latest
    if data.leeway:
        for _ in range(routes.size[head]):
            clock += routes.travel[ahead]
            ahead = routes.next[ahead]
            warped += warp(data, clock, data.due[ahead])
            clock = warped_departure(data, visit_of(data, ahead), clock)
            length += routes.leg[ahead]
            routes.departure[ahead], routes.room[ahead] = clock, room
            latest = warped_latest(data, visit_of(data, behind), routes.travel[behind], latest)
            behind = routes.previous[behind]
            routes.latest[behind] = latest
        warped += warp(data, clock + routes.travel[ahead], data.due[0])
    elif data.timed:
        for _ in range(routes.size[head]):
            clock += routes.travel[ahead]
            ahead = routes.next[ahead]
            clock = departure_from(visit_of(data, ahead), clock)
            length += routes.leg[ahead]
            routes.departure[ahead], routes.room[ahead] = clock, room
            latest = latest_arrival(visit_of(data, behind), routes.travel[behind], latest)
            behind = routes.previous[behind]
            routes.latest[behind] = latest
    else:
        routes.latest[ahead] = latest
        for _ in range(routes.size[head]):
            ahead = routes.next[ahead]
            length += routes.leg[ahead]
            routes.room[ahead], routes.latest[ahead] = room, latest
    routes.length[head], routes.warp[head] = length, warped


@inlined
def reschedule(data: ProblemData, routes: Routes, customer: int) -> None:
    """After one `link`, update the route's room, and its times for as far as they change."""
    head, node = routes.route[customer], routes.previous[customer]
    ahead, behind, room = routes.next[head], routes.previous[head], routes.room[head]
    for _ in range((routes.size[head] + 1) // 2):
        routes.room[ahead] = routes.room[behind] = room
        ahead, behind = routes.next[ahead], routes.previous[behind]
    latest = routes.latest[customer] = routes.latest[node]
    clock, routes.departure[customer] = routes.departure[node], -np.inf
    while data.timed and routes.next[node]:
        clock += routes.travel[node]
        node = routes.next[node]
        clock = warped_departure(data, visit_of(data, node), clock)
        if clock == routes.departure[node]:
            break
        routes.departure[node] = clock
    node = unsigned(customer)
    while data.timed and node != head:
        latest = warped_latest(data, visit_of(data, node), routes.travel[node], latest)
        node = routes.previous[node]
        if latest == routes.latest[node]:
            break
        routes.latest[node] = latest


@step
def insert(data: ProblemData, routes: Routes, after: int, customer: int) -> None:
    link(data, routes, after, customer)
    schedule(data, routes, int64(routes.route[after]))


@step
def remove_string(data: ProblemData, routes: Routes, first: int, removed: Ints) -> None:
    """Leave out `len(removed)` customers in a row from `first` on, and list them in `removed`."""
    head, customer = int64(routes.route[first]), first
    for index in range(len(removed)):
        removed[index] = customer
        unlink(data, routes, customer)
        customer = int64(routes.next[customer])
    schedule(data, routes, head)


@inlined
def append_route(data: ProblemData, routes: Routes) -> int:
    head = int64(routes.end[0])
    routes.end[0] += 1
    routes.route[head], routes.size[head], routes.room[head] = head, 0, data.capacity
    connect(data, routes, head, head, 0)
    return head


@step
def empty_route(data: ProblemData, routes: Routes) -> int:
    """Return the head of an empty route."""
    for head in heads(data, routes):
        if routes.size[head] == 0:
            return head
    head = append_route(data, routes)
    schedule(data, routes, head)
    return head


@inlined
def slack_after(routes: Routes, node: int) -> Slack:
    return Slack(routes.departure[node], routes.latest[node], routes.room[node])


@inlined
def is_sound(routes: Routes, node: int) -> bool:
    """Say whether the route allows the arc that leaves a node."""
    return allows(slack_after(routes, node), routes.travel[node], 0.0)


@inlined
def route_is_feasible(routes: Routes, head: int) -> bool:
    node = head
    for _ in range(routes.size[head] + 1):
        if not is_sound(routes, node):
            return False
        node = int64(routes.next[node])
    return True


@step
def is_feasible(data: ProblemData, routes: Routes) -> bool:
    """Check the routes as they stand. Without the triangle inequality, a removal can break one."""
    feasible = True
    for node in range(1, routes.end[0]):
        feasible &= (routes.route[node] == 0) | is_sound(routes, node)
    return feasible


@step
def load(data: ProblemData, routes: Routes, tour: Ints) -> None:
    """Read a tour. Customers that it lacks are left out."""
    for customer in range(data.customers + 1):
        routes.route[customer], routes.room[customer] = 0, -np.inf
    routes.end[0] = data.customers + 1
    head = last = size = int64(0)
    room = data.capacity
    for position in range(len(tour)):
        customer = int64(tour[position])
        if customer:
            if not head:
                head = last = append_route(data, routes)
            connect(data, routes, head, last, customer)
            routes.route[unsigned(customer)] = head
            last, size, room = customer, size + 1, room - data.demand[unsigned(customer)]
        elif head:
            connect(data, routes, head, last, 0)
            routes.size[head], routes.room[head] = size, room
            schedule(data, routes, head)
            head, size, room = int64(0), 0, data.capacity


@step
def store(data: ProblemData, routes: Routes, tour: Ints) -> None:
    position = 0
    for head in heads(data, routes):
        node = np.uint32(head)
        for _ in range(routes.size[head] + (routes.size[head] > 0)):
            node = routes.next[node]
            tour[unsigned(position)] = node
            position += 1
    tour[position:] = 0


@inlined
def copy_items(source: Floats | Ints, target: Floats | Ints, count: int) -> None:
    for index in range(count):
        target[index] = source[index]


@step
def copy_routes(source: Routes, target: Routes) -> None:
    end = target.end[0] = source.end[0]
    copy_items(source.next, target.next, end)
    copy_items(source.previous, target.previous, end)
    copy_items(source.route, target.route, end)
    copy_items(source.size, target.size, end)
    copy_items(source.leg, target.leg, end)
    copy_items(source.travel, target.travel, end)
    copy_items(source.departure, target.departure, end)
    copy_items(source.latest, target.latest, end)
    copy_items(source.room, target.room, end)
    copy_items(source.length, target.length, end)
    copy_items(source.warp, target.warp, end)
