"""Taking a fleet's plan apart around one customer, at times after a change to whole routes."""

from __future__ import annotations

from jaxvrp.algorithms.memetic.fleet.aim import Aim
from jaxvrp.algorithms.memetic.fleet.task import Buffers, Task, save
from jaxvrp.algorithms.memetic.ruin import REPEAT_CHANCES, draw_string
from jaxvrp.routes.fleet.data import FleetData
from jaxvrp.routes.fleet.linked import (
    FleetRoutes,
    count_routes,
    is_free,
    lay,
    list_tail,
    set_kind,
    timing_in,
    unlink,
    vacant_head,
)
from jaxvrp.routes.fleet.rules import on_time
from jaxvrp.routes.linked import heads
from jaxvrp.support.arrays import Ints, Keys
from jaxvrp.support.chance import below, uniform
from jaxvrp.support.compiled import inlined, int64, step

PARTNERS = 12  # neighbours tried for an exchange of tails
# That a step begins by changing a route's kind, exchanging tails, splitting or dissolving a route:
KIND_CHANCE, CROSS_CHANCE, SPLIT_CHANCE, DISSOLVE_CHANCE = 0.2, 0.25, 0.06, 0.01
RESHAPE_CHANCE = KIND_CHANCE + CROSS_CHANCE + SPLIT_CHANCE + DISSOLVE_CHANCE
REVERSE_CHANCE = 0.3  # that a partner in the same route is taken, where no time counts
COMPANIONS_CHANCE = 0.9  # that strings are cut near in time too, and not only in space
# Optional customers are offered again: at most this many for each one removed, from this many
# neighbours, each with this chance.
RECALLED, RECALL_REACH, RECALL_CHANCE = 1.5, 50, 0.7


@inlined
def change_kind(
    data: FleetData, routes: FleetRoutes, buffers: Buffers, rng: Keys, near: Ints, head: int
) -> None:
    """Give a route another kind. If none of that is free, swap with a route, as near as can be."""
    own = int64(routes.kind[head])
    kind, other = (own + 1 + below(rng, len(data.kinds) - 1)) % len(data.kinds), int64(0)
    if not is_free(data, routes, kind):
        seen = 0
        for each in heads(data, routes):
            if routes.size[each] and routes.kind[each] == kind:
                seen += 1
                other = each if below(rng, seen) == 0 else other
        for index in range(len(near) * below(rng, 2)):
            each = int64(routes.route[near[index]])
            if each and routes.kind[each] == kind:
                other = each
                break
        if not other:
            return
        save(routes, buffers, other)
        set_kind(data, routes, other, own)
    save(routes, buffers, head)
    set_kind(data, routes, head, kind)


@inlined
def may_follow(data: FleetData, routes: FleetRoutes, node: int, other: int) -> bool:
    """Say whether the vehicle at a node could go on to what follows another."""
    origin, target = routes.arcs[node].origin, routes.arcs[other].target
    if not routes.next[other]:
        return True
    before, after = timing_in(routes.before[node]), timing_in(routes.after[other])
    in_time = not data.timed or on_time(before, data.travel[origin, target], after)
    return in_time and data.distance[origin, target] < data.far


@inlined
def list_until(routes: FleetRoutes, node: int, into: Ints) -> int:
    """List a route's customers up to a node, and count them."""
    count, at = 0, int64(routes.route[node])
    while at != node:
        into[count] = at = int64(routes.next[at])
        count += 1
    return count


