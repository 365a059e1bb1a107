"""Steering insertions and acceptance by a weighted sum of any of the built-in objectives.

These figures only guide the search. What a plan scores is always the kernels' word.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from jaxvrp.model import objectives
from jaxvrp.routes.data import ProblemData
from jaxvrp.routes.insertion import detour, fits
from jaxvrp.routes.linked import Routes, heads, site
from jaxvrp.routes.rules import departure_from, has_room, visit_of
from jaxvrp.support.arrays import Floats, Ints, Keys
from jaxvrp.support.chance import uniform
from jaxvrp.support.compiled import inlined, int64, step, unsigned
from jaxvrp.support.limits import SLACK
from jaxvrp_kernels.cpu.vectors import prefetch

NAMES = (*objectives.BUILT_IN, objectives.CHANGE)
ROUTES, DISTANCE, DURATION, MAKESPAN, IMBALANCE, WAITING, DEVIATION, MISSED, CHANGE = range(9)
LONGEST, SMOOTH_MAKESPAN, FIGURES = 9, 10, 11  # measured beside the objectives
OVERLOOKED = 2  # places in a plan, on average, so that insertion is not always greedy
PREFETCH_FROM = 500  # customers


class CostData(NamedTuple):
    """What the soft objectives are measured against."""

    earliest: Floats  # [N + 1]
    latest: Floats  # [N + 1]
    old_next: Ints  # [N + 1]; -1 for a customer that the old plan lacks
    old_first: Ints  # [N + 1]; 1 for a customer that starts an old route
    old_arcs: int


@inlined
def deviation(cost_data: CostData, customer: int, arrival: float) -> float:
    off = max(cost_data.earliest[customer] - arrival, arrival - cost_data.latest[customer])
    return off if off > SLACK else 0.0


@inlined
def window_penalty(cost_data: CostData, weights: Floats, customer: int, arrival: float) -> float:
    off = deviation(cost_data, customer, arrival)
    return weights[DEVIATION] * off + weights[MISSED] * (off > 0)


@inlined
def is_old(cost_data: CostData, origin: int, target: int) -> int:
    return int64(
        cost_data.old_next[origin] == target if origin else cost_data.old_first[target] > 0
    )


@inlined
def eighth_power(value: float) -> float:
    value *= value
    value *= value
    return value * value


@inlined
def duration_of(data: ProblemData, routes: Routes, head: int) -> float:
    last = routes.previous[head]
    return routes.departure[last] + routes.travel[last] - data.ready[0]


@step
def measure_route(
    data: ProblemData, cost_data: CostData, routes: Routes, head: int, sums: Floats
) -> None:
    """Write a route's waiting, deviation, missed windows and old arcs to its row of `sums`."""
    waiting, total, missed, kept, node = 0.0, 0.0, 0, 0, head
    for _ in range(routes.size[head]):
        arrival, following = routes.departure[node] + routes.travel[node], int64(routes.next[node])
        off = deviation(cost_data, following, arrival)
        waiting += max(data.ready[following] - arrival, 0.0)
        total, missed = total + off, missed + (off > 0)
        kept, node = kept + is_old(cost_data, site(data, node), following), following
    row = sums[head - data.customers]
    row[0], row[1], row[2] = waiting, total, missed
    row[3] = kept + is_old(cost_data, site(data, node), 0)


@step
def measure(
    data: ProblemData, cost_data: CostData, routes: Routes, sums: Floats, values: Floats
) -> None:
    """Add up the routes, whose `sums` are up to date. Local totals can stay in registers."""
    count = distance = durations = makespan = longest = waiting = off = missed = kept = powers = 0.0
    shortest = np.inf
    for head in heads(data, routes):
        if not routes.size[head]:
            continue
        duration, length = duration_of(data, routes, head), routes.length[head]
        count, distance, durations = count + 1, distance + length, durations + duration
        makespan, powers = max(makespan, duration), powers + eighth_power(duration)
        longest, shortest = max(longest, length), min(shortest, length)
        row = sums[unsigned(head - data.customers)]
        waiting, off, missed, kept = waiting + row[0], off + row[1], missed + row[2], kept + row[3]
    values[ROUTES], values[DISTANCE], values[DURATION] = count, distance, durations
    values[MAKESPAN], values[LONGEST] = makespan, longest
    values[WAITING], values[DEVIATION], values[MISSED] = waiting, off, missed
    values[IMBALANCE] = max(longest - shortest, 0.0)
    values[CHANGE] = (cost_data.old_arcs - kept) / cost_data.old_arcs
    # The longest route alone is a plateau: shortening any other would not count.
    values[SMOOTH_MAKESPAN] = (makespan + (powers / max(count, 1.0)) ** 0.125) / 2


