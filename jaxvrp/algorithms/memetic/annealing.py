"""Ruin and recreate under a cap on routes: annealed on a weighted sum, or squeezing routes out.

A customer that fits nowhere is left out. Each counts how often that happened, and the count makes
leaving it out dearer.
"""

from __future__ import annotations

import math

import numpy as np

from jaxvrp.algorithms.memetic import costs as aims
from jaxvrp.algorithms.memetic.archive import Harvest, is_new, keep
from jaxvrp.algorithms.memetic.costs import DISTANCE, ROUTES, Wishes
from jaxvrp.algorithms.memetic.recreate import (
    Lane,
    Spare,
    Task,
    price,
    recreate,
    ruin,
    total_length,
)
from jaxvrp.routes.data import Network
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
from jaxvrp.support.compiled import entry, inlined, step, wide


@step
def drop_routes(network: Network, scratch: Scratch, absences: Ints, cap: int) -> None:
    """Empty routes until `cap` are left, favouring those whose customers are easy to place."""
    routes = scratch.routes
    for _ in range(count_routes(network, routes) - cap):
        chosen, least = 0, np.inf
        for head in heads(network, routes):
            burden, node = 0.0, routes.next[head]
            while node:
                burden, node = burden + 1 + absences[node], routes.next[node]
            burden *= 1 + uniform(scratch.rng)
            if 0 < burden < least:
                chosen, least = head, burden
        size = wide(routes.size[chosen])
        remove_string(network, routes, wide(routes.next[chosen]), scratch.waiting[:size])


@inlined
def appraise(
    network: Network, wishes: Wishes, routes: Routes, task: Task, lane: Lane, figures: Floats
) -> float:
    if not task.plain:
        aims.measure(network, wishes, routes, figures)
        return aims.weighted_sum(lane.weights, figures)
    figures[ROUTES], figures[DISTANCE] = (
        count_routes(network, routes),
        total_length(network, routes),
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
    network: Network,
    wishes: Wishes,
    neighbours: Ints,
    scratch: Scratch,
    spare: Spare,
    task: Task,
    lane: Lane,
    harvest: Harvest,
    squeezes: bool,
) -> int:
    """Take a task's steps from `scratch.routes`; a squeeze ends early, at the first whole plan.

    A squeeze ignores cost. It accepts fewer absent customers, or ones less often absent before.
    Returns the steps taken.
    """
    routes, rng = scratch.routes, scratch.rng
    absent = left_out(network, routes, spare.absent)
    cost, least = appraise(network, wishes, routes, task, lane, spare.accepted_figures), np.inf
    copy_routes(routes, spare.accepted)
    temperature = task.first_temperature
    cooling = (task.last_temperature / temperature) ** (1 / task.steps)
    for taken in range(task.steps):
        budget = cost + total_price(task, lane, spare.absent[:absent])
        budget = np.inf if squeezes else budget - temperature * math.log(1 - uniform(rng))
        temperature *= cooling
        count = ruin(network, routes, rng, neighbours, spare, task, absent)
        left = recreate(network, wishes, scratch, spare, task, lane, count, budget)
        accepted = left >= 0 and is_feasible(network, routes)
        if accepted:
            new_cost = appraise(network, wishes, routes, task, lane, spare.figures)
            if not left and is_new(harvest, spare.figures):
                keep(network, harvest, routes, rng, spare.figures)
            if not left and new_cost < least:
                least = new_cost
                store(network, routes, lane.best)
            if squeezes:
                before = total_absences(lane, spare.absent[:absent])
                accepted = left < absent or total_absences(lane, spare.pending[:left]) < before
            else:
                accepted = new_cost + total_price(task, lane, spare.pending[:left]) <= budget
        if accepted:
            cost, absent = new_cost, left
            for index in range(left):
                spare.absent[index] = spare.pending[index]
            for index in range(aims.FIGURES):
                spare.accepted_figures[index] = spare.figures[index]
            copy_routes(routes, spare.accepted)
        else:
            copy_routes(spare.accepted, routes)
        for index in range(absent):
            lane.absences[spare.absent[index]] += 1
        if squeezes and not absent:
            return taken + 1
    return task.steps


@entry
def anneal(
    network: Network,
    wishes: Wishes,
    neighbours: Ints,
    scratch: Scratch,
    spare: Spare,
    task: Task,
    lane: Lane,
    harvest: Harvest,
) -> int:
    """Move a lane on by the task's steps, and return its cap on routes afterwards."""
    load(network, scratch.routes, lane.tour)
    shed(network, scratch)
    steps, cap = task.steps, task.cap
    while steps > 0:
        drop_routes(network, scratch, lane.absences, cap)
        part = Task(steps, cap, *task[2:])
        squeezes = task.floor <= cap
        steps -= walk(network, wishes, neighbours, scratch, spare, part, lane, harvest, squeezes)
        if squeezes and not left_out(network, scratch.routes, spare.absent):
            cap = max(count_routes(network, scratch.routes) - 1, 0)
            if cap < task.floor:
                break
    store(network, scratch.routes, lane.tour)
    return cap
