"""Ejection chains: mending a step that makes the plan cheaper but breaks a rule.

Nearly full routes can seldom trade customers one for one. So a step inserts almost free of penalty,
and then each overloaded or late route hands on a customer, from anywhere along it, to another.
"""

from __future__ import annotations

from jaxvrp.algorithms.memetic.cost import (
    Account,
    CostEvaluator,
    account_of,
    growth,
    price_of,
    violations_under,
)
from jaxvrp.algorithms.memetic.penalties import Penalties, lowered
from jaxvrp.algorithms.memetic.placing import Insertion, Request, best_insertion, put
from jaxvrp.algorithms.memetic.task import Task, Workspace
from jaxvrp.routes.data import TOLERANCE, Data
from jaxvrp.routes.journal import Journal
from jaxvrp.routes.labels import reschedule, without
from jaxvrp.routes.linked import Routes, unlink
from jaxvrp.routes.proposal import Violations
from jaxvrp.routes.scratch import Scratch
from jaxvrp.support.arrays import Keys
from jaxvrp.support.chance import uniform
from jaxvrp.support.compiled import inlined, int64, step
from jaxvrp_kernels.cpu.tuples import dot


@inlined
def lenient(task: Task, penalties: Penalties, total: Account, rng: Keys) -> Penalties:
    """Return the penalties at which a step inserts, if ejections follow."""
    params = task.recreate
    if total.broken.load and uniform(rng) < params.drains:
        return penalties
    time = params.inserting if uniform(rng) < params.late else 1.0
    return lowered(penalties, params.inserting, time)


@inlined
def worst_route(
    data: Data, cost: CostEvaluator, routes: Routes, journal: Journal, weights: Violations
) -> tuple[int, Account]:
    """Return the changed route with the highest penalty, or 0."""
    worst, most = int64(0), 0.0
    for index in range(journal.filled[0]):
        head = int64(journal.changed[index])
        penalty = dot(weights, account_of(data, cost, routes, head).violations)
        if penalty > most:
            worst, most = head, penalty
    return worst, account_of(data, cost, routes, worst)


@inlined
def best_ejection(
    data: Data,
    cost: CostEvaluator,
    scratch: Scratch,
    work: Workspace,
    penalties: Penalties,
    head: int,
    account: Account,
    barred: int,
    bound: float,
) -> tuple[int, Insertion]:
    """Return a customer whose leaving lowers a route's penalty, or 0, and its place in another.

    It is the move of least added price plus the penalties that remain, if that is below `bound`.
    """
    routes, weights, customer, chosen = scratch.routes, penalties.weights, head, int64(0)
    best, penalty = Insertion(int64(0), int64(-1), 0.0), dot(weights, account.violations)
    for _ in range(routes.size[head] * (routes.size[head] > 1)):
        customer = int64(routes.next[customer])
        stats = without(data, routes, customer)
        price, remains = stats.length, dot(weights, stats.violations)
        if data.fleet is not None:
            price = price_of(cost, int64(routes.fleet.kind[head]), stats)
            remains = dot(weights, violations_under(cost, stats))
        added = remains + price - account.price
        if customer != barred and added < bound and remains <= penalty * (1 - TOLERANCE):
            request = Request(customer, bound - added, int64(0), 0.0, True)
            found = best_insertion(data, cost, scratch, work, penalties, request)
            if found.place and added + found.added < bound:
                chosen, best, bound = customer, found, added + found.added
    return chosen, best


@step
def eject(
    data: Data,
    cost: CostEvaluator,
    scratch: Scratch,
    work: Workspace,
    task: Task,
    penalties: Penalties,
    allowed: float,
) -> None:
    """Move customers until the edit adds at most what is `allowed`, or that is out of reach."""
    routes, share, moved = scratch.routes, task.recreate.ejecting, int64(0)
    eased = lowered(penalties, share, share)
    for _ in range(task.recreate.ejections):
        rise = growth(data, cost, routes, work.journal)
        spare, owed = allowed - rise.price, dot(penalties.weights, rise.violations)
        if owed <= spare:
            return
        head, account = worst_route(data, cost, routes, work.journal, penalties.weights)
        spare += share * max(dot(penalties.weights, account.violations) - owed, 0.0)
        moved, to = best_ejection(data, cost, scratch, work, eased, head, account, moved, spare)
        if not moved:
            return
        unlink(data, routes, moved)
        reschedule(data, routes, head)
        put(data, routes, work.journal, moved, to.place, to.kind)