@inlined
def turn_round(items: Ints, first: int, last: int) -> None:
    for offset in range((last - first) // 2):
        a, b = first + offset, last - 1 - offset
        items[a], items[b] = items[b], items[a]


@step
def exchange_tails(data: FleetData, routes: FleetRoutes, buffers: Buffers, a: int, b: int) -> None:
    """Swap what follows two nodes (2-opt*), or in one route reverse what lies between (2-opt)."""
    own, other = int64(routes.route[a]), int64(routes.route[b])
    first, second = buffers.lists[0], buffers.lists[1]
    save(routes, buffers, own)
    save(routes, buffers, other)
    cuts = list_until(routes, a, first), list_until(routes, b, second)
    if own == other:
        size = list_tail(routes, a, first, cuts[0])
        turn_round(first, min(cuts), max(cuts))
    else:
        size, rest = list_tail(routes, b, first, cuts[0]), list_tail(routes, a, second, cuts[1])
        lay(data, routes, other, int64(routes.kind[other]), second[:rest])
    lay(data, routes, own, int64(routes.kind[own]), first[:size])


@inlined
def cross_nearby(
    data: FleetData, routes: FleetRoutes, buffers: Buffers, rng: Keys, near: Ints, centre: int
) -> None:
    offset, own = below(rng, PARTNERS), routes.route[centre]
    for index in range(min(PARTNERS, len(near))):
        partner = int64(near[(index + offset) % min(PARTNERS, len(near))])
        if routes.route[partner] == own:
            if data.timed or partner == centre or uniform(rng) >= REVERSE_CHANCE:
                continue
        elif routes.route[partner]:
            partner = int64(routes.previous[partner])
            if not (
                may_follow(data, routes, centre, partner)
                and may_follow(data, routes, partner, centre)
            ):
                continue
        else:
            continue
        exchange_tails(data, routes, buffers, centre, partner)
        return


@inlined
def open_route(data: FleetData, routes: FleetRoutes, buffers: Buffers, kind: int) -> int:
    head = vacant_head(data, routes)
    save(routes, buffers, head)
    set_kind(data, routes, head, kind)
    return head


@step
def reshape(
    data: FleetData,
    aim: Aim,
    routes: FleetRoutes,
    buffers: Buffers,
    rng: Keys,
    task: Task,
    centre: int,
) -> int:
    """Change the centre's route as a whole. List whom that displaces as pending, and count them."""
    head, near, count = int64(routes.route[centre]), task.companions[centre], 0
    draw = uniform(rng) * RESHAPE_CHANCE
    if draw < KIND_CHANCE:
        if len(data.kinds) > 1:
            change_kind(data, routes, buffers, rng, task.neighbours[centre], head)
    elif draw < KIND_CHANCE + CROSS_CHANCE:
        cross_nearby(data, routes, buffers, rng, near, centre)
    elif draw < KIND_CHANCE + CROSS_CHANCE + SPLIT_CHANCE:
        kind = below(rng, len(data.kinds))
        if count_routes(routes) < aim.cap and is_free(data, routes, kind):
            exchange_tails(data, routes, buffers, centre, open_route(data, routes, buffers, kind))
    elif routes.size[head] * uniform(rng) < task.longest:
        save(routes, buffers, head)
        count = list_tail(routes, head, buffers.pending, 0)
        for index in range(count):
            unlink(data, routes, int64(buffers.pending[index]))
    for index in range(buffers.counts[0]):
        head = buffers.saved[index].head
        node = int64(routes.next[head])
        while node:
            if not data.skilled[node, routes.kind[head]]:
                unlink(data, routes, node)
                buffers.pending[count], count = node, count + 1
            node = int64(routes.next[node])
    return count


@inlined
def remove_strings(
    data: FleetData,
    routes: FleetRoutes,
    buffers: Buffers,
    rng: Keys,
    task: Task,
    centre: int,
    count: int,
) -> int:
    """Cut a string from each of the first routes met near the centre; extend the pending."""
    near, cut = task.neighbours[centre], buffers.lists[0]
    if uniform(rng) < COMPANIONS_CHANCE:
        near = task.companions[centre]
    longest = min(task.longest, data.customers / max(count_routes(routes), 1))
    strings, ruined = 1 + int64(uniform(rng) * max(4 * task.removed / (1 + longest) - 1, 1.0)), 0
    repeats = uniform(rng) < REPEAT_CHANCES[0]
    for index in range(len(near)):
        head = int64(routes.route[near[index]])
        fresh = head > 0
        for other in range(ruined):
            fresh &= cut[other] != head
        if not (fresh or (repeats and head and index > 2 and uniform(rng) < REPEAT_CHANCES[1])):
            continue
        save(routes, buffers, head)
        customer, span, before, gap = draw_string(data, routes, rng, int64(near[index]), longest)
        for position in range(span):
            if not before <= position < before + gap:
                unlink(data, routes, customer)
                buffers.pending[count], count = customer, count + 1
            customer = int64(routes.next[customer])
        cut[ruined], ruined = head, ruined + 1
        if ruined == strings:
            break
    return count


@inlined
def list_absent(
    data: FleetData,
    routes: FleetRoutes,
    rng: Keys,
    task: Task,
    centre: int,
    missing: int,
    into: Ints,
) -> int:
    """List the `missing` required customers and some optional ones near the centre; count them."""
    count, near = 0, task.neighbours[centre]
    for customer in range(1, 1 + data.customers * (missing > 0)):
        if data.required[customer] and not routes.route[customer]:
            into[count], count = customer, count + 1
    wanted = count + 1 + below(rng, int64(RECALLED * task.removed))
    for index in range(min(len(near), RECALL_REACH)):
        customer = near[index]
        if count < wanted and not routes.route[customer] and not data.required[customer]:
            into[count], count = customer, count + (uniform(rng) < RECALL_CHANCE or index == 0)
    return count