@inlined
def weighted_sum(weights: Floats, values: Floats) -> float:
    total = 0.0
    for index in range(DISTANCE, CHANGE + 1):
        total += weights[index] * values[SMOOTH_MAKESPAN if index == MAKESPAN else index]
    return total


@inlined
def off_band(length: float, values: Floats) -> float:
    """Say how far a route's length is from the middle half of the accepted plan's range."""
    middle = values[LONGEST] - values[IMBALANCE] / 2
    return max(abs(length - middle) - values[IMBALANCE] / 4, 0.0)


@inlined
def shifted_penalty(
    cost_data: CostData, weights: Floats, routes: Routes, node: int, delay: float, enough: float
) -> float:
    """Return the penalty of the customers after a node if all are delayed, or at least `enough`."""
    total = 0.0
    while routes.next[node] and total < enough:
        arrival, node = (
            routes.departure[node] + routes.travel[node] + delay,
            int64(routes.next[node]),
        )
        total += window_penalty(cost_data, weights, node, arrival)
    return total


@inlined
def prefetch_arcs(data: ProblemData, routes: Routes, customer: int, candidates: Ints) -> None:
    """A large matrix is not in the cache, and its entries come sooner together than one by one."""
    for index in range(len(candidates)):
        node = int64(candidates[index])
        for _ in range(routes.size[node] * has_room(routes.room[node], data.demand[customer])):
            node = int64(routes.next[unsigned(node)])
            for matrix in (data.travel_into, data.travel):
                prefetch(matrix[customer], node)


@step
def best_insertion(
    data: ProblemData,
    cost_data: CostData,
    weights: Floats,
    accepted: Floats,
    routes: Routes,
    rng: Keys,
    customer: int,
    candidates: Ints,
) -> int:
    """Return the feasible place that adds least to the weighted sum, in any of some routes.

    Each route is walked backwards, adding up the waiting that absorbs a delay and the penalty that
    a delay changes. `accepted` holds the figures of the last accepted plan.
    """
    place, least, visit = 0, np.inf, visit_of(data, customer)
    span = max(accepted[MAKESPAN], SLACK)
    soft = weights[DEVIATION] + weights[MISSED] > 0
    if data.customers >= PREFETCH_FROM:
        prefetch_arcs(data, routes, customer, candidates)
    for index in range(len(candidates)):
        head = int64(candidates[index])
        if not has_room(routes.room[head], visit.demand):
            continue
        duration, length = duration_of(data, routes, head), routes.length[head]
        node, idle, tail = head, 0.0, 0.0
        for _ in range(routes.size[head] + 1):
            following, node = site(data, node), int64(routes.previous[node])
            origin, before = site(data, node), routes.departure[node] + routes.travel[node]
            if following:
                idle += max(data.ready[following] - before, 0.0)
                tail += window_penalty(cost_data, weights, following, before) if soft else 0.0
            if not fits(data, routes, node, customer):
                continue
            there, onward = (
                data.travel_into[customer, origin],
                data.travel[customer, following],
            )
            arrival, extra = routes.departure[node] + there, detour(data, routes, node, customer)
            delay = departure_from(visit, arrival) + onward - before
            later = max(delay - idle, min(delay, 0.0))
            cost = weights[DISTANCE] * extra + weights[DURATION] * later
            cost += weights[WAITING] * (
                later - (there + visit.service + onward - routes.travel[node])
            )
            growth = eighth_power((duration + later) / span) - eighth_power(duration / span)
            cost += weights[MAKESPAN] * growth * span / (8 * max(accepted[ROUTES], 1.0))
            if weights[IMBALANCE]:
                drift = off_band(length + extra, accepted)
                drift -= off_band(length, accepted) if routes.size[head] else 0.0
                cost += weights[IMBALANCE] * drift / max(accepted[ROUTES], 1.0)
            if weights[CHANGE]:
                gained = is_old(cost_data, origin, customer) + is_old(
                    cost_data, customer, following
                )
                cost += (
                    weights[CHANGE]
                    * (is_old(cost_data, origin, following) - gained)
                    / cost_data.old_arcs
                )
            if soft:
                cost += window_penalty(cost_data, weights, customer, arrival) - tail
                cost += shifted_penalty(cost_data, weights, routes, node, delay, least - cost)
            if cost < least and (not place or uniform(rng) * (data.customers + 1) >= OVERLOOKED):
                place, least = node, cost
    return place
