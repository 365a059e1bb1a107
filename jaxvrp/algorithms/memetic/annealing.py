"""Ruin and recreate under a cap on routes: annealed on a weighted sum, or squeezing routes out.

A customer that fits nowhere is left out. Each counts how often that happened, and the count makes
leaving it out dearer. A plan is whole if it leaves nobody out, and has no overload and no warp.
Without `cost_data` distance is all that counts, and the weighted sum's code is not compiled.
"""

from __future__ import annotations

import math

import numpy as np

from jaxvrp.algorithms.memetic import costs
from jaxvrp.algorithms.memetic.archive import Archive, is_new, keep
from jaxvrp.algorithms.memetic.costs import DISTANCE, ROUTES, CostData
from jaxvrp.algorithms.memetic.ejection import eject, lenient
from jaxvrp.algorithms.memetic.recreate import price, recreate, ruin
from jaxvrp.algorithms.memetic.task import Buffers, Lane, Task, new_buffers
from jaxvrp.model import plan
from jaxvrp.routes.data import TOLERANCE, ProblemData
from jaxvrp.routes.journal import (
    begin,
    changes_are_feasible,
    copy_changes,
    growth,
    violation_growth,
)
from jaxvrp.routes.linked import Routes, copy_items, count_routes, heads, load, remove_string, store
from jaxvrp.routes.repair import left_out, shed
from jaxvrp.routes.rules import Tolls, charge, overload
from jaxvrp.routes.scratch import Scratch
from jaxvrp.support.arrays import Ints
from jaxvrp.support.chance import uniform
from jaxvrp.support.compilation import COMPILATIONS
from jaxvrp.support.compiled import entry, inlined, int64

TOLL_RANGE = 1000.0  # the most by which a toll rises or falls in a call


@entry
def load_within_cap(data: ProblemData, scratch: Scratch, lane: Lane, cap: int) -> None:
    """Empty routes until `cap` are left, favouring those whose customers are easy to place."""
    routes, absences = scratch.routes, lane.absences
    routes.previous[:] = 0  # or a left-out customer's would tell of this thread's earlier work
    load(data, routes, lane.tour)
    shed(data, scratch)
    for _ in range(count_routes(data, routes) - cap):
        chosen, least = 0, np.inf
        for head in heads(data, routes):
            burden, node = 0.0, routes.next[head]
            while node:
                burden, node = burden + 1 + absences[node], routes.next[node]
            burden *= 1 + uniform(scratch.rng)
            if 0 < burden < least:
                chosen, least = head, burden
        size = int64(routes.size[chosen])
        remove_string(data, routes, int64(routes.next[chosen]), scratch.waiting[:size])


@inlined
def measure_changes(
    data: ProblemData, cost_data: CostData, routes: Routes, buffers: Buffers
) -> None:
    for index in range(buffers.journal.filled[0]):
        head = int64(buffers.journal.changed[index])
        costs.measure_route(data, cost_data, routes, head, buffers.route_sums)


@inlined
def appraise(
    data: ProblemData, cost_data: CostData | None, routes: Routes, buffers: Buffers, lane: Lane
) -> float:
    """Return what the edited plan costs, and leave its figures in the buffers."""
    figures, accepted = buffers.figures, buffers.accepted_figures
    if cost_data is not None:
        measure_changes(data, cost_data, routes, buffers)
        costs.measure(data, cost_data, routes, buffers.route_sums, figures)
        return costs.weighted_sum(lane.weights, figures)
    opened, added = growth(buffers.journal, routes)
    figures[ROUTES], figures[DISTANCE] = accepted[ROUTES] + opened, accepted[DISTANCE] + added
    return figures[DISTANCE]


@inlined
def total_price(task: Task, lane: Lane, customers: Ints) -> float:
    total = 0.0
    for index in range(len(customers)):
        total += price(task, lane, customers[index])
    return total


@inlined
def total_absences(lane: Lane, customers: Ints) -> int:
    total = 0
    for index in range(len(customers)):
        total += lane.absences[customers[index]]
    return total


@inlined
def take_stock(
    data: ProblemData, cost_data: CostData | None, routes: Routes, buffers: Buffers
) -> tuple[int, float, float]:
    """Make a plan the accepted one. Return how many it leaves out, its overload and its warp."""
    begin(buffers.journal, routes)
    figures, length, excess, warp = buffers.accepted_figures, 0.0, 0.0, 0.0
    for head in heads(data, routes):
        length, warp = length + routes.length[head], warp + routes.warp[head]
        excess += overload(data, routes.room[head])
    figures[ROUTES], figures[DISTANCE] = count_routes(data, routes), length
    if cost_data is not None:
        for head in heads(data, routes):
            costs.measure_route(data, cost_data, routes, head, buffers.route_sums)
        costs.measure(data, cost_data, routes, buffers.route_sums, figures)
    return left_out(data, routes, buffers.absent), excess, warp


