"""Ruin and recreate under a cap on routes: annealed on a weighted sum, or squeezing routes out.

A customer that fits nowhere is left out. Each counts how often that happened, and the count makes
leaving it out dearer.
"""

from __future__ import annotations

import math

import numpy as np

from jaxvrp.algorithms.memetic import costs
from jaxvrp.algorithms.memetic.archive import Archive, is_new, keep
from jaxvrp.algorithms.memetic.costs import DISTANCE, ROUTES, CostData
from jaxvrp.algorithms.memetic.recreate import (
    Buffers,
    Lane,
    Task,
    price,
    recreate,
    ruin,
    total_length,
)
from jaxvrp.routes.data import ProblemData
from jaxvrp.routes.linked import (
    Routes,
    copy_routes,
    count_routes,
    heads,
    is_feasible,
    load,
    remove_string,
    store,
)
from jaxvrp.routes.repair import left_out, shed
from jaxvrp.routes.scratch import Scratch
from jaxvrp.support.arrays import Floats, Ints
from jaxvrp.support.chance import uniform
from jaxvrp.support.compiled import entry, inlined, int64, step


@step
def drop_routes(data: ProblemData, scratch: Scratch, absences: Ints, cap: int) -> None:
    """Empty routes until `cap` are left, favouring those whose customers are easy to place."""
    routes = scratch.routes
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
def appraise(
    data: ProblemData, cost_data: CostData, routes: Routes, task: Task, lane: Lane, figures: Floats
) -> float:
    if not task.plain:
        costs.measure(data, cost_data, routes, figures)
        return costs.weighted_sum(lane.weights, figures)
    figures[ROUTES], figures[DISTANCE] = (
        count_routes(data, routes),
        total_length(data, routes),
    )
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


@step
def walk(
    data: ProblemData,
    cost_data: CostData,
    neighbours: Ints,
    scratch: Scratch,
    buffers: Buffers,
    task: Task,
    lane: Lane,
    archive: Archive,
    squeezes: bool,
) -> int:
    """Take a task's steps from `scratch.routes`; a squeeze ends early, at the first whole plan.

    A squeeze ignores cost. It accepts fewer absent customers, or ones less often absent before.
    Returns the steps taken.
    """
    routes, rng = scratch.routes, scratch.rng
    absent = left_out(data, routes, buffers.absent)
    cost, least = appraise(data, cost_data, routes, task, lane, buffers.accepted_figures), np.inf
    copy_routes(routes, buffers.accepted)
    temperature = task.first_temperature
    cooling = (task.last_temperature / temperature) ** (1 / task.steps)
    for taken in range(task.steps):
        budget = cost + total_price(task, lane, buffers.absent[:absent])
        budget = np.inf if squeezes else budget - temperature * math.log(1 - uniform(rng))
        temperature *= cooling
        count = ruin(data, routes, rng, neighbours, buffers, task, absent)
        left = recreate(data, cost_data, scratch, buffers, task, lane, count, budget)
        accepted = left >= 0 and is_feasible(data, routes)
        if accepted:
            new_cost = appraise(data, cost_data, routes, task, lane, buffers.figures)
            if not left and is_new(archive, buffers.figures):
                keep(data, archive, routes, rng, buffers.figures)
            if not left and new_cost < least:
                least = new_cost
                store(data, routes, lane.best)
            if squeezes:
                before = total_absences(lane, buffers.absent[:absent])
                accepted = left < absent or total_absences(lane, buffers.pending[:left]) < before
            else:
                accepted = new_cost + total_price(task, lane, buffers.pending[:left]) <= budget
        if accepted:
            cost, absent = new_cost, left
            for index in range(left):
                buffers.absent[index] = buffers.pending[index]
            for index in range(costs.FIGURES):
                buffers.accepted_figures[index] = buffers.figures[index]
            copy_routes(routes, buffers.accepted)
        else:
            copy_routes(buffers.accepted, routes)
        for index in range(absent):
            lane.absences[buffers.absent[index]] += 1
        if squeezes and not absent:
            return taken + 1
    return task.steps


@entry
def anneal(
    data: ProblemData,
    cost_data: CostData,
    neighbours: Ints,
    scratch: Scratch,
    buffers: Buffers,
    task: Task,
    lane: Lane,
    archive: Archive,
) -> int:
    """Move a lane on by the task's steps, and return its cap on routes afterwards."""
    load(data, scratch.routes, lane.tour)
    shed(data, scratch)
    steps, cap = task.steps, task.cap
    while steps > 0:
        drop_routes(data, scratch, lane.absences, cap)
        part = Task(steps, cap, *task[2:])
        squeezes = task.floor <= cap
        steps -= walk(data, cost_data, neighbours, scratch, buffers, part, lane, archive, squeezes)
        if squeezes and not left_out(data, scratch.routes, buffers.absent):
            cap = max(count_routes(data, scratch.routes) - 1, 0)
            if cap < task.floor:
                break
    store(data, scratch.routes, lane.tour)
    return cap
