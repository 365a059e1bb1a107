"""Keeping or undoing an edit of a plan, at a cost that follows the routes that it changed."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from jaxvrp.routes.data import ProblemData
from jaxvrp.routes.linked import Routes, copy_routes, empty_route, new_routes, route_is_feasible
from jaxvrp.routes.rules import Tolls, charge, overload
from jaxvrp.support.arrays import Ints
from jaxvrp.support.compiled import inlined, int64, step, unsigned

BULK = 6  # nodes that a copy of everything moves while a walk along a route moves one


class Journal(NamedTuple):
    saved: Routes  # the plan before the edit
    changed: Ints  # heads
    filled: Ints  # [1]; how many those are


def new_journal(customers: int) -> Journal:
    return Journal(new_routes(customers), np.zeros(customers + 2, np.uint32), np.zeros(1, np.int64))


@inlined
def begin(journal: Journal, routes: Routes) -> None:
    copy_routes(routes, journal.saved)
    journal.filled[0] = 0


@inlined
def add_route(listed: Ints, count: int, head: int) -> int:
    """Extend `listed[:count]` by a head, unless it is 0 or listed; return the new count."""
    known = head == 0
    for index in range(count):
        known |= listed[index] == head
    listed[count] = head
    return count + (not known)


@inlined
def note(journal: Journal, head: int) -> None:
    """Record that a route has changed."""
    journal.filled[0] = add_route(journal.changed, journal.filled[0], head)


@inlined
def copy_node(source: Routes, target: Routes, node: int) -> None:
    target.next[node], target.previous[node] = source.next[node], source.previous[node]
    target.route[node], target.room[node] = source.route[node], source.room[node]
    target.leg[node], target.travel[node] = source.leg[node], source.travel[node]
    target.departure[node], target.latest[node] = source.departure[node], source.latest[node]


@inlined
def copy_route(source: Routes, target: Routes, head: int) -> None:
    target.size[head], target.length[head], node = source.size[head], source.length[head], head
    target.warp[head] = source.warp[head]
    for _ in range(source.size[head] + 1):
        copy_node(source, target, node)
        node = unsigned(source.next[node])


@step
def vacant_route(data: ProblemData, routes: Routes, journal: Journal) -> int:
    """Return the head of an empty route that the saved plan has too."""
    head = empty_route(data, routes)
    if head == journal.saved.end[0]:
        copy_route(routes, journal.saved, unsigned(head))
        journal.saved.end[0] += 1
    return head


@step
def copy_changes(journal: Journal, source: Routes, target: Routes, left_out: Ints) -> None:
    """Make the target equal to the source, which leaves these customers out."""
    nodes = len(left_out)
    for index in range(journal.filled[0]):
        nodes += source.size[journal.changed[index]]
    if BULK * nodes > source.end[0]:
        copy_routes(source, target)
        return
    for index in range(journal.filled[0]):
        copy_route(source, target, unsigned(journal.changed[index]))
    for index in range(len(left_out)):
        copy_node(source, target, unsigned(left_out[index]))


@inlined
def growth(journal: Journal, routes: Routes) -> tuple[int, float]:
    """Return the routes and the distance that the edit has added."""
    used, length, saved = 0, 0.0, journal.saved
    for index in range(journal.filled[0]):
        head = journal.changed[index]
        used += int64(routes.size[head] > 0) - int64(saved.size[head] > 0)
        length += routes.length[head] - saved.length[head]
    return used, length


@inlined
def violation_growth(data: ProblemData, journal: Journal, routes: Routes) -> tuple[float, float]:
    """Return the overload and the warp that the edit has added."""
    load, time, saved = 0.0, 0.0, journal.saved
    for index in range(journal.filled[0]):
        head = journal.changed[index]
        load += overload(data, routes.room[head]) - overload(data, saved.room[head])
        time += routes.warp[head] - saved.warp[head]
    return load, time


@inlined
def toll_growth(data: ProblemData, journal: Journal, routes: Routes, tolls: Tolls) -> float:
    load, time = violation_growth(data, journal, routes)
    return charge(tolls, load, time)


@inlined
def changes_are_feasible(journal: Journal, routes: Routes) -> bool:
    """Without the triangle inequality, a removal can break a route."""
    feasible = True
    for index in range(journal.filled[0]):
        feasible &= route_is_feasible(routes, int64(journal.changed[index]))
    return feasible