@inlined
def is_whole(absent: int, excess: float, warp: float) -> bool:
    return not absent and max(excess, warp) < TOLERANCE


@inlined
def adapted(task: Task, toll: float, first: float, violation: float) -> float:
    toll *= task.toll_rise if violation >= TOLERANCE else task.toll_fall
    return min(max(toll, first / TOLL_RANGE), first * TOLL_RANGE)


@entry
def walk(
    data: ProblemData,
    cost_data: CostData | None,
    neighbours: Ints,
    scratch: Scratch,
    buffers: Buffers,
    task: Task,
    lane: Lane,
    archive: Archive,
) -> int:
    """Take a task's steps from `scratch.routes`, and count them; a whole plan ends a squeeze."""
    routes, rng, journal = scratch.routes, scratch.rng, buffers.journal
    absent, excess, warp = take_stock(data, cost_data, routes, buffers)
    cost, least = appraise(data, cost_data, routes, buffers, lane), np.inf
    if is_whole(absent, excess, warp):
        least = cost
        store(data, routes, lane.best)
    temperature, tolls = task.first_temperature, Tolls(lane.tolls[0], lane.tolls[1])
    cooling = (task.last_temperature / temperature) ** (1 / task.steps)
    taken, squeezed = 0, False
    while taken < task.steps and not squeezed:
        budget = cost + total_price(task, lane, buffers.absent[:absent])
        budget = np.inf if task.by_absences else budget - temperature * math.log(1 - uniform(rng))
        temperature *= cooling
        count = ruin(data, routes, rng, neighbours, buffers, task, absent)
        eased = lenient(tolls, excess, rng)
        left = recreate(
            data, cost_data, neighbours, scratch, buffers, task, lane, count, budget, eased
        )
        out = buffers.pending[: max(left, 0)]
        budget -= total_price(task, lane, out)
        if cost_data is None and left >= 0:
            eject(data, routes, buffers, tolls, budget - cost)
        accepted = left >= 0 and (not data.timed or changes_are_feasible(journal, routes))
        if accepted:
            new_cost = appraise(data, cost_data, routes, buffers, lane)
            heavier, later = violation_growth(data, journal, routes)
            whole = is_whole(left, excess + heavier, warp + later)
            if whole and is_new(archive, buffers.figures):
                keep(data, archive, routes, rng, buffers.figures)
            if whole and new_cost < least:
                least = new_cost
                store(data, routes, lane.best)
            if task.by_absences:
                before = total_absences(lane, buffers.absent[:absent])
                accepted = left < absent or total_absences(lane, out) < before
            else:
                accepted = new_cost + charge(tolls, heavier, later) <= budget
        if accepted:
            cost, absent, excess, warp = new_cost, left, excess + heavier, warp + later
            copy_items(buffers.pending, buffers.absent, left)
            copy_items(buffers.figures, buffers.accepted_figures, costs.FIGURES)
            copy_changes(journal, routes, journal.saved, buffers.absent[:absent])
        else:
            copy_changes(journal, journal.saved, routes, buffers.absent[:absent])
            if cost_data is not None:
                measure_changes(data, cost_data, routes, buffers)
        journal.filled[0] = 0
        tolls = Tolls(
            adapted(task, tolls.overload, lane.tolls[0], excess),
            adapted(task, tolls.warp, lane.tolls[1], warp),
        )
        for index in range(absent):
            lane.absences[buffers.absent[index]] += 1
        taken, squeezed = taken + 1, task.floor <= task.cap and not absent
    lane.tolls[0], lane.tolls[1] = tolls
    if task.ends_whole and least < np.inf and not is_whole(absent, excess, warp):
        copy_items(lane.best, lane.tour, len(lane.tour))
    else:
        store(data, routes, lane.tour)
    return taken


def anneal(
    data: ProblemData,
    cost_data: CostData | None,
    neighbours: Ints,
    scratch: Scratch,
    task: Task,
    lane: Lane,
    archive: Archive,
) -> int:
    """Move a lane on by the task's steps, and return its cap on routes afterwards."""
    buffers, steps, cap = new_buffers(data.customers), task.steps, task.cap
    while steps > 0:
        load_within_cap(data, scratch, lane, cap)
        COMPILATIONS.wait_for_helper()
        part = task._replace(steps=steps, cap=cap)
        steps -= walk(data, cost_data, neighbours, scratch, buffers, part, lane, archive)
        if task.floor <= cap and np.count_nonzero(lane.tour) == data.customers:
            cap = max(plan.count_routes(lane.tour) - 1, 0)
            if cap < task.floor:
                break
    return cap
