"""Ejection chains: mending a step that shortens the plan but breaks a rule.

Nearly full routes can seldom trade customers one for one. So a step inserts almost free of toll,
and then each overloaded or late route hands on a customer, from anywhere along it, to another.
"""

from __future__ import annotations

from jaxvrp.algorithms.memetic.task import Buffers
from jaxvrp.routes.data import TOLERANCE, ProblemData
from jaxvrp.routes.insertion import cheapest_below, tolled_detour
from jaxvrp.routes.journal import Journal, growth, note, toll_growth
from jaxvrp.routes.linked import Routes, insert, schedule, site, unlink
from jaxvrp.routes.rules import Slack, Tolls, added_warp, charge, overload, visit_of
from jaxvrp.support.arrays import Keys
from jaxvrp.support.chance import uniform
from jaxvrp.support.compiled import inlined, int64

EJECTIONS = 6  # in a step, at most
INSERTING, EJECTING = 0.004, 0.05  # the shares of the tolls that count in choosing a place
LATE_CHANCE = 0.2  # that a lenient step is so with warp too
STRICT_CHANCE = 0.5  # that a step from an overloaded plan is not lenient, and so drains it


@inlined
def lenient(tolls: Tolls, excess: float, rng: Keys) -> Tolls:
    """Return the tolls at which a step inserts."""
    if excess >= TOLERANCE and uniform(rng) < STRICT_CHANCE:
        return tolls
    share = INSERTING if uniform(rng) < LATE_CHANCE else 1.0
    return Tolls(tolls.overload * INSERTING, tolls.warp * share)


@inlined
def toll_of(data: ProblemData, routes: Routes, head: int, tolls: Tolls) -> float:
    return charge(tolls, overload(data, routes.room[head]), routes.warp[head])


@inlined
def toll_without(data: ProblemData, routes: Routes, customer: int, tolls: Tolls) -> float:
    """Return what a customer's route would pay if the customer left it."""
    before, warp = int64(routes.previous[customer]), routes.warp[routes.route[customer]]
    if warp:
        slack, visit = (
            Slack(routes.departure[before], routes.latest[customer], 0.0),
            visit_of(data, customer),
        )
        direct = data.travel[site(data, before), routes.next[customer]]
        warp -= added_warp(
            data, slack, visit, routes.travel[before], routes.travel[customer], direct
        )
    return charge(tolls, overload(data, routes.room[customer] + data.demand[customer]), warp)


@inlined
def worst_route(data: ProblemData, routes: Routes, journal: Journal, tolls: Tolls) -> int:
    worst, most = 0, charge(tolls, TOLERANCE, TOLERANCE)
    for index in range(journal.filled[0]):
        head = int64(journal.changed[index])
        toll = toll_of(data, routes, head, tolls)
        if toll > most:
            worst, most = head, toll
    return worst


@inlined
def best_ejection(
    data: ProblemData,
    routes: Routes,
    head: int,
    barred: int,
    bound: float,
    tolls: Tolls,
) -> tuple[int, int]:
    """Return a customer whose leaving lowers a route's toll, and its place in another; or 0, 0.

    It is the move of least added distance plus the tolls that remain, if that is below `bound`.
    """
    customer, chosen, target, toll = head, 0, 0, toll_of(data, routes, head, tolls)
    for _ in range(routes.size[head]):
        before, customer = customer, int64(routes.next[customer])
        remains = toll_without(data, routes, customer, tolls)
        shortcut = data.distance[site(data, before), routes.next[customer]]
        cost = remains + shortcut - routes.leg[before] - routes.leg[customer]
        if customer == barred or cost >= bound or remains > toll * (1 - TOLERANCE):
            continue
        place = cheapest_below(data, routes, customer, bound - cost, tolls)
        if place and routes.route[place] != head:
            cost += tolled_detour(data, routes, place, customer, tolls)
            if cost < bound:
                chosen, target, bound = customer, place, cost
    return chosen, target


@inlined
def eject(
    data: ProblemData, routes: Routes, buffers: Buffers, tolls: Tolls, allowance: float
) -> None:
    """Move customers until the edit adds at most `allowance`, or no move keeps that in reach."""
    journal, moved = buffers.journal, int64(0)
    eased = Tolls(tolls.overload * EJECTING, tolls.warp * EJECTING)
    for _ in range(EJECTIONS):
        spare, owed = (
            allowance - growth(journal, routes)[1],
            toll_growth(data, journal, routes, tolls),
        )
        head = worst_route(data, routes, journal, tolls)
        if owed <= spare or not head:
            return
        spare += EJECTING * max(toll_of(data, routes, head, tolls) - owed, 0.0)
        moved, place = best_ejection(data, routes, head, moved, spare, eased)
        if not moved:
            return
        note(journal, int64(routes.route[place]))
        unlink(data, routes, moved)
        schedule(data, routes, head)
        insert(data, routes, place, moved)
