"""Ruin and recreate under a cap on routes: annealed on a weighted sum, or squeezing routes out.

A customer that fits nowhere is left out. Each counts how often that happened, and the count makes
leaving it out dearer.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from jaxvrp.arrays import Floats, Ints, Keys
from jaxvrp.variation import aims
from jaxvrp.variation.aims import DISTANCE, ROUTES, Wishes
from jaxvrp.variation.chance import below, uniform
from jaxvrp.variation.compiled import entry, inlined, step, wide
from jaxvrp.variation.harvest import Harvest, is_new, keep
from jaxvrp.variation.insertion import cheapest_insertion, detour, fits
from jaxvrp.variation.network import Network
from jaxvrp.variation.repair import left_out, shed
from jaxvrp.variation.routes import (
    Routes,
    copy_routes,
    count_routes,
    empty_route,
    heads,
    is_feasible,
    link,
    load,
    new_routes,
    remove_string,
    schedule,
    store,
)
from jaxvrp.variation.ruin import cross_nearby, exchange_tails, order, remove_strings
from jaxvrp.variation.scratch import Scratch

BLINK = 0.02  # chance of overlooking the cheapest place


class Task(NamedTuple):
    steps: int
    cap: int  # on routes
    floor: int  # if below the cap, squeeze routes out down to this many
    plain: bool  # distance is all that counts
    first_temperature: float
    last_temperature: float
    penalty: float  # for leaving a customer out
    removed: float  # customers in a step, on average
    longest: float  # string
    tail_rate: float
    new_route_rate: float
    ramp: float


class Lane(NamedTuple):
    """One annealing chain's own arrays."""

    weights: Floats  # by objective
    absences: Ints  # [N + 1]
    tour: Ints  # [2N]; where it stands, perhaps with customers left out
    best: Ints  # [2N]; the best whole plan of this call, if any


class Spare(NamedTuple):
    """Working memory beyond `Scratch`."""

    accepted: Routes
    absent: Ints  # [N]; left out of the accepted plan
    pending: Ints  # [2N + 1]
    keys: Floats  # [N]
    figures: Floats  # of the candidate
    accepted_figures: Floats


def new_spare(customers: int) -> Spare:
    lists = (np.zeros(size, np.int32) for size in (customers + 1, 2 * customers + 1))
    return Spare(new_routes(customers), *lists, np.zeros(customers), *np.zeros((2, aims.FIGURES)))  # type: ignore[call-arg,arg-type]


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
def total_length(network: Network, routes: Routes) -> float:
    total = 0.0
    for head in heads(network, routes):
        total += routes.length[head]
    return total


@inlined
def blinking_insertion(network: Network, routes: Routes, rng: Keys, customer: int) -> int:
    place, room = 0, 0.0
    while True:
        found = cheapest_insertion(network, routes, customer)
        if place:
            routes.room[place] = room
            return found if found else place
        if not found or uniform(rng) >= BLINK:
            return found
        place, room = found, routes.room[found]
        routes.room[place] = -np.inf


@inlined
def ruin(
    network: Network, routes: Routes, rng: Keys, neighbours: Ints, spare: Spare, task: Task, absent: int
) -> int:
    """List the absent customers and newly removed ones in `spare.pending`, and count them."""
    for index in range(absent):
        spare.pending[index] = spare.absent[index]
    centre = 1 + below(rng, network.customers)
    if absent and uniform(rng) < 0.5:
        centre = wide(spare.absent[below(rng, absent)])
    used = count_routes(network, routes)
    if routes.route[centre] and uniform(rng) < task.tail_rate:
        if used < task.cap and uniform(rng) < task.new_route_rate:
            exchange_tails(network, routes, centre, empty_route(network, routes))
        else:
            cross_nearby(network, routes, rng, neighbours[centre])
    longest = min(task.longest, network.customers / max(used, 1))
    strings = 1 + wide(uniform(rng) * max(4 * task.removed / (1 + longest) - 1, 1.0))
    return remove_strings(network, routes, rng, neighbours[centre], strings, longest, spare.pending, absent)


@inlined
def price(task: Task, lane: Lane, customer: int) -> float:
    return task.penalty * (1 + lane.absences[customer] * task.ramp)


@inlined
def recreate(
    network: Network, wishes: Wishes, scratch: Scratch, spare: Spare, task: Task, lane: Lane, count: int, budget: float
) -> int:
    """Insert the pending customers; count those left at the list's start, or give -1 on giving up.

    It gives up once the plan costs more than `budget`, since inserting seldom makes it cheaper.
    """
    routes, rng, left = scratch.routes, scratch.rng, 0
    order(network, rng, spare.pending[:count], spare.keys)
    free = task.cap - count_routes(network, routes)
    vacant = empty_route(network, routes) if free > 0 else 0
    forced = uniform(rng) < task.new_route_rate
    cost = total_length(network, routes) if task.plain else -np.inf
    for index in range(count):
        customer = wide(spare.pending[index])
        opens = vacant > 0 and fits(network, routes, vacant, customer)
        if opens and forced and index == 0:
            place = vacant
        elif task.plain:
            place = blinking_insertion(network, routes, rng, customer)
            if opens and (not place or detour(network, routes, vacant, customer) < detour(network, routes, place, customer)):
                place = vacant
        else:
            figures = spare.accepted_figures
            place = aims.best_insertion(network, wishes, lane.weights, figures, routes, rng, customer, vacant)
        cost += detour(network, routes, place, customer) if place else price(task, lane, customer)
        if cost > budget:
            return -1
        if place:
            link(network, routes, place, customer)
            schedule(network, routes, wide(routes.route[place]))
        else:
            spare.pending[left] = customer
            left += 1
        if place and place == vacant:
            free -= 1
            vacant = empty_route(network, routes) if free else 0
    return left


@inlined
def appraise(network: Network, wishes: Wishes, routes: Routes, task: Task, lane: Lane, figures: Floats) -> float:
    if not task.plain:
        aims.measure(network, wishes, routes, figures)
        return aims.weighted_sum(lane.weights, figures)
    figures[ROUTES], figures[DISTANCE] = count_routes(network, routes), total_length(network, routes)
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
