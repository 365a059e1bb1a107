"""Taking a plan apart around one customer: string removal (Christiaens and Vanden Berghe 2020)."""

from __future__ import annotations

from typing import Any

import numpy as np

from jaxvrp.routes.data import ProblemData
from jaxvrp.routes.exchanges import exchange_tails, reverse_route, two_opt
from jaxvrp.routes.journal import Journal, note
from jaxvrp.routes.linked import Routes, schedule, unlink
from jaxvrp.support.arrays import Floats, Ints, Keys
from jaxvrp.support.chance import below, uniform
from jaxvrp.support.compiled import inlined, int64, step

GAP_CHANCE = 0.5  # that a string leaves some customers in its middle, and that it leaves one more
REPEAT_CHANCES = 0.4, 0.3  # that a step may cut a route again, and that it does at a neighbour
TAIL_PARTNERS = 12  # neighbours tried for an exchange of tails
CUT_PARTNERS = 3  # likewise, cuts


@inlined
def string_start(data: Any, routes: Any, rng: Keys, customer: int, size: int) -> int:
    """Return the first of `size` customers in a row, among which is the given one."""
    last, ahead = customer, 0
    for _ in range(below(rng, size)):
        if routes.next[last]:
            last, ahead = int64(routes.next[last]), ahead + 1
    first = customer
    for _ in range(size - 1 - ahead):
        if routes.previous[first] <= data.customers:
            first = int64(routes.previous[first])
    return first


@inlined
def draw_string(
    data: Any, routes: Any, rng: Keys, customer: int, longest: float
) -> tuple[int, int, int, int]:
    """Return a string's first customer and span, and the start and size of the gap it spares."""
    size = int64(routes.size[routes.route[customer]])
    taken, gap = min(size, 1 + int64(uniform(rng) * min(size, longest))), 0
    while taken > 1 and taken + gap < size and uniform(rng) < GAP_CHANCE:
        gap += 1
    before = 1 + below(rng, taken - 1)
    return string_start(data, routes, rng, customer, taken + gap), taken + gap, before, gap


@inlined
def remove_strings(
    data: ProblemData,
    routes: Routes,
    journal: Journal,
    rng: Keys,
    near: Ints,
    strings: int,
    longest: float,
    removed: Ints,
    count: int,
) -> int:
    """Cut a string from each of the first routes met in `near`; extend `removed[:count]`."""
    repeats = uniform(rng) < REPEAT_CHANCES[0]
    ruined = 0  # their heads are kept at the far end of `removed`
    for index in range(len(near)):
        head = int64(routes.route[near[index]])
        fresh = head > 0
        for other in range(ruined):
            fresh &= removed[len(removed) - 1 - other] != head
        if not (fresh or (repeats and head and index > 2 and uniform(rng) < REPEAT_CHANCES[1])):
            continue
        customer, span, before, gap = draw_string(data, routes, rng, int64(near[index]), longest)
        for position in range(span):
            if not before <= position < before + gap:
                unlink(data, routes, customer)
                removed[count] = customer
                count += 1
            customer = int64(routes.next[customer])
        schedule(data, routes, head)
        note(journal, head)
        removed[len(removed) - 1 - ruined] = head
        ruined += 1
        if ruined == strings:
            break
    return count


@step
def cross_nearby(
    data: ProblemData, routes: Routes, journal: Journal, rng: Keys, near: Ints, centre: int
) -> None:
    """Send the vehicle at a customer on to a neighbour, as a rule by swapping two routes' tails.

    Where times do not count, either route may be turned round for it.
    """
    tried, offset = min(TAIL_PARTNERS, len(near)), below(rng, TAIL_PARTNERS)
    own = int64(routes.route[centre])
    note(journal, own)
    if not data.timed and uniform(rng) < 0.5:
        partner = int64(near[offset % tried])
        if routes.route[partner] == own and partner != centre:
            two_opt(data, routes, centre, partner)
            return
        reverse_route(data, routes, own)
    for index in range(tried):
        partner = near[(index + offset) % tried]
        other, before = int64(routes.route[partner]), int64(routes.previous[partner])
        if other and exchange_tails(data, routes, centre, before):
            note(journal, other)
            return


@inlined
def cross_at_cuts(data: ProblemData, routes: Routes, rng: Keys, removed: Ints) -> None:
    """Exchange two routes' tails where strings were cut out, which has made room and time."""
    first = int64(routes.previous[removed[0]])
    for _ in range(CUT_PARTNERS):
        second = int64(routes.previous[removed[below(rng, len(removed))]])
        placed = routes.route[first] and routes.route[second]
        if placed and exchange_tails(data, routes, first, second):
            return


@inlined
def order(data: ProblemData, rng: Keys, customers: Ints, keys: Floats) -> None:
    """Sort customers for reinsertion, by a rule drawn at random."""
    rule = below(rng, 16)
    for index in range(len(customers)):
        customer = customers[index]
        key = uniform(rng)
        if 5 <= rule < 8:
            key = -data.demand[customer]
        elif 8 <= rule < 11:
            key = data.distance[0, customer] * (1 if rule == 10 else -1)
        elif rule >= 11 and data.due[customer] < np.inf:
            opens, closes = data.ready[customer], data.due[customer]
            key = closes - opens if rule < 14 else opens if rule == 14 else -closes
        place = index
        while place and keys[place - 1] > key:
            keys[place], customers[place] = keys[place - 1], customers[place - 1]
            place -= 1
        keys[place], customers[place] = key, customer
