"""The six mutations of drGA and BiEA. Each reports whether it placed every customer again."""

from __future__ import annotations

from jaxvrp.model.plan import NOBODY
from jaxvrp.operators.crossover import extent
from jaxvrp.operators.moea_mutation import move_into, reallocate
from jaxvrp.operators.queries import (
    cheapest_in_route,
    empty_route,
    first_other_route,
    is_feasible,
    node_at,
)
from jaxvrp.routes.data import Data
from jaxvrp.routes.editing import (
    insert,
    remove_string,
)
from jaxvrp.routes.linked import Routes, heads
from jaxvrp.routes.scratch import Scratch
from jaxvrp.routes.tours import load, store
from jaxvrp.support.arrays import Bools, Floats, Ints, Keys
from jaxvrp.support.chance import below, span, uniform
from jaxvrp.support.compiled import entry, int64, step

NAMES = ("insert", "swap", "invert", "shift", "split", "merge")
INSERT, SWAP, INVERT, SHIFT, SPLIT, MERGE = range(6)
NOTHING = -1


@step
def random_route(data: Data, routes: Routes, rng: Keys, other_than: int) -> int:
    chosen = seen = 0
    for head in heads(data, routes):
        if routes.size[head] and head != other_than:
            seen += 1
            if below(rng, seen) == 0:
                chosen = head
    return chosen


@step
def cut(data: Data, routes: Routes, head: int, first: int, segment: Ints) -> None:
    """Fill `segment` by removing a route's customers from position `first` on."""
    remove_string(data, routes, node_at(routes, head, first), segment)


@step
def chain(data: Data, routes: Routes, after: int, segment: Ints) -> None:
    """Insert a segment as it is, whether it fits or not."""
    for index in range(len(segment)):
        insert(data, routes, after, int64(segment[index]))
        after = int64(segment[index])


@step
def between_routes(data: Data, scratch: Scratch, head: int, kind: int, strict: bool) -> bool:
    """Unless `strict`, a customer that does not fit its new route takes its cheapest place."""
    routes, rng = scratch.routes, scratch.rng
    other = random_route(data, routes, rng, head)
    if not other:
        return False
    first, last = (0, routes.size[head] - 1) if kind == MERGE else span(rng, routes.size[head])
    segment = scratch.waiting[: last - first + 1]
    cut(data, routes, head, first, segment)
    if kind == MERGE:
        chain(data, routes, int64(routes.previous[other]), segment)
        return True
    failed, moved = 0, len(segment)
    if kind == SWAP:
        first, last = span(rng, routes.size[other])
        exchanged = scratch.waiting[moved : moved + last - first + 1]
        cut(data, routes, other, first, exchanged)
        failed, moved = move_into(data, routes, head, exchanged), moved + len(exchanged)
    failed += move_into(data, routes, other, segment)
    if not strict:
        reallocate(data, routes, head, scratch.waiting[:moved], strict)
    return failed == 0 or not strict


@step
def invert(data: Data, scratch: Scratch, head: int) -> bool:
    routes = scratch.routes
    first, last = span(scratch.rng, routes.size[head])
    segment, before = scratch.waiting[: last - first + 1], node_at(routes, head, first - 1)
    cut(data, routes, head, first, segment)
    for index in range(len(segment)):
        insert(data, routes, before, int64(segment[index]))
    return True


@step
def shift(data: Data, scratch: Scratch, head: int, strict: bool) -> bool:
    routes, size = scratch.routes, scratch.routes.size[head]
    segment = scratch.waiting[:1]
    cut(data, routes, head, below(scratch.rng, size), segment)
    place = 0 if strict else cheapest_in_route(data, routes, head, int64(segment[0]))
    place = place if place else node_at(routes, head, below(scratch.rng, size) - 1)
    chain(data, routes, place, segment)
    return True


@step
def split(data: Data, scratch: Scratch, head: int) -> bool:
    """Cut a route in two. The shorter part's customers join other routes where they can."""
    routes, size = scratch.routes, int64(scratch.routes.size[head])
    if size < 2:
        return False
    point = 1 + below(scratch.rng, size - 1)
    first, last = (0, point - 1) if 2 * point < size else (point, size - 1)
    segment, remaining = scratch.waiting[: last - first + 1], 0
    cut(data, routes, head, first, segment)
    for index in range(len(segment)):
        customer = int64(segment[index])
        place = first_other_route(data, routes, head, customer)
        if place:
            insert(data, routes, place, customer)
        else:
            segment[remaining] = customer
            remaining += 1
    chain(data, routes, empty_route(data, routes), segment[:remaining])
    return True


@step
def attempt(data: Data, scratch: Scratch, child: Ints, kind: int, strict: bool) -> None:
    """Apply one mutation, unless that would make the child infeasible."""
    if kind == NOTHING or child[0] == NOBODY:
        return
    load(data, scratch.routes, child)
    head = random_route(data, scratch.routes, scratch.rng, int64(scratch.routes.end[0]))
    if kind == INVERT:
        placed = invert(data, scratch, head)
    elif kind == SHIFT:
        placed = shift(data, scratch, head, strict)
    elif kind == SPLIT:
        placed = split(data, scratch, head)
    else:
        placed = between_routes(data, scratch, head, kind, strict)
    if placed and is_feasible(data, scratch.routes):
        store(data, scratch.routes, child)


@step
def draw(rng: Keys, weights: Floats, first: int, last: int) -> int:
    """Draw one of the mutations `first` to `last` by weight."""
    chosen, total = NOTHING, 0.0
    for kind in range(first, last + 1):
        total += weights[kind]
        if weights[kind] > 0 and uniform(rng) * total <= weights[kind]:
            chosen = kind
    return chosen


@entry
def mutate_older(
    data: Data,
    scratch: Scratch,
    keys: Keys,
    mutated: Bools,
    children: Ints,
    weights: Floats,
    staged: bool,
    strict: bool,
) -> None:
    """Apply one mutation drawn by weight as drGA does, or if `staged`, several as BiEA does."""
    rng = scratch.rng
    for index in range(len(children)):
        if not mutated[index]:
            continue
        rng[0], child = keys[index], children[index]
        splits = weights[SPLIT] > 0 and below(rng, extent(child)[0]) == 0
        if staged:
            kinds = (
                SPLIT if splits else NOTHING,
                draw(rng, weights, INSERT, SWAP),
                draw(rng, weights, INVERT, SHIFT),
                MERGE if uniform(rng) < weights[MERGE] else NOTHING,
            )
        else:
            kind = draw(rng, weights, INSERT, MERGE)
            if kind >= SPLIT and weights[SPLIT] > 0 and weights[MERGE] > 0:
                kind = SPLIT if splits else MERGE
            kinds = (kind, NOTHING, NOTHING, NOTHING)
        for kind in kinds:
            attempt(data, scratch, child, kind, strict)
