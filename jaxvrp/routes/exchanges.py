"""Moves that replace two arcs of a plan: 2-opt within a route, and 2-opt* between two."""

from __future__ import annotations

from jaxvrp.routes.data import ProblemData
from jaxvrp.routes.linked import Routes, connect, schedule, site
from jaxvrp.routes.rules import has_room, reaches
from jaxvrp.support.compiled import inlined, int64, step


@inlined
def adopt(data: ProblemData, routes: Routes, head: int, node: int, tail: int) -> None:
    """Continue a route after `node` with a tail that was another route's."""
    connect(data, routes, head, node, tail)
    routes.size[head], routes.room[head], node = 0, data.capacity, head
    while routes.next[node]:
        node = int64(routes.next[node])
        routes.route[node] = head
        routes.size[head] += 1
        routes.room[head] -= data.demand[node]
    routes.previous[head] = node


@inlined
def tail_load(data: ProblemData, routes: Routes, node: int) -> float:
    load = 0.0
    while routes.next[node]:
        node = int64(routes.next[node])
        load += data.demand[node]
    return load


@inlined
def is_in_time(data: ProblemData, routes: Routes, node: int, other: int) -> bool:
    """Say whether the vehicle at a node is in time for the tail that follows another."""
    travel = data.travel[site(data, node), routes.next[other]]
    return reaches(routes.departure[node], travel, routes.latest[other])


@step
def exchange_tails(data: ProblemData, routes: Routes, a: int, b: int) -> bool:
    """Swap what follows two nodes of different routes (2-opt*), if that is feasible."""
    after_a, after_b = int64(routes.next[a]), int64(routes.next[b])
    head_a, head_b = int64(routes.route[a]), int64(routes.route[b])
    if head_a == head_b or not (is_in_time(data, routes, a, b) and is_in_time(data, routes, b, a)):
        return False
    gain = tail_load(data, routes, b) - tail_load(data, routes, a)
    if not (has_room(routes.room[a], gain) and has_room(routes.room[b], -gain)):
        return False
    adopt(data, routes, head_a, a, after_b)
    adopt(data, routes, head_b, b, after_a)
    schedule(data, routes, head_a)
    schedule(data, routes, head_b)
    return True


@step
def reverse(data: ProblemData, routes: Routes, first: int, last: int) -> None:
    """Turn a stretch of customers round, whether or not the route stays feasible."""
    head, after = int64(routes.route[first]), int64(routes.next[last])
    before, node = int64(routes.previous[first]), last
    while before != first:
        earlier = int64(routes.previous[node])
        connect(data, routes, head, before, node)
        before, node = node, earlier
    connect(data, routes, head, first, after)
    schedule(data, routes, head)


@inlined
def reverse_route(data: ProblemData, routes: Routes, head: int) -> None:
    reverse(data, routes, int64(routes.next[head]), int64(routes.previous[head]))


@inlined
def two_opt(data: ProblemData, routes: Routes, a: int, b: int) -> None:
    """Make two customers of one route adjacent, by reversing what lies between them."""
    node = a
    while node and node != b:
        node = int64(routes.next[node])
    earlier, later = (a, b) if node else (b, a)
    reverse(data, routes, int64(routes.next[earlier]), later)
